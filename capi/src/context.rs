//! The context handle.

use core::ffi::{c_char, c_void};
use core::mem::MaybeUninit;

use scanfit::runtime::Shared;

use crate::handle::{Handle, Home, call_alone};
use crate::host::build_context;
use crate::sized::Growing;
use crate::status::*;

/// The memory and threads that the library may use, and the message of the last failed call.
pub struct scanfit_context(Shared<Home>);

impl Handle for scanfit_context {
    fn home(&self) -> &Shared<Home> {
        &self.0
    }
}

/// Returns `size` bytes (never 0) aligned to `alignment` (a power of two, at most 128), or NULL.
pub type scanfit_allocate_fn =
    Option<unsafe extern "C" fn(user: *mut c_void, size: usize, alignment: usize) -> *mut c_void>;

/// Takes back a block, with the size and alignment that it was allocated with.
pub type scanfit_deallocate_fn = Option<
    unsafe extern "C" fn(user: *mut c_void, block: *mut c_void, size: usize, alignment: usize),
>;

/// A piece of a parallel loop.
pub type scanfit_task_fn = unsafe extern "C" fn(task_data: *mut c_void);

/// Calls task(task_data) `count` times, on any threads, and returns when every call has.
/// Tasks never wait for each other, so a plain loop is a valid scheduler.
pub type scanfit_run_fn = Option<
    unsafe extern "C" fn(
        user: *mut c_void,
        count: usize,
        task: scanfit_task_fn,
        task_data: *mut c_void,
    ),
>;

/// Hears of progress every few milliseconds. `stage` is a static string meant for people;
/// `fraction` runs from 0 to 1 in each pass of a stage. Return 0 to go on, or anything else to
/// end the call with SCANFIT_CANCELLED.
pub type scanfit_progress_fn =
    Option<unsafe extern "C" fn(user: *mut c_void, stage: *const c_char, fraction: f64) -> i32>;

/// Returns seconds since any fixed moment.
pub type scanfit_clock_fn = Option<unsafe extern "C" fn(user: *mut c_void) -> f64>;

/// What the host lends the library. Memory comes from `allocate`, or from `block`, or else from
/// the system (hosted builds only). All callbacks are called on the thread that called the
/// library, and must stay valid until every handle of the context is freed.
#[repr(C)]
pub struct scanfit_context_options {
    /// Set by scanfit_context_options_init.
    pub size: usize,
    /// Passed to every callback.
    pub user: *mut c_void,
    /// The host's allocator. Give both functions or neither.
    pub allocate: scanfit_allocate_fn,
    /// See `allocate`.
    pub deallocate: scanfit_deallocate_fn,
    /// One block, of any alignment, to serve every allocation; freed memory is reused. It belongs
    /// to the library until every handle of the context is freed.
    pub block: *mut c_void,
    /// The bytes in `block`.
    pub block_size: usize,
    /// The most bytes that may be allocated at once. 0: no limit.
    pub memory_limit: usize,
    /// Threads to work on, the caller's included; at most 1024. 0 or 1: the calling thread alone.
    /// -1: one for each processor. Without `run`, the library starts the others itself (hosted
    /// builds only), and their stacks come from the system.
    pub threads: i32,
    /// The host's own scheduler, to use instead. Set `threads` to the number that it has.
    pub run: scanfit_run_fn,
    /// Hears of progress, and may cancel.
    pub progress: scanfit_progress_fn,
    /// Times the stages in reports. NULL: the system's clock, or none on bare metal.
    pub clock: scanfit_clock_fn,
}

// SAFETY: it begins with its size, and its fields are numbers and nullable pointers.
unsafe impl Growing for scanfit_context_options {}

/// Sets every field to its default. `size` is sizeof(scanfit_context_options).
#[unsafe(no_mangle)]
pub unsafe extern "C" fn scanfit_context_options_init(
    options: *mut scanfit_context_options,
    size: usize,
) {
    // SAFETY: the header's contract.
    unsafe { Growing::init(options, size) }
}

/// Makes a context, which takes under 4 KiB of its own memory. `options` may be NULL: the system's
/// allocator, on the calling thread. A failure leaves no message; use scanfit_status_name.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn scanfit_context_create(
    options: *const scanfit_context_options,
    context: Option<&mut MaybeUninit<*mut scanfit_context>>,
) -> scanfit_status {
    let Some(out) = context else { return SCANFIT_INVALID_ARGUMENT };
    call_alone(|| {
        // SAFETY: the header's contract.
        let context = unsafe { build_context(Growing::read(options)?) }?;
        scanfit_context(Home::new(context)?).give(out)
    })
}

/// Gives up the handle. The context itself goes when the last thing made with it does.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn scanfit_context_free(context: *mut scanfit_context) {
    // SAFETY: the header's contract.
    unsafe { Handle::free(context) }
}

/// What was wrong in the last failed call on this context or anything made with it, and what to
/// try, in UTF-8. Never NULL: it is empty before any failure, and for a NULL context. The next
/// failure overwrites it.
#[unsafe(no_mangle)]
pub extern "C" fn scanfit_context_message(context: Option<&scanfit_context>) -> *const c_char {
    context.map_or(c"".as_ptr(), |context| context.0.message())
}

/// The bytes allocated now, the context's own included; 0 for NULL.
#[unsafe(no_mangle)]
pub extern "C" fn scanfit_context_live_bytes(context: Option<&scanfit_context>) -> usize {
    context.map_or(0, |context| context.0.context.live_bytes())
}

/// The most bytes that have been allocated at once; 0 for NULL.
#[unsafe(no_mangle)]
pub extern "C" fn scanfit_context_peak_bytes(context: Option<&scanfit_context>) -> usize {
    context.map_or(0, |context| context.0.context.peak_bytes())
}
