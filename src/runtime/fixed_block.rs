//! An allocator inside one block of the host's memory.

use core::alloc::Layout;
use core::mem::MaybeUninit;
use core::ptr::NonNull;

use super::Allocator;
use super::lock::SpinLock;

/// 28 size classes of 8 steps each: single allocations of up to 4 GiB (8 on 64-bit targets).
type Pool = rlsf::Tlsf<'static, u32, u8, 28, 8>;

/// Serves every allocation from one block, in constant time, and reuses what is freed.
///
/// Its tables, about 1 KiB on a 32-bit target, go into the block with the context.
pub struct FixedBlock(SpinLock<Pool>);

impl FixedBlock {
    /// Takes the block over. One that is too small shows as an out-of-memory error.
    pub fn new(block: &'static mut [MaybeUninit<u8>]) -> Self {
        let len = block.len();
        // SAFETY: the block is borrowed exclusively and for ever.
        unsafe {
            Self::from_raw(NonNull::slice_from_raw_parts(NonNull::from_mut(block).cast(), len))
        }
    }

    /// Like [`new`](Self::new), for a block whose lifetime the compiler cannot see.
    ///
    /// # Safety
    ///
    /// The block must be writable, and left alone until the context that uses it and
    /// everything made with that context are dropped.
    pub unsafe fn from_raw(block: NonNull<[u8]>) -> Self {
        let mut pool = Pool::new();
        // SAFETY: the caller hands the block over for as long as the pool lives.
        unsafe { pool.insert_free_block_ptr(block) };
        Self(SpinLock::new(pool))
    }
}

// SAFETY: the pool hands out disjoint, aligned parts of a block that outlives it, and nothing in
// the block points back at the pool, so it may move.
unsafe impl Allocator for FixedBlock {
    fn allocate(&self, layout: Layout) -> Option<NonNull<u8>> {
        self.0.with(|pool| pool.allocate(layout))
    }

    unsafe fn deallocate(&self, block: NonNull<u8>, layout: Layout) {
        // SAFETY: the caller's promise is the pool's precondition.
        self.0.with(|pool| unsafe { pool.deallocate(block, layout.align()) });
    }

    unsafe fn reallocate(&self, block: NonNull<u8>, _: Layout, new: Layout) -> Option<NonNull<u8>> {
        // SAFETY: the caller's promise is the pool's precondition.
        self.0.with(|pool| unsafe { pool.reallocate(block, new) })
    }
}
