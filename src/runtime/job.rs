//! One long call: its stages, its progress and its parallel loops.

use core::cell::{Cell, RefCell};
use core::ffi::CStr;
use core::ops::{Deref, Range};
use core::{fmt, slice};

use super::lock::SpinLock;
use super::{Buffer, Context, Error, Result};

/// Work items for each worker between two progress calls. With items of about a millisecond,
/// fewer would leave workers idle at the end of each round, and more would delay cancellation.
const ITEMS_PER_ROUND: usize = 32;

/// Steps of a serial loop between two progress calls.
const STEPS_PER_PULSE: usize = 1 << 16;

/// The most stages that a job reports.
const MOST_STAGES: usize = 24;

/// A named step of a job.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Stage(&'static CStr);

impl Stage {
    /// A few lower-case words, meant for people: the names may change between releases.
    pub fn name(self) -> &'static str {
        self.0.to_str().unwrap_or_default()
    }

    /// The name as C takes it.
    pub fn c_name(self) -> &'static CStr {
        self.0
    }
}

impl fmt::Display for Stage {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}

/// How long a stage took.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct StageTime {
    /// The stage.
    pub stage: Stage,
    /// Seconds on the context's clock.
    pub seconds: f64,
}

/// The time and memory that a job took.
#[derive(Clone, Debug, Default)]
pub struct Usage {
    stages: heapless::Vec<StageTime, MOST_STAGES>,
    peak_bytes: usize,
}

impl Usage {
    /// The stages, in the order in which they first ran.
    pub fn stages(&self) -> &[StageTime] {
        &self.stages
    }

    /// The context's peak when the job ended.
    pub fn peak_bytes(&self) -> usize {
        self.peak_bytes
    }

    fn add(&mut self, stage: Stage, seconds: f64) {
        if let Some(known) = self.stages.iter_mut().find(|time| time.stage == stage) {
            known.seconds += seconds;
        } else if self.stages.push(StageTime { stage, seconds }).is_err() {
            self.stages[MOST_STAGES - 1].seconds += seconds;
        }
    }
}

impl Context {
    /// Reports the progress of work done outside the core, such as reading a file. Fails with
    /// [`Error::Cancelled`] if the host asks to stop.
    pub fn report(&self, stage: &'static CStr, fraction: f32) -> Result<()> {
        let flow = self.host().progress().report(Stage(stage), fraction.min(1.0));
        flow.continue_value().ok_or(Error::Cancelled)
    }
}

/// A context at work on one call. Algorithms take this, and allocate through it.
///
/// It is not `Sync`, so the body of a parallel loop can neither allocate nor report through it.
pub(crate) struct Job<'a> {
    context: &'a Context,
    current: Cell<Option<(Stage, f64)>>,
    usage: RefCell<Usage>,
}

/// `0..len` in pieces of `size`, as work items.
pub(crate) fn ranges(
    len: usize,
    size: usize,
) -> impl ExactSizeIterator<Item = Range<usize>> + Clone + Send {
    (0..len).step_by(size).map(move |start| start..len.min(start + size))
}

impl<'a> Job<'a> {
    pub fn new(context: &'a Context) -> Self {
        Self::after(context, &Usage::default())
    }

    /// A job whose report starts with the stages of an earlier one.
    pub fn after(context: &'a Context, earlier: &Usage) -> Self {
        Self { context, current: Cell::new(None), usage: RefCell::new(earlier.clone()) }
    }

    /// Ends the current stage and begins the next.
    pub fn stage(&self, name: &'static CStr) -> Result<()> {
        self.switch_to(Some(Stage(name)));
        self.progress(0, 1)
    }

    /// Ends the current stage and says what the job has taken.
    pub fn finish(&self) -> Usage {
        self.switch_to(None);
        Usage { peak_bytes: self.peak_bytes(), ..self.usage.borrow().clone() }
    }

    fn switch_to(&self, next: Option<Stage>) {
        let now = self.host().clock().seconds();
        if let Some((stage, since)) = self.current.replace(next.map(|stage| (stage, now))) {
            self.usage.borrow_mut().add(stage, now - since);
        }
    }

