//! The growable array that every other container is built on.

use core::alloc::Layout;
use core::ops::{Deref, DerefMut};
use core::ptr::{self, NonNull};
use core::{fmt, iter, slice};

use super::{Context, Error, Result};

/// A `Vec` in a context's memory: whatever may allocate returns a [`Result`].
pub struct Buffer<T> {
    start: NonNull<T>,
    len: usize,
    capacity: usize,
    context: Context,
}

// SAFETY: a buffer owns its items, and a context may be shared.
unsafe impl<T: Send> Send for Buffer<T> {}
// SAFETY: as above.
unsafe impl<T: Sync> Sync for Buffer<T> {}

impl Context {
    /// An empty buffer, which allocates nothing until it grows.
    pub fn buffer<T>(&self) -> Buffer<T> {
        const { assert!(size_of::<T>() > 0) };
        Buffer { start: NonNull::dangling(), len: 0, capacity: 0, context: self.clone() }
    }

    /// An empty buffer with room for exactly `capacity` items.
    pub fn with_capacity<T>(&self, capacity: usize) -> Result<Buffer<T>> {
        let mut buffer = self.buffer();
        buffer.reserve_exact(capacity)?;
        Ok(buffer)
    }

    /// A buffer of `len` copies of `value`.
    pub fn filled<T: Clone>(&self, len: usize, value: T) -> Result<Buffer<T>> {
        self.collect(iter::repeat_n(value, len))
    }

    /// A buffer of whatever `items` yields.
    pub fn collect<T>(&self, items: impl IntoIterator<Item = T>) -> Result<Buffer<T>> {
        let items = items.into_iter();
        let mut buffer = self.with_capacity(items.size_hint().0)?;
        buffer.extend(items)?;
        Ok(buffer)
    }
}

impl<T> Buffer<T> {
    /// The context whose memory this is.
    pub fn context(&self) -> &Context {
        &self.context
    }

    /// How many items fit without allocating.
    pub fn capacity(&self) -> usize {
        self.capacity
    }

    /// Makes room for `more` items, and some to spare so that repeated growth stays cheap.
    #[inline]
    pub fn reserve(&mut self, more: usize) -> Result<()> {
        if more <= self.capacity - self.len {
            return Ok(());
        }
        self.set_capacity(self.len.saturating_add(more).max(self.capacity + self.capacity / 2 + 4))
    }

    /// Makes room for `more` items and no more.
    pub fn reserve_exact(&mut self, more: usize) -> Result<()> {
        self.set_capacity(self.len.saturating_add(more).max(self.capacity))
    }

    /// Gives spare room back.
    pub fn shrink_to_fit(&mut self) -> Result<()> {
        self.set_capacity(self.len)
    }

    /// Appends `item`, growing if need be.
    #[inline]
    pub fn push(&mut self, item: T) -> Result<()> {
        self.reserve(1)?;
        self.push_within(item);
        Ok(())
    }

    /// Appends `item` without ever allocating, as a parallel loop must.
    ///
    /// # Panics
    ///
    /// If the room was not reserved.
    #[inline]
    pub(crate) fn push_within(&mut self, item: T) {
        assert!(self.len < self.capacity, "room must be reserved beforehand");
        // SAFETY: the slot is inside the allocation and holds nothing.
        unsafe { self.start.add(self.len).write(item) };
        self.len += 1;
    }

    /// Appends whatever `items` yields. After an error, some of them may have been appended.
    pub fn extend(&mut self, items: impl IntoIterator<Item = T>) -> Result<()> {
        let mut items = items.into_iter();
        let promised = items.size_hint().0;
        self.reserve(promised)?;
        // Kept apart from the general case, with a local length, so that it vectorises.
        let mut len = self.len;
        for item in items.by_ref().take(promised) {
            // SAFETY: room for `promised` items was reserved.
            unsafe { self.start.add(len).write(item) };
            len += 1;
        }
        self.len = len;
        items.try_for_each(|item| self.push(item))
    }

    /// Grows with copies of `value`, or shrinks, to `len` items.
    pub fn resize(&mut self, len: usize, value: T) -> Result<()>
    where
        T: Clone,
    {
        self.truncate(len);
        self.extend(iter::repeat_n(value, len - self.len))
    }

