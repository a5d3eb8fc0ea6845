//! The context: one host's allocator, executor, progress callback and clock.

use core::alloc::Layout;
use core::fmt;
use core::ops::ControlFlow;
use core::ptr::NonNull;
use core::sync::atomic::{AtomicUsize, Ordering};

use fearless_simd::Level;

use super::{Allocator, Error, Executor, Result, Serial, Stage};

/// Hears how a long call is going, and may cancel it. Closures implement it.
pub trait Progress: Send + Sync {
    /// Called on the thread that made the call, every few milliseconds. `fraction` runs from 0
    /// to 1 in each pass of a stage. `Break` ends the call with [`Error::Cancelled`].
    fn report(&self, stage: Stage, fraction: f32) -> ControlFlow<()>;
}

impl<F: Fn(Stage, f32) -> ControlFlow<()> + Send + Sync> Progress for F {
    fn report(&self, stage: Stage, fraction: f32) -> ControlFlow<()> {
        self(stage, fraction)
    }
}

/// Times the stages of a job. It has no effect on results.
pub trait Clock: Send + Sync {
    /// Seconds since any fixed moment.
    fn seconds(&self) -> f64;
}

/// The default progress callback and clock: it never cancels, and its time stands still.
#[derive(Clone, Copy, Debug, Default)]
pub struct Silent;

impl Progress for Silent {
    fn report(&self, _: Stage, _: f32) -> ControlFlow<()> {
        ControlFlow::Continue(())
    }
}

impl Clock for Silent {
    fn seconds(&self) -> f64 {
        0.0
    }
}

/// Settings for a [`Context`], from [`Context::builder`].
#[must_use]
pub struct ContextBuilder<A, E = Serial, P = Silent, C = Silent> {
    allocator: A,
    executor: E,
    progress: P,
    clock: C,
    settings: Settings,
}

#[derive(Clone, Copy)]
struct Settings {
    limit: usize,
    level: Level,
}

impl<A, E, P, C> ContextBuilder<A, E, P, C> {
    /// Runs parallel loops on `executor` instead of on the calling thread.
    pub fn executor<T: Executor>(self, executor: T) -> ContextBuilder<A, T, P, C> {
        let Self { allocator, progress, clock, settings, .. } = self;
        ContextBuilder { allocator, executor, progress, clock, settings }
    }

    /// Reports to `progress`, which may cancel.
    pub fn progress<T: Progress>(self, progress: T) -> ContextBuilder<A, E, T, C> {
        let Self { allocator, executor, clock, settings, .. } = self;
        ContextBuilder { allocator, executor, progress, clock, settings }
    }

    /// Times stages with `clock`. Without one, reports show zero seconds.
    pub fn clock<T: Clock>(self, clock: T) -> ContextBuilder<A, E, P, T> {
        let Self { allocator, executor, progress, settings, .. } = self;
        ContextBuilder { allocator, executor, progress, clock, settings }
    }

    /// Fails with [`Error::MemoryLimit`] rather than have more than `bytes` live.
    pub fn memory_limit(mut self, bytes: usize) -> Self {
        self.settings.limit = bytes;
        self
    }

    /// Uses the scalar kernels instead of the processor's vector instructions. Results are the
    /// same to the bit.
    pub fn scalar(mut self) -> Self {
        self.settings.level = Level::fallback();
        self
    }
}

impl<A, E, P, C> ContextBuilder<A, E, P, C>
where
    A: Allocator + 'static,
    E: Executor + 'static,
    P: Progress + 'static,
    C: Clock + 'static,
{
    /// Makes the context, in memory from its own allocator.
    pub fn build(self) -> Result<Context> {
        let layout = Layout::new::<State<Self>>();
        let (Settings { limit, level }, size) = (self.settings, layout.size());
        if size > limit {
            return Err(Error::MemoryLimit { limit, needed: size });
        }
        let block =
            self.allocator.allocate(layout).ok_or(Error::OutOfMemory { requested: size })?;
        let block = block.cast::<State<Self>>();
        let state = State {
            owners: AtomicUsize::new(1),
            live: AtomicUsize::new(size),
            peak: AtomicUsize::new(size),
            limit,
            level,
            destroy: Self::destroy,
            host: self,
        };
        // SAFETY: the block is new and has the state's layout.
        unsafe { block.write(state) };
        Ok(Context(block))
    }

    /// # Safety
    ///
    /// `block` must come from `build` on this type, and have no owner left.
    unsafe fn destroy(block: NonNull<u8>) {
        // SAFETY: the state moves out before its own allocator takes its block back.
        unsafe {
            let state = block.cast::<State<Self>>().read();
            state.host.allocator.deallocate(block, Layout::new::<State<Self>>());
        }
    }
}

/// The four things a host lends, with their types erased.
pub(super) trait Host: Send + Sync {
    fn allocator(&self) -> &dyn Allocator;
    fn executor(&self) -> &dyn Executor;
    fn progress(&self) -> &dyn Progress;
    fn clock(&self) -> &dyn Clock;
}

