//! Where parallel loops run.

/// Runs the tasks of a parallel loop. Results never depend on how it does so.
pub trait Executor: Send + Sync {
    /// How many tasks can usefully run at once. Scratch memory is allocated for each.
    fn workers(&self) -> usize;

    /// Calls `task` `count` times, on any threads and in any order, and returns when every call
    /// has. Tasks never wait for each other, so running them one by one is always right.
    fn run(&self, count: usize, task: &(dyn Fn() + Sync));
}

/// Runs everything on the calling thread.
#[derive(Clone, Copy, Debug, Default)]
pub struct Serial;

impl Executor for Serial {
    fn workers(&self) -> usize {
        1
    }

    fn run(&self, count: usize, task: &(dyn Fn() + Sync)) {
        (0..count).for_each(|_| task());
    }
}
