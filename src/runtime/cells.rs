//! An array whose items a parallel loop may write in any order.

use core::marker::PhantomData;
use core::sync::atomic::{AtomicU32, Ordering::Relaxed};

use bytemuck::Pod;

use super::{Buffer, Context, Result};

/// Plain values of whole 32-bit words, zero at first. An item that one work item writes must not
/// be read or written by another in the same loop, or results would depend on timing.
pub(crate) struct Cells<T>(Buffer<AtomicU32>, PhantomData<fn() -> T>);

impl<T: Pod> Cells<T> {
    const WORDS: usize = size_of::<T>() / 4;

    pub fn new(context: &Context, len: usize) -> Result<Self> {
        let words = (0..len.saturating_mul(Self::WORDS)).map(|_| AtomicU32::new(0));
        Ok(Self(context.collect(words)?, PhantomData))
    }

    #[inline]
    pub fn get(&self, index: usize) -> T {
        let mut value = T::zeroed();
        let words: &mut [u32] = bytemuck::cast_slice_mut(core::slice::from_mut(&mut value));
        words.iter_mut().zip(self.words(index)).for_each(|(word, cell)| *word = cell.load(Relaxed));
        value
    }

    #[inline]
    pub fn set(&self, index: usize, value: &T) {
        let words: &[u32] = bytemuck::cast_slice(core::slice::from_ref(value));
        words.iter().zip(self.words(index)).for_each(|(&word, cell)| cell.store(word, Relaxed));
    }

    #[inline]
    fn words(&self, index: usize) -> &[AtomicU32] {
        &self.0[index * Self::WORDS..][..Self::WORDS]
    }
}
