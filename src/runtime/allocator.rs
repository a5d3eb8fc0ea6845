//! Where memory comes from.

use core::alloc::Layout;
use core::ptr::{self, NonNull};

/// A source of memory for a [`Context`](super::Context).
///
/// It is called only on threads that call into the library, never from a parallel loop.
/// No layout has size zero.
///
/// # Safety
///
/// A returned block must fit its layout, overlap no other live block, and stay valid until it
/// is deallocated, also when the allocator itself is moved.
pub unsafe trait Allocator: Send + Sync {
    /// A new block, or `None` if there is no room.
    fn allocate(&self, layout: Layout) -> Option<NonNull<u8>>;

    /// Takes a block back.
    ///
    /// # Safety
    ///
    /// `block` must be live, from this allocator, and of this `layout`.
    unsafe fn deallocate(&self, block: NonNull<u8>, layout: Layout);

    /// Resizes a block, keeping its contents. After `None` the old block is still valid.
    ///
    /// # Safety
    ///
    /// `block` must be live, from this allocator, and of layout `old`; `new` must have the same
    /// alignment.
    unsafe fn reallocate(
        &self,
        block: NonNull<u8>,
        old: Layout,
        new: Layout,
    ) -> Option<NonNull<u8>> {
        let moved = self.allocate(new)?;
        // SAFETY: both blocks are live, distinct, and at least as long as the copy.
        unsafe {
            ptr::copy_nonoverlapping(block.as_ptr(), moved.as_ptr(), old.size().min(new.size()));
            self.deallocate(block, old);
        }
        Some(moved)
    }
}