    /// Removes the last item.
    #[inline]
    pub fn pop(&mut self) -> Option<T> {
        self.len = self.len.checked_sub(1)?;
        // SAFETY: the slot holds an item, which the buffer no longer counts.
        Some(unsafe { self.start.add(self.len).read() })
    }

    /// Keeps the first `len` items.
    pub fn truncate(&mut self, len: usize) {
        if let Some(tail) = self.get_mut(len..).map(ptr::from_mut) {
            self.len = len;
            // SAFETY: the tail holds items, which the buffer no longer counts.
            unsafe { tail.drop_in_place() };
        }
    }

    /// Removes every item and keeps the room.
    pub fn clear(&mut self) {
        self.truncate(0);
    }

    /// Keeps, in order, the items that `keep` accepts. It sees each once, in order.
    pub fn retain(&mut self, mut keep: impl FnMut(&T) -> bool) {
        let (items, mut kept) = (&mut **self, 0);
        for index in 0..items.len() {
            // Without a branch, which would often be mispredicted.
            let stays = keep(&items[index]);
            items.swap(kept, index);
            kept += usize::from(stays);
        }
        self.truncate(kept);
    }

    /// Keeps, in order, the items whose flag is set.
    pub(crate) fn retain_flagged(&mut self, flags: &[bool]) {
        let mut flags = flags.iter();
        self.retain(|_| flags.next() == Some(&true));
    }

    /// Removes all but the first of each run of equal items.
    pub(crate) fn dedup(&mut self)
    where
        T: Copy + PartialEq,
    {
        let mut last = None;
        self.retain(|&item| last.replace(item) != Some(item));
    }

    /// The block and its layout, unless nothing is allocated.
    fn allocation(&self) -> Option<(NonNull<u8>, Layout)> {
        let layout = Layout::array::<T>(self.capacity).ok().filter(|layout| layout.size() > 0)?;
        Some((self.start.cast(), layout))
    }

    #[inline(never)]
    fn set_capacity(&mut self, capacity: usize) -> Result<()> {
        if capacity == self.capacity {
            return Ok(());
        }
        let new = Layout::array::<T>(capacity)
            .map_err(|_| Error::OutOfMemory { requested: usize::MAX })?;
        self.start = match self.allocation() {
            None => self.context.allocate(new)?.cast(),
            Some((block, old)) if capacity == 0 => {
                // SAFETY: the block is this buffer's own, and holds no items.
                unsafe { self.context.deallocate(block, old) };
                NonNull::dangling()
            }
            // SAFETY: the block is this buffer's own, and callers leave room for its items.
            Some((block, old)) => unsafe { self.context.reallocate(block, old, new) }?.cast(),
        };
        self.capacity = capacity;
        Ok(())
    }
}

impl<T> Drop for Buffer<T> {
    fn drop(&mut self) {
        self.clear();
        if let Some((block, layout)) = self.allocation() {
            // SAFETY: the block is this buffer's own, and holds no items.
            unsafe { self.context.deallocate(block, layout) };
        }
    }
}

impl<T> Deref for Buffer<T> {
    type Target = [T];

    #[inline]
    fn deref(&self) -> &[T] {
        // SAFETY: the first `len` slots hold items.
        unsafe { slice::from_raw_parts(self.start.as_ptr(), self.len) }
    }
}

impl<T> DerefMut for Buffer<T> {
    #[inline]
    fn deref_mut(&mut self) -> &mut [T] {
        // SAFETY: the first `len` slots hold items.
        unsafe { slice::from_raw_parts_mut(self.start.as_ptr(), self.len) }
    }
}

impl<'a, T> IntoIterator for &'a Buffer<T> {
    type Item = &'a T;
    type IntoIter = slice::Iter<'a, T>;

    fn into_iter(self) -> Self::IntoIter {
        self.iter()
    }
}

impl<'a, T> IntoIterator for &'a mut Buffer<T> {
    type Item = &'a mut T;
    type IntoIter = slice::IterMut<'a, T>;

    fn into_iter(self) -> Self::IntoIter {
        self.iter_mut()
    }
}

impl<T: fmt::Debug> fmt::Debug for Buffer<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        (**self).fmt(f)
    }
}
