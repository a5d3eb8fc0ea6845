//! The host's callbacks, as the core's allocator, executor, progress and clock.

use core::alloc::Layout;
use core::ffi::c_void;
use core::ops::ControlFlow;
use core::ptr::{self, NonNull};

use scanfit::runtime::{Allocator, Clock, Executor, FixedBlock, Serial, Stage};
#[cfg(feature = "hosted")]
use scanfit::runtime::{SystemAllocator, SystemClock, ThreadPool};
use scanfit::{Context, Error, Result};

use crate::context::{scanfit_context_options, scanfit_task_fn};

/// A C function and the pointer that goes with it.
#[derive(Clone, Copy)]
struct Callback<F> {
    function: F,
    user: *mut c_void,
}

// SAFETY: callbacks run only on threads that the host itself calls the library from.
unsafe impl<F> Send for Callback<F> {}
// SAFETY: as above.
unsafe impl<F> Sync for Callback<F> {}

type Allocate = unsafe extern "C" fn(*mut c_void, usize, usize) -> *mut c_void;
type Deallocate = unsafe extern "C" fn(*mut c_void, *mut c_void, usize, usize);
type Run = unsafe extern "C" fn(*mut c_void, usize, scanfit_task_fn, *mut c_void);

// SAFETY: the header asks the same of the host's functions; alignment is checked, as it is the
// promise that `malloc` does not keep.
unsafe impl Allocator for Callback<(Allocate, Deallocate)> {
    fn allocate(&self, layout: Layout) -> Option<NonNull<u8>> {
        // SAFETY: the header's contract.
        let block =
            NonNull::new(unsafe { self.function.0(self.user, layout.size(), layout.align()) })?
                .cast();
        if block.addr().get().is_multiple_of(layout.align()) {
            return Some(block);
        }
        // SAFETY: the block has just come from the host, with this layout.
        unsafe { self.deallocate(block, layout) };
        None
    }

    unsafe fn deallocate(&self, block: NonNull<u8>, layout: Layout) {
        // SAFETY: the header's contract.
        unsafe { self.function.1(self.user, block.as_ptr().cast(), layout.size(), layout.align()) }
    }
}

enum Threads {
    Serial,
    Host(Callback<Run>, usize),
    #[cfg(feature = "hosted")]
    Pool(ThreadPool),
}

impl Threads {
    fn new(options: &scanfit_context_options) -> Result<Self> {
        match (options.run, options.threads) {
            (Some(function), workers @ 1..=1024) => {
                Ok(Self::Host(Callback { function, user: options.user }, workers as usize))
            }
            (None, 0 | 1) => Ok(Self::Serial),
            #[cfg(feature = "hosted")]
            (None, threads @ -1..) => ThreadPool::new(threads.max(0) as usize).map(Self::Pool),
            _ => Err(Error::InvalidArgument("the number of threads is out of range")),
        }
    }
}

impl Executor for Threads {
    fn workers(&self) -> usize {
        match self {
            Self::Serial => 1,
            Self::Host(_, workers) => *workers,
            #[cfg(feature = "hosted")]
            Self::Pool(pool) => pool.workers(),
        }
    }

    fn run(&self, count: usize, task: &(dyn Fn() + Sync)) {
        match self {
            Self::Serial => Serial.run(count, task),
            Self::Host(run, _) => run_on_host(run, count, task),
            #[cfg(feature = "hosted")]
            Self::Pool(pool) => pool.run(count, task),
        }
    }
}

/// Runs tasks on the host's threads. A panic in one is carried round the host's code.
fn run_on_host(run: &Callback<Run>, count: usize, task: &(dyn Fn() + Sync)) {
    use core::sync::atomic::{AtomicBool, Ordering};
    type Data<'a> = (&'a (dyn Fn() + Sync), AtomicBool);

    unsafe extern "C" fn trampoline(data: *mut c_void) {
        // SAFETY: the host passes the pointer below, and only until `run` returns.
        let (task, failed) = unsafe { &*data.cast::<Data>() };
        failed.fetch_or(crate::panic::contain(task).is_none(), Ordering::Relaxed);
    }

    let data: Data = (task, AtomicBool::new(false));
    // SAFETY: the header's contract.
    unsafe { (run.function)(run.user, count, trampoline, ptr::from_ref(&data).cast_mut().cast()) };
    assert!(!data.1.into_inner(), "a task panicked");
}

struct HostClock {
    given: Option<Callback<unsafe extern "C" fn(*mut c_void) -> f64>>,
    #[cfg(feature = "hosted")]
    otherwise: SystemClock,
    #[cfg(not(feature = "hosted"))]
    otherwise: scanfit::runtime::Silent,
}

impl Clock for HostClock {
    fn seconds(&self) -> f64 {
        // SAFETY: the header's contract.
        self.given.map_or_else(
            || self.otherwise.seconds(),
            |clock| unsafe { (clock.function)(clock.user) },
        )
    }
}

/// # Safety
///
/// The options' block and callbacks must be as the header says.
pub(crate) unsafe fn build_context(options: scanfit_context_options) -> Result<Context> {
    match (options.allocate, options.deallocate, NonNull::new(options.block)) {
        (Some(allocate), Some(deallocate), None) => {
            build_on(Callback { function: (allocate, deallocate), user: options.user }, &options)
        }
        (None, None, Some(block)) if options.block_size <= isize::MAX as usize => {
            let block = NonNull::slice_from_raw_parts(block.cast(), options.block_size);
            // SAFETY: the caller's promise.
            build_on(unsafe { FixedBlock::from_raw(block) }, &options)
        }
        #[cfg(feature = "hosted")]
        (None, None, None) if options.block_size == 0 => build_on(SystemAllocator, &options),
        _ => Err(Error::InvalidArgument("give both allocator functions, or a block")),
    }
}

fn build_on(
    allocator: impl Allocator + 'static,
    options: &scanfit_context_options,
) -> Result<Context> {
    let user = options.user;
    let listener = options.progress.map(|function| Callback { function, user });
    let progress = move |stage: Stage, fraction: f32| {
        // SAFETY: the header's contract.
        let answer = listener.map_or(0, |to| unsafe {
            (to.function)(to.user, stage.c_name().as_ptr(), widened(fraction))
        });
        if answer == 0 { ControlFlow::Continue(()) } else { ControlFlow::Break(()) }
    };
    Context::builder(allocator)
        .executor(Threads::new(options)?)
        .progress(progress)
        .clock(HostClock {
            given: options.clock.map(|function| Callback { function, user }),
            otherwise: Default::default(),
        })
        .memory_limit(if options.memory_limit == 0 { usize::MAX } else { options.memory_limit })
        .build()
}

/// A share from 0 to 1 as a double. A cast would link a floating-point routine into every firmware.
fn widened(share: f32) -> f64 {
    const REBIAS: u64 = (1023 - 127) << 52;
    let bits = u64::from(share.to_bits());
    f64::from_bits(if bits == 0 { 0 } else { (bits << 29) + REBIAS })
}
