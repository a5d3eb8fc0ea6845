//! Structs that begin with their size, so that old programs and new libraries can mix.

use core::mem::MaybeUninit;
use core::{ptr, slice};

use scanfit::{Error, Result};

use crate::handle::required;

/// A larger size than this means that the struct was never initialised.
const MOST_BYTES: usize = 1 << 14;

/// A `repr(C)` struct that grows at its end.
///
/// # Safety
///
/// Its first field must be its size, as a `usize`, and all zeros must be a valid value.
pub(crate) unsafe trait Growing: Sized {
    /// Every field at its default.
    fn zeroed() -> Self {
        // SAFETY: the trait's promise.
        unsafe { MaybeUninit::zeroed().assume_init() }
    }

    /// # Safety
    ///
    /// `target` must be null, or writable for `size` bytes.
    unsafe fn init(target: *mut Self, size: usize) {
        if !target.is_null() && size >= size_of::<usize>() {
            // SAFETY: the caller's promise.
            unsafe {
                target.cast::<u8>().write_bytes(0, size);
                target.cast::<usize>().write(size);
            }
        }
    }

    /// The caller's struct, with defaults for the fields that it is too old to have. Null gives
    /// all defaults.
    ///
    /// # Safety
    ///
    /// `source` must be null, or readable for as many bytes as it says.
    unsafe fn read(source: *const Self) -> Result<Self> {
        let mut copy = Self::zeroed();
        if !source.is_null() {
            // SAFETY: the caller's promise; no more is copied than both structs hold.
            unsafe {
                let (size, bytes) = (size_in(source)?, source.cast::<u8>());
                let known = size.min(size_of::<Self>());
                ptr::copy_nonoverlapping(bytes, ptr::from_mut(&mut copy).cast(), known);
                if slice::from_raw_parts(bytes.add(known), size - known)
                    .iter()
                    .any(|&byte| byte != 0)
                {
                    return Err(Error::InvalidArgument(
                        "a field is set that this library is too old to know",
                    ));
                }
            }
        }
        Ok(copy)
    }

    /// Copies the fields that the caller's struct has room for.
    ///
    /// # Safety
    ///
    /// `target` must be null, or writable for as many bytes as it says.
    unsafe fn write(&self, target: *mut Self) -> Result<()> {
        const HEAD: usize = size_of::<usize>();
        let target = required(ptr::NonNull::new(target))?.as_ptr();
        // SAFETY: the caller's promise; no more is copied than both structs hold.
        unsafe {
            let known = size_in(target)?.min(size_of::<Self>());
            ptr::copy_nonoverlapping(
                ptr::from_ref(self).cast::<u8>().add(HEAD),
                target.cast::<u8>().add(HEAD),
                known - HEAD,
            );
        }
        Ok(())
    }
}

/// # Safety
///
/// The struct's first field must be readable.
unsafe fn size_in<T>(source: *const T) -> Result<usize> {
    // SAFETY: the caller's promise.
    let size = unsafe { source.cast::<usize>().read() };
    let is_plausible = (size_of::<usize>()..=MOST_BYTES).contains(&size);
    is_plausible.then_some(size).ok_or(Error::InvalidArgument(
        "a struct's size is not set; fill it with its _init function first",
    ))
}
