//! The allocator and clock of an operating system.

use core::alloc::{GlobalAlloc, Layout};
use core::ptr::NonNull;
use std::alloc::System;
use std::time::Instant;

use super::{Allocator, Clock, Context, Result, ThreadPool};

/// Asks Linux to map a large block in huge pages. Mapping small ones, each at its first use, takes a
/// tenth of a job's time, all of it on the calling thread.
fn prefer_huge_pages(block: NonNull<u8>, layout: Layout) {
    #[cfg(all(target_os = "linux", any(target_arch = "x86_64", target_arch = "aarch64")))]
    {
        const HUGE_PAGE: usize = 2 << 20;
        const MADV_HUGEPAGE: core::ffi::c_int = 14;
        unsafe extern "C" {
            fn madvise(start: *mut u8, length: usize, advice: core::ffi::c_int)
            -> core::ffi::c_int;
        }
        let skipped = block.align_offset(HUGE_PAGE);
        let length = layout.size().saturating_sub(skipped) / HUGE_PAGE * HUGE_PAGE;
        if length > 0 {
            // SAFETY: the pages lie within the block, and the advice changes neither their content
            // nor their access. If it is refused, nothing changes at all.
            unsafe { madvise(block.as_ptr().add(skipped), length, MADV_HUGEPAGE) };
        }
    }
    let _ = (block, layout);
}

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
            .inspect(|&block| prefer_huge_pages(block, layout))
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
