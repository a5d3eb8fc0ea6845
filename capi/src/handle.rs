//! What all handles share: how they are made and freed, and how a call on one ends.

use core::ffi::c_char;
use core::fmt::{self, Write};
use core::mem::MaybeUninit;
use core::ptr::NonNull;
use core::sync::atomic::{AtomicU8, Ordering};

use scanfit::runtime::Shared;
use scanfit::{Context, Error, Result};

use crate::panic::contain;
use crate::status::*;

/// Bytes of a message, with its terminator.
const MESSAGE_BYTES: usize = 512;

/// A context and its last message. Every handle owns a share of one.
pub(crate) struct Home {
    pub context: Context,
    /// Atomic, so that calls that fail at once on two threads can do no worse than garble it.
    message: [AtomicU8; MESSAGE_BYTES],
}

impl Home {
    pub fn new(context: Context) -> Result<Shared<Self>> {
        Shared::new(
            &context.clone(),
            Self { context, message: [const { AtomicU8::new(0) }; MESSAGE_BYTES] },
        )
    }

    pub fn message(&self) -> *const c_char {
        self.message.as_ptr().cast()
    }

    pub fn set_message(&self, message: &dyn fmt::Display) {
        /// What is left of the buffer. Text that does not fit is cut between characters.
        struct Rest<'a>(&'a [AtomicU8]);

        impl Write for Rest<'_> {
            fn write_str(&mut self, text: &str) -> fmt::Result {
                let fits = text.floor_char_boundary(self.0.len() - 1);
                let bytes = text.bytes().take(fits).chain([0]);
                self.0
                    .iter()
                    .zip(bytes)
                    .for_each(|(slot, byte)| slot.store(byte, Ordering::Relaxed));
                self.0 = &self.0[fits..];
                if fits == text.len() { Ok(()) } else { Err(fmt::Error) }
            }
        }
        // A message that is cut short is still a message.
        let _ = write!(Rest(&self.message), "{message}");
    }
}

/// An opaque type of the header.
pub(crate) trait Handle: Sized {
    fn home(&self) -> &Shared<Home>;

    /// Moves the handle into its context's memory and gives it to the caller.
    fn give(self, out: &mut MaybeUninit<*mut Self>) -> Result<()> {
        let context = self.home().context.clone();
        out.write(Shared::into_raw(Shared::new(&context, self)?).as_ptr());
        Ok(())
    }

    /// # Safety
    ///
    /// `handle` must be null, or come from [`give`](Self::give) and not be used again.
    unsafe fn free(handle: *mut Self) {
        // SAFETY: the caller's promise.
        contain(|| NonNull::new(handle).map(|handle| drop(unsafe { Shared::from_raw(handle) })));
    }
}

/// Runs the body of a C function on `handle`, and turns its outcome into a status and a message.
pub(crate) fn call_or<H: Handle, E: Failure>(
    handle: Option<&H>,
    body: impl FnOnce(&H) -> Result<(), E>,
) -> scanfit_status {
    let Some(handle) = handle else { return SCANFIT_INVALID_ARGUMENT };
    match contain(|| body(handle)) {
        Some(Ok(())) => SCANFIT_OK,
        Some(Err(error)) => {
            handle.home().set_message(&error);
            error.status()
        }
        None => {
            handle.home().set_message(&"internal error: a fault in scanfit; please report it");
            SCANFIT_INTERNAL_ERROR
        }
    }
}

/// [`call_or`] for a body that fails with the core's errors.
pub(crate) fn call<H: Handle>(
    handle: Option<&H>,
    body: impl FnOnce(&H) -> Result<()>,
) -> scanfit_status {
    call_or(handle, body)
}

/// [`call`] where there is no context to leave a message on.
pub(crate) fn call_alone(body: impl FnOnce() -> Result<()>) -> scanfit_status {
    contain(body).map_or(SCANFIT_INTERNAL_ERROR, |outcome| {
        outcome.map_or_else(|error| error.status(), |()| SCANFIT_OK)
    })
}

/// A pointer argument that must not be null.
pub(crate) fn required<T>(pointer: Option<T>) -> Result<T> {
    pointer.ok_or(Error::InvalidArgument("a pointer that is required is NULL"))
}
