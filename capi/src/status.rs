//! Status numbers and versions.

use core::ffi::c_char;
use core::fmt;

use scanfit::Error;

/// The version of this header.
pub const SCANFIT_VERSION_MAJOR: u32 = 0;
/// Rises when functions or fields are added.
pub const SCANFIT_VERSION_MINOR: u32 = 1;
/// Rises when only faults are mended.
pub const SCANFIT_VERSION_PATCH: u32 = 0;

/// SCANFIT_OK, or why a call failed. Later releases may add numbers.
pub type scanfit_status = i32;

/// Success.
pub const SCANFIT_OK: scanfit_status = 0;
/// A pointer is NULL, or a count, enumeration or option is out of range.
pub const SCANFIT_INVALID_ARGUMENT: scanfit_status = 1;
/// The allocator had no more memory.
pub const SCANFIT_OUT_OF_MEMORY: scanfit_status = 2;
/// The context's memory limit would have been passed.
pub const SCANFIT_MEMORY_LIMIT: scanfit_status = 3;
/// The progress callback asked to stop.
pub const SCANFIT_CANCELLED: scanfit_status = 4;
/// There are too few distinct, finite points.
pub const SCANFIT_TOO_FEW_POINTS: scanfit_status = 5;
/// The data does not describe a surface.
pub const SCANFIT_NO_SURFACE: scanfit_status = 6;
/// The result would not have been a sound mesh.
pub const SCANFIT_UNSOUND: scanfit_status = 7;
/// A count or value does not fit the type that must hold it.
pub const SCANFIT_OVERFLOW: scanfit_status = 8;
/// The system refused: a file could not be opened, read or written, or a thread started.
pub const SCANFIT_SYSTEM_ERROR: scanfit_status = 9;
/// A file is damaged.
pub const SCANFIT_BAD_FILE: scanfit_status = 10;
/// A file's format, or its version, is not one that this library handles.
pub const SCANFIT_UNSUPPORTED: scanfit_status = 11;
/// A fault in the library. Handles are still valid; please report it.
pub const SCANFIT_INTERNAL_ERROR: scanfit_status = 12;

/// The version of the library that is linked: 10000 * major + 100 * minor + patch.
#[unsafe(no_mangle)]
pub extern "C" fn scanfit_version() -> u32 {
    10_000 * SCANFIT_VERSION_MAJOR + 100 * SCANFIT_VERSION_MINOR + SCANFIT_VERSION_PATCH
}

/// A few words for any status number, as a static string. scanfit_context_message says more.
#[unsafe(no_mangle)]
pub extern "C" fn scanfit_status_name(status: scanfit_status) -> *const c_char {
    let name = match status {
        SCANFIT_OK => c"ok",
        SCANFIT_INVALID_ARGUMENT => c"invalid argument",
        SCANFIT_OUT_OF_MEMORY => c"out of memory",
        SCANFIT_MEMORY_LIMIT => c"memory limit reached",
        SCANFIT_CANCELLED => c"cancelled",
        SCANFIT_TOO_FEW_POINTS => c"too few points",
        SCANFIT_NO_SURFACE => c"no surface",
        SCANFIT_UNSOUND => c"no sound mesh",
        SCANFIT_OVERFLOW => c"overflow",
        SCANFIT_SYSTEM_ERROR => c"system error",
        SCANFIT_BAD_FILE => c"bad file",
        SCANFIT_UNSUPPORTED => c"unsupported",
        SCANFIT_INTERNAL_ERROR => c"internal error",
        _ => c"unknown status",
    };
    name.as_ptr()
}

/// An error that has a status number and a message.
pub(crate) trait Failure: fmt::Display {
    fn status(&self) -> scanfit_status;
}

impl Failure for Error {
    fn status(&self) -> scanfit_status {
        match self {
            Self::InvalidArgument(_) => SCANFIT_INVALID_ARGUMENT,
            Self::OutOfMemory { .. } => SCANFIT_OUT_OF_MEMORY,
            Self::MemoryLimit { .. } => SCANFIT_MEMORY_LIMIT,
            Self::Cancelled => SCANFIT_CANCELLED,
            Self::TooFewPoints { .. } => SCANFIT_TOO_FEW_POINTS,
            Self::NoSurface(_) => SCANFIT_NO_SURFACE,
            Self::Unsound(_) => SCANFIT_UNSOUND,
            Self::Overflow(_) => SCANFIT_OVERFLOW,
            Self::NoThreads => SCANFIT_SYSTEM_ERROR,
            Self::BadFile(_) => SCANFIT_BAD_FILE,
            Self::Unsupported(_) => SCANFIT_UNSUPPORTED,
            _ => SCANFIT_INTERNAL_ERROR,
        }
    }
}
