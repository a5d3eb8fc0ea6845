//! A priority queue.

use super::{Buffer, Context, Result};

/// A binary heap that yields its least item first.
pub(crate) struct Heap<T>(Buffer<T>);

impl<T: Copy + Ord> Heap<T> {
    pub fn with_capacity(context: &Context, capacity: usize) -> Result<Self> {
        context.with_capacity(capacity).map(Self)
    }

    pub fn clear(&mut self) {
        self.0.clear();
    }

    /// Adds `item`, growing if need be.
    #[inline]
    pub fn push(&mut self, item: T) -> Result<()> {
        self.0.reserve(1)?;
        self.push_if_room(item);
        Ok(())
    }

    /// Adds `item` if there is room, and says whether there was. Never allocates.
    pub fn push_if_room(&mut self, item: T) -> bool {
        let mut hole = self.0.len();
        if hole == self.0.capacity() {
            return false;
        }
        self.0.push_within(item);
        while hole > 0 && item < self.0[(hole - 1) / 2] {
            self.0[hole] = self.0[(hole - 1) / 2];
            hole = (hole - 1) / 2;
        }
        self.0[hole] = item;
        true
    }

    pub fn pop(&mut self) -> Option<T> {
        let last = self.0.pop()?;
        let items = &mut *self.0;
        let Some(&least) = items.first() else { return Some(last) };
        let mut hole = 0;
        while 2 * hole + 1 < items.len() {
            let left = 2 * hole + 1;
            let child = left + usize::from(left + 1 < items.len() && items[left + 1] < items[left]);
            if last <= items[child] {
                break;
            }
            items[hole] = items[child];
            hole = child;
        }
        items[hole] = last;
        Some(least)
    }
}