impl<A: Allocator, E: Executor, P: Progress, C: Clock> Host for ContextBuilder<A, E, P, C> {
    fn allocator(&self) -> &dyn Allocator {
        &self.allocator
    }
    fn executor(&self) -> &dyn Executor {
        &self.executor
    }
    fn progress(&self) -> &dyn Progress {
        &self.progress
    }
    fn clock(&self) -> &dyn Clock {
        &self.clock
    }
}

struct State<H: ?Sized> {
    owners: AtomicUsize,
    live: AtomicUsize,
    peak: AtomicUsize,
    limit: usize,
    level: Level,
    destroy: unsafe fn(NonNull<u8>),
    host: H,
}

/// The memory and threads that the library may use.
///
/// Clones share one state. Whatever is made with a context keeps it alive.
pub struct Context(NonNull<State<dyn Host>>);

// SAFETY: the state is atomics, constants, and a host that is `Send` and `Sync`.
unsafe impl Send for Context {}
// SAFETY: as above.
unsafe impl Sync for Context {}

impl Context {
    /// Starts a context on `allocator`: serial, silent and without a limit.
    pub fn builder<A: Allocator>(allocator: A) -> ContextBuilder<A> {
        let level = Level::try_detect().unwrap_or(Level::baseline());
        let settings = Settings { limit: usize::MAX, level };
        ContextBuilder { allocator, executor: Serial, progress: Silent, clock: Silent, settings }
    }

    /// Bytes allocated now, the context's own included.
    pub fn live_bytes(&self) -> usize {
        self.state().live.load(Ordering::Relaxed)
    }

    /// The most bytes that have been live at once.
    pub fn peak_bytes(&self) -> usize {
        self.state().peak.load(Ordering::Relaxed)
    }

    /// The vector instructions that kernels may use.
    pub(crate) fn level(&self) -> Level {
        self.state().level
    }

    pub(super) fn host(&self) -> &dyn Host {
        &self.state().host
    }

    fn state(&self) -> &State<dyn Host> {
        // SAFETY: the state lives as long as it has an owner.
        unsafe { self.0.as_ref() }
    }

    /// Counts `bytes` more as live if the limit allows it and `obtain` then succeeds.
    fn charged(
        &self,
        bytes: usize,
        obtain: impl FnOnce() -> Option<NonNull<u8>>,
    ) -> Result<NonNull<u8>> {
        let State { live, peak, limit, .. } = self.state();
        let within = |live: usize| live.checked_add(bytes).filter(|needed| needed <= limit);
        let before =
            live.fetch_update(Ordering::Relaxed, Ordering::Relaxed, within).map_err(|live| {
                Error::MemoryLimit { limit: *limit, needed: live.saturating_add(bytes) }
            })?;
        let Some(block) = obtain() else {
            live.fetch_sub(bytes, Ordering::Relaxed);
            return Err(Error::OutOfMemory { requested: bytes });
        };
        peak.fetch_max(before + bytes, Ordering::Relaxed);
        Ok(block)
    }

    /// `layout` must not have size zero.
    pub(super) fn allocate(&self, layout: Layout) -> Result<NonNull<u8>> {
        self.charged(layout.size(), || self.host().allocator().allocate(layout))
    }

    /// # Safety
    ///
    /// As for [`Allocator::reallocate`].
    pub(super) unsafe fn reallocate(
        &self,
        block: NonNull<u8>,
        old: Layout,
        new: Layout,
    ) -> Result<NonNull<u8>> {
        // SAFETY: the caller's promise is passed on.
        let resize = || unsafe { self.host().allocator().reallocate(block, old, new) };
        let block = self.charged(new.size().saturating_sub(old.size()), resize)?;
        self.state().live.fetch_sub(old.size().saturating_sub(new.size()), Ordering::Relaxed);
        Ok(block)
    }

    /// # Safety
    ///
    /// As for [`Allocator::deallocate`].
    pub(super) unsafe fn deallocate(&self, block: NonNull<u8>, layout: Layout) {
        // SAFETY: the caller's promise is passed on.
        unsafe { self.host().allocator().deallocate(block, layout) };
        self.state().live.fetch_sub(layout.size(), Ordering::Relaxed);
    }
}

impl Clone for Context {
    fn clone(&self) -> Self {
        self.state().owners.fetch_add(1, Ordering::Relaxed);
        Self(self.0)
    }
}

impl Drop for Context {
    fn drop(&mut self) {
        let destroy = self.state().destroy;
        if self.state().owners.fetch_sub(1, Ordering::AcqRel) == 1 {
            // SAFETY: this was the last owner, and `destroy` was stored with the state.
            unsafe { destroy(self.0.cast()) }
        }
    }
}

impl fmt::Debug for Context {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Context").field("live_bytes", &self.live_bytes()).finish_non_exhaustive()
    }
}
