//! Runs a job under every fault that a host can cause, and on every kind of host.

use std::alloc::Layout;
use std::fmt::Debug;
use std::ops::ControlFlow;
use std::ptr::NonNull;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::thread::{self, ThreadId};

use scanfit::runtime::{Allocator, FixedBlock, SystemAllocator, ThreadPool};
use scanfit::{Context, Error, Result};

/// Counts events, which must all be on one thread, and picks one of them to fail.
struct Trap {
    seen: AtomicUsize,
    fail_at: AtomicUsize,
    thread: ThreadId,
}

impl Trap {
    fn new() -> Arc<Self> {
        Arc::new(Self {
            seen: 0.into(),
            fail_at: usize::MAX.into(),
            thread: thread::current().id(),
        })
    }

    fn arm(&self, fail_at: usize) {
        self.seen.store(0, Relaxed);
        self.fail_at.store(fail_at, Relaxed);
    }

    fn springs(&self) -> bool {
        assert_eq!(thread::current().id(), self.thread, "a callback ran on a worker thread");
        self.seen.fetch_add(1, Relaxed) == self.fail_at.load(Relaxed)
    }
}

struct Flaky {
    trap: Arc<Trap>,
    live: Arc<AtomicUsize>,
}

// SAFETY: it passes the system allocator's blocks on.
unsafe impl Allocator for Flaky {
    fn allocate(&self, layout: Layout) -> Option<NonNull<u8>> {
        if self.trap.springs() {
            return None;
        }
        self.live.fetch_add(layout.size(), Relaxed);
        SystemAllocator.allocate(layout)
    }

    unsafe fn deallocate(&self, block: NonNull<u8>, layout: Layout) {
        assert_eq!(
            thread::current().id(),
            self.trap.thread,
            "a block was freed on a worker thread"
        );
        self.live.fetch_sub(layout.size(), Relaxed);
        // SAFETY: the caller's promise is passed on.
        unsafe { SystemAllocator.deallocate(block, layout) }
    }
}

/// Fails each allocation of `job` in turn, and then cancels it at each progress call in turn. Each
/// time it must give the right error and leak nothing; afterwards the same inputs must still give
/// the same result.
///
/// `prepare` makes the inputs. `job` returns a digest of its result that owns none of the
/// context's memory. The work is quadratic, so keep the job to a few milliseconds.
pub fn sweep<I, T: PartialEq + Debug>(
    prepare: impl FnOnce(&Context) -> I,
    job: impl Fn(&I) -> Result<T>,
) {
    let (allocations, reports, live) = (Trap::new(), Trap::new(), Arc::new(AtomicUsize::new(0)));
    let listener = Arc::clone(&reports);
    let context =
        Context::builder(Flaky { trap: Arc::clone(&allocations), live: Arc::clone(&live) })
            .executor(ThreadPool::new(2).unwrap())
            .progress(move |_, fraction| {
                assert!((0.0..=1.0).contains(&fraction));
                if listener.springs() { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
            })
            .build()
            .unwrap();
    let inputs = prepare(&context);
    let (baseline, expected) = (live.load(Relaxed), job(&inputs).unwrap());

    let out_of_memory: fn(Error) -> bool = |error| matches!(error, Error::OutOfMemory { .. });
    for (trap, is_right) in
        [(&allocations, out_of_memory), (&reports, |error| error == Error::Cancelled)]
    {
        trap.arm(usize::MAX);
        job(&inputs).unwrap();
        let events = trap.seen.load(Relaxed);
        assert!(events > 0, "there is nothing to sweep");
        for event in 0..events {
            trap.arm(event);
            let error = job(&inputs).expect_err("the fault was swallowed");
            assert!(is_right(error), "fault {event} of {events} gave: {error}");
            assert_eq!(trap.seen.load(Relaxed), event + 1, "the job went on after fault {event}");
            assert_eq!(
                [live.load(Relaxed), context.live_bytes()],
                [baseline; 2],
                "fault {event} leaked"
            );
        }
        trap.arm(usize::MAX);
        assert!(job(&inputs).unwrap() == expected, "the inputs were harmed");
    }
    drop((inputs, context));
    assert_eq!(live.load(Relaxed), 0);
}

/// Checks that `job` gives one result on any number of threads, with or without vector
/// instructions, and inside a fixed block.
pub fn assert_same_everywhere<T: PartialEq>(job: impl Fn(&Context) -> T) {
    let expected = job(&Context::hosted(1).unwrap());
    for threads in [2, 7] {
        assert!(
            job(&Context::hosted(threads).unwrap()) == expected,
            "{threads} threads differ from one"
        );
    }
    let block = FixedBlock::new(Box::leak(Box::new_uninit_slice(256 << 20)));
    assert!(
        job(&Context::builder(block).scalar().build().unwrap()) == expected,
        "the scalar path differs"
    );
}