    /// Reports progress, and fails if the host cancels.
    pub fn progress(&self, done: usize, total: usize) -> Result<()> {
        let stage = self.current.get().map_or(c"working", |(stage, _)| stage.0);
        self.report(stage, done as f32 / total.max(1) as f32)
    }

    /// Call this at every step of a serial loop; now and then it reports progress.
    #[inline]
    pub fn pulse(&self, step: usize, total: usize) -> Result<()> {
        if (step + 1).is_multiple_of(STEPS_PER_PULSE) { self.progress(step, total) } else { Ok(()) }
    }

    /// Calls `body` on each item, in parallel, and reports progress in between.
    ///
    /// An item should be up to a millisecond of work. Cut items to a fixed size, never by the
    /// number of workers, so that results do not depend on it.
    pub fn for_each<I>(&self, items: I, body: impl Fn(I::Item) + Sync) -> Result<()>
    where
        I: ExactSizeIterator + Send,
    {
        self.run(items, &mut [(); usize::MAX], |(), item| body(item))
    }

    /// Like [`for_each`](Self::for_each), with scratch that `make` builds for each worker first.
    /// What one item leaves in the scratch must not change the result of the next.
    pub fn for_each_with<I, S: Send>(
        &self,
        items: I,
        mut make: impl FnMut() -> Result<S>,
        body: impl Fn(&mut S, I::Item) + Sync,
    ) -> Result<()>
    where
        I: ExactSizeIterator + Send,
    {
        /// Keeps two workers' scratch off one cache line.
        #[repr(align(128))]
        struct Apart<S>(S);

        let workers = self.workers().min(items.len());
        let mut scratch = self.with_capacity(workers)?;
        for _ in 0..workers {
            scratch.push_within(Apart(make()?));
        }
        self.run(items, &mut scratch, |scratch, item| body(&mut scratch.0, item))
    }

    /// `[value(0), .., value(len - 1)]`, computed in parallel, `chunk` values to an item.
    pub fn map<T>(
        &self,
        len: usize,
        chunk: usize,
        value: impl Fn(usize) -> T + Sync,
    ) -> Result<Buffer<T>>
    where
        T: Clone + Default + Send,
    {
        let mut values = self.filled(len, T::default())?;
        self.for_each(ranges(len, chunk).zip(values.chunks_mut(chunk)), |(range, values)| {
            range.zip(values).for_each(|(index, slot)| *slot = value(index));
        })?;
        Ok(values)
    }

    /// Cuts `items` into consecutive pieces of the given lengths, for a parallel loop to fill.
    pub fn split<'b, T>(
        &self,
        mut items: &'b mut [T],
        lengths: impl Iterator<Item = usize>,
    ) -> Result<Buffer<&'b mut [T]>> {
        self.collect(lengths.map(|len| items.split_off_mut(..len).expect("the lengths must fit")))
    }

    fn workers(&self) -> usize {
        self.host().executor().workers().max(1)
    }

    fn run<I, S: Send>(
        &self,
        items: I,
        scratch: &mut [S],
        body: impl Fn(&mut S, I::Item) + Sync,
    ) -> Result<()>
    where
        I: ExactSizeIterator + Send,
    {
        let (total, workers) = (items.len(), self.workers().min(scratch.len()));
        let queue = SpinLock::new((0, items));
        let mut done = 0;
        while done < total {
            let end = total.min(done.saturating_add(workers.saturating_mul(ITEMS_PER_ROUND)));
            let free = SpinLock::new(scratch.iter_mut());
            let next = |(taken, items): &mut (usize, I)| {
                (*taken < end).then(|| *taken += 1).and_then(|()| items.next())
            };
            let task = || {
                if let Some(scratch) = free.with(slice::IterMut::next) {
                    while let Some(item) = queue.with(next) {
                        body(scratch, item);
                    }
                }
            };
            match workers.min(end - done) {
                1 => task(),
                count => self.host().executor().run(count, &task),
            }
            if queue.with(|(taken, _)| *taken) < end {
                return Err(Error::InvalidArgument(
                    "the executor returned without running its tasks",
                ));
            }
            done = end;
            self.progress(done, total)?;
        }
        Ok(())
    }
}

impl Deref for Job<'_> {
    type Target = Context;

    fn deref(&self) -> &Context {
        self.context
    }
}
