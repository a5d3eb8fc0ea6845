//! Containers indexed by the 32-bit numbers that vertices, faces and cells go by.

use core::ops::{Deref, DerefMut, Index, IndexMut, Range};

use crate::math::ordered;
use crate::runtime::{Buffer, Context, Error, Heap, Result};

/// No vertex, face, edge or cell.
pub(super) const NONE: u32 = u32::MAX;

/// Leaves three bits of a number free, for the sides of a face and a flag.
const MOST_ITEMS: usize = 1 << 29;

pub(super) struct List<T>(pub Buffer<T>);

impl<T> List<T> {
    pub fn ids(&self) -> Range<u32> {
        0..self.0.len() as u32
    }

    /// Appends an item and returns its number.
    #[inline]
    pub fn add(&mut self, item: T) -> Result<u32> {
        if self.0.len() >= MOST_ITEMS {
            return Err(Error::Overflow("the mesh is too large to lay out; simplify it"));
        }
        self.0.push(item)?;
        Ok(self.0.len() as u32 - 1)
    }
}

impl<T> Index<u32> for List<T> {
    type Output = T;

    #[inline]
    fn index(&self, id: u32) -> &T {
        &self.0[id as usize]
    }
}

impl<T> IndexMut<u32> for List<T> {
    #[inline]
    fn index_mut(&mut self, id: u32) -> &mut T {
        &mut self.0[id as usize]
    }
}

impl<T> Deref for List<T> {
    type Target = Buffer<T>;

    fn deref(&self) -> &Buffer<T> {
        &self.0
    }
}

impl<T> DerefMut for List<T> {
    fn deref_mut(&mut self) -> &mut Buffer<T> {
        &mut self.0
    }
}

/// The front of a shortest-path search: numbers by ascending key, and the lower first in a tie.
pub(super) struct Front(Heap<u64>);

impl Front {
    pub fn new(context: &Context) -> Result<Self> {
        Heap::with_capacity(context, 1024).map(Self)
    }

    pub fn clear(&mut self) {
        self.0.clear();
    }

    #[inline]
    pub fn push(&mut self, key: u32, id: u32) -> Result<()> {
        self.0.push(u64::from(key) << 32 | u64::from(id))
    }

    #[inline]
    pub fn push_real(&mut self, key: f32, id: u32) -> Result<()> {
        self.push(ordered(key), id)
    }

    /// The least key and its number.
    #[inline]
    pub fn pop(&mut self) -> Option<(u32, u32)> {
        self.0.pop().map(|entry| ((entry >> 32) as u32, entry as u32))
    }
}

/// The first of the items whose `key` is least.
pub(super) fn least<T>(items: impl Iterator<Item = T>, key: impl Fn(&T) -> f32) -> Option<T> {
    items.map(|item| (key(&item), item)).min_by(|a, b| a.0.total_cmp(&b.0)).map(|pair| pair.1)
}
