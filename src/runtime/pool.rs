//! A pool of threads that belongs to one context.

use std::any::Any;
use std::boxed::Box;
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Arc, Condvar, Mutex, MutexGuard, PoisonError};
use std::thread::{self, JoinHandle};
use std::vec::Vec;

use super::{Error, Executor, Result, Serial};

/// More threads than this are taken for a mistake.
const MOST_THREADS: usize = 1024;

/// Times that a thread looks for news before it sleeps: some 50 µs, which is what waking it takes.
const SPINS: usize = 2000;

/// Threads that sleep between loops and are joined when the pool is dropped.
///
/// Their stacks and a few hundred bytes of handles come from the system, not from the context.
pub struct ThreadPool {
    board: Arc<Board>,
    threads: Vec<JoinHandle<()>>,
}

#[derive(Default)]
struct Board {
    state: Mutex<State>,
    posted: Condvar,
    finished: Condvar,
    /// Counts each posting and each finished task. It is only a hint to stop spinning.
    news: AtomicUsize,
}

#[derive(Default)]
struct State {
    /// Only `'static` in name: `run` takes it down before it returns.
    task: Option<&'static (dyn Fn() + Sync)>,
    unclaimed: usize,
    running: usize,
    panic: Option<Box<dyn Any + Send>>,
    closing: bool,
}

impl Board {
    fn lock(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Runs posted tasks until none is unclaimed.
    fn help<'a>(&'a self, mut state: MutexGuard<'a, State>) -> MutexGuard<'a, State> {
        while let (Some(task), 1..) = (state.task, state.unclaimed) {
            state.unclaimed -= 1;
            state.running += 1;
            drop(state);
            let panic = catch_unwind(AssertUnwindSafe(task)).err();
            state = self.lock();
            state.panic = state.panic.take().or(panic);
            state.running -= 1;
            self.announce(&self.finished);
        }
        state
    }

    /// The state must be locked.
    fn announce(&self, event: &Condvar) {
        self.news.fetch_add(1, Ordering::Relaxed);
        event.notify_all();
    }

    /// Waits for `event`, or for any other news that comes soon.
    fn wait<'a>(&'a self, state: MutexGuard<'a, State>, event: &Condvar) -> MutexGuard<'a, State> {
        let seen = self.news.load(Ordering::Relaxed);
        let is_quiet = || self.news.load(Ordering::Relaxed) == seen;
        drop(state);
        (0..SPINS).take_while(|_| is_quiet()).for_each(|_| std::hint::spin_loop());
        let state = self.lock();
        if is_quiet() { event.wait(state).unwrap_or_else(PoisonError::into_inner) } else { state }
    }

    fn serve(&self) {
        let mut state = self.help(self.lock());
        while !state.closing {
            state = self.help(self.wait(state, &self.posted));
        }
    }
}

impl ThreadPool {
    /// A pool of `threads` threads, the caller's included. Zero means one for each processor.
    pub fn new(threads: usize) -> Result<Self> {
        let count = match threads {
            0 => thread::available_parallelism().map_or(1, usize::from),
            1..=MOST_THREADS => threads,
            _ => return Err(Error::InvalidArgument("at most 1024 threads can be used")),
        };
        let mut pool = Self { board: Arc::default(), threads: Vec::new() };
        for _ in 1..count {
            let board = Arc::clone(&pool.board);
            let thread = thread::Builder::new().name("scanfit".into()).spawn(move || board.serve());
            pool.threads.push(thread.map_err(|_| Error::NoThreads)?);
        }
        Ok(pool)
    }
}

impl Executor for ThreadPool {
    fn workers(&self) -> usize {
        self.threads.len() + 1
    }

    fn run(&self, count: usize, task: &(dyn Fn() + Sync)) {
        let mut state = self.board.lock();
        if state.task.is_some() {
            // Another of the host's threads has the pool.
            drop(state);
            return Serial.run(count, task);
        }
        // SAFETY: the reference is used only while `unclaimed` or `running` is above zero, and
        // this function cannot return or unwind before both are zero and it is taken down.
        state.task = Some(unsafe {
            core::mem::transmute::<&(dyn Fn() + Sync), &'static (dyn Fn() + Sync)>(task)
        });
        state.unclaimed = count;
        self.board.announce(&self.board.posted);
        state = self.board.help(state);
        while state.running > 0 {
            state = self.board.wait(state, &self.board.finished);
        }
        state.task = None;
        if let Some(panic) = state.panic.take() {
            drop(state);
            resume_unwind(panic);
        }
    }
}

impl Drop for ThreadPool {
    fn drop(&mut self) {
        let mut state = self.board.lock();
        state.closing = true;
        self.board.announce(&self.board.posted);
        drop(state);
        for thread in self.threads.drain(..) {
            // A worker catches its tasks' panics, so it has none to hand on.
            let _ = thread.join();
        }
    }
}
