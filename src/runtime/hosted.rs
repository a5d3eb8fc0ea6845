//! The allocator and clock of an operating system.

use core::alloc::{GlobalAlloc, Layout};
use core::ptr::NonNull;
use std::alloc::System;
use std::time::Instant;

use super::{Allocator, Clock, Context, Result, ThreadPool};

/// The system's allocator (`malloc` or its like).
#[derive(Clone, Copy, Debug, Default)]
pub struct SystemAllocator;

// SAFETY: `System` makes the same promises.
unsafe impl Allocator for SystemAllocator {
    fn allocate(&self, layout: Layout) -> Option<NonNull<u8>> {
        if layout.size() == 0 {
            return None;
        }
        // SAFETY: the size is not zero.
        NonNull::new(unsafe { System.alloc(layout) })
    }

    unsafe fn deallocate(&self, block: NonNull<u8>, layout: Layout) {
        // SAFETY: the caller's promise is `System`'s precondition.
        unsafe { System.dealloc(block.as_ptr(), layout) }
    }

    unsafe fn reallocate(
        &self,
        block: NonNull<u8>,
        old: Layout,
        new: Layout,
    ) -> Option<NonNull<u8>> {
        // SAFETY: the caller's promise is `System`'s precondition.
        NonNull::new(unsafe { System.realloc(block.as_ptr(), old, new.size()) })
    }
}

/// The system's monotonic clock.
#[derive(Clone, Copy, Debug)]
pub struct SystemClock(Instant);

impl Default for SystemClock {
    fn default() -> Self {
        Self(Instant::now())
    }
}

impl Clock for SystemClock {
    fn seconds(&self) -> f64 {
        self.0.elapsed().as_secs_f64()
    }
}

impl Context {
    /// A context on the system's allocator and clock that works on `threads` threads, the
    /// caller's included. Zero means one for each processor.
    pub fn hosted(threads: usize) -> Result<Self> {
        Self::builder(SystemAllocator)
            .executor(ThreadPool::new(threads)?)
            .clock(SystemClock::default())
            .build()
    }
}
