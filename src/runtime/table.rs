//! A hash table from small keys to indices.

use super::{Buffer, Context, Result};

/// A key of a [`Table`].
pub(crate) trait Key: Copy + Default + Eq {
    /// The key folded into one word.
    fn fold(self) -> u64;

    /// A hash whose upper half is well mixed.
    #[inline]
    fn hash(self) -> u64 {
        self.fold().wrapping_mul(0x9E37_79B9_7F4A_7C15)
    }
}

impl Key for u32 {
    fn fold(self) -> u64 {
        self.into()
    }
}

impl Key for [i32; 3] {
    fn fold(self) -> u64 {
        self.iter().fold(0, |word, &part| {
            (word ^ (word >> 29)).wrapping_mul(0xBF58_476D_1CE4_E5B9) ^ u64::from(part as u32)
        })
    }
}

/// Marks a free slot, so it cannot be stored.
const FREE: u32 = u32::MAX;

/// Open addressing with linear probing, at most half full.
pub(crate) struct Table<K> {
    slots: Buffer<(K, u32)>,
    len: usize,
}

impl<K: Key> Table<K> {
    /// A table that takes `capacity` keys without allocating again.
    pub fn with_capacity(context: &Context, capacity: usize) -> Result<Self> {
        let slots = context.filled(capacity.max(2).saturating_mul(2), (K::default(), FREE))?;
        Ok(Self { slots, len: 0 })
    }

    pub fn clear(&mut self) {
        self.slots.fill((K::default(), FREE));
        self.len = 0;
    }

    #[inline]
    pub fn get(&self, key: K) -> Option<u32> {
        Some(self.slots[self.slot(key)].1).filter(|&index| index != FREE)
    }

    /// The index stored for `key`, which becomes `index` if the key is new.
    #[inline]
    pub fn get_or_insert(&mut self, key: K, index: u32) -> Result<u32> {
        if 2 * self.len >= self.slots.len() {
            self.grow()?;
        }
        Ok(self.get_or_insert_within(key, index))
    }

    /// The same within the table's capacity, as a parallel loop needs.
    #[inline]
    pub fn get_or_insert_within(&mut self, key: K, index: u32) -> u32 {
        let slot = self.slot(key);
        if self.slots[slot].1 == FREE {
            assert!(2 * self.len < self.slots.len(), "room must be reserved beforehand");
            self.slots[slot] = (key, index);
            self.len += 1;
        }
        self.slots[slot].1
    }

    /// The slot that holds `key`, or the free one where it belongs.
    #[inline]
    fn slot(&self, key: K) -> usize {
        let hash = key.hash() >> 32;
        let mut slot = (hash.wrapping_mul(self.slots.len() as u64) >> 32) as usize;
        while self.slots[slot].1 != FREE && self.slots[slot].0 != key {
            slot = if slot + 1 == self.slots.len() { 0 } else { slot + 1 };
        }
        slot
    }

    #[cold]
    fn grow(&mut self) -> Result<()> {
        let mut larger = Self::with_capacity(self.slots.context(), self.slots.len())?;
        for &(key, index) in self.slots.iter().filter(|slot| slot.1 != FREE) {
            larger.get_or_insert_within(key, index);
        }
        *self = larger;
        Ok(())
    }
}
