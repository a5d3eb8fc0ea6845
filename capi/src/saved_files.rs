//! `.sfit` files by path, on hosted builds.

use core::ffi::c_char;
use core::fmt;
use core::mem::MaybeUninit;
use std::path::Path;
use std::{fs, io};

use scanfit::{Error, Field};

use crate::context::scanfit_context;
use crate::field::scanfit_field;
use crate::files::{FileFailure, path_of};
use crate::handle::{Handle, call_or, required};
use crate::status::{Failure, SCANFIT_SYSTEM_ERROR, scanfit_status};

/// Why a file gave no field.
enum ReadFailure<'a> {
    Argument(Error),
    System(&'a Path, io::Error),
    Content(&'a Path, Error),
}

impl fmt::Display for ReadFailure<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Argument(error) => error.fmt(f),
            Self::System(path, error) => write!(f, "{}: {error}", path.display()),
            Self::Content(path, error) => write!(f, "{}: {error}", path.display()),
        }
    }
}

impl Failure for ReadFailure<'_> {
    fn status(&self) -> scanfit_status {
        match self {
            Self::Argument(error) | Self::Content(_, error) => error.status(),
            Self::System(..) => SCANFIT_SYSTEM_ERROR,
        }
    }
}

/// Writes a field as a .sfit file. It goes to a temporary file that is then renamed, so a failure
/// never harms an earlier file.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn scanfit_field_write(
    field: Option<&scanfit_field>,
    path: *const c_char,
) -> scanfit_status {
    call_or(field, |handle| -> Result<(), FileFailure> {
        // SAFETY: the header's contract.
        let (path, bytes) = (unsafe { path_of(path) }?, handle.field.to_bytes()?);
        Ok(scanfit_io::write_atomically(path, |out| out.write_all(&bytes))?)
    })
}

/// Reads a field from a .sfit file, as scanfit_field_load does from memory.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn scanfit_field_read(
    context: Option<&scanfit_context>,
    path: *const c_char,
    field: Option<&mut MaybeUninit<*mut scanfit_field>>,
) -> scanfit_status {
    call_or(context, |context| {
        // SAFETY: the header's contract.
        let path = unsafe { path_of(path) }.map_err(ReadFailure::Argument)?;
        let (out, home) = (required(field).map_err(ReadFailure::Argument)?, context.home().clone());
        let system = |error| ReadFailure::System(path, error);
        let content = |error| ReadFailure::Content(path, error);
        // The bytes, too, are in the context's memory.
        let mut file = fs::File::open(path).map_err(system)?;
        let size = usize::try_from(file.metadata().map_err(system)?.len()).unwrap_or(usize::MAX);
        let mut bytes = home.context.filled(size, 0).map_err(content)?;
        io::Read::read_exact(&mut file, &mut bytes).map_err(system)?;
        let field = Field::from_bytes(&home.context, &bytes).map_err(content)?;
        scanfit_field { home, field }.give(out).map_err(content)
    })
}
