//! No panic crosses the boundary.

/// Runs `body`; `None` if it panicked.
#[cfg(feature = "hosted")]
pub(crate) fn contain<T>(body: impl FnOnce() -> T) -> Option<T> {
    // The default hook prints. It belongs to this library's own copy of std, not to the host.
    static QUIET: std::sync::Once = std::sync::Once::new();
    QUIET.call_once(|| std::panic::set_hook(Box::new(|_| ())));
    std::panic::catch_unwind(std::panic::AssertUnwindSafe(body)).ok()
}

#[cfg(not(feature = "hosted"))]
pub(crate) fn contain<T>(body: impl FnOnce() -> T) -> Option<T> {
    Some(body())
}

#[cfg(not(feature = "hosted"))]
unsafe extern "C" {
    /// The firmware defines this. It is called on a fault in the library, where a hosted build
    /// would return SCANFIT_INTERNAL_ERROR, and must not return.
    pub fn scanfit_on_panic() -> !;
}

#[cfg(not(feature = "hosted"))]
#[panic_handler]
fn on_panic(_: &core::panic::PanicInfo) -> ! {
    // SAFETY: the header asks the firmware for this function.
    unsafe { scanfit_on_panic() }
}
