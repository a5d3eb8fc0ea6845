//! Reading and writing files, on hosted builds.

use core::ffi::{CStr, c_char};
use core::fmt;
use core::mem::MaybeUninit;
use std::path::Path;

use scanfit::Error;
use scanfit_io::{ErrorKind, Geometry, ReadOptions};

use crate::cloud::scanfit_cloud;
use crate::context::scanfit_context;
use crate::handle::{Handle, call_or, required};
use crate::mesh::scanfit_mesh;
use crate::sized::Growing;
use crate::status::*;

/// A failure of a call that touches files.
pub(crate) enum FileFailure {
    Core(Error),
    File(scanfit_io::Error),
}

impl From<Error> for FileFailure {
    fn from(error: Error) -> Self {
        Self::Core(error)
    }
}

impl From<scanfit_io::Error> for FileFailure {
    fn from(error: scanfit_io::Error) -> Self {
        Self::File(error)
    }
}

impl fmt::Display for FileFailure {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Core(error) => error.fmt(f),
            Self::File(error) => error.fmt(f),
        }
    }
}

impl Failure for FileFailure {
    fn status(&self) -> scanfit_status {
        match self {
            Self::Core(error) => error.status(),
            Self::File(error) => match error.kind() {
                ErrorKind::Core(error) => error.status(),
                ErrorKind::Io => SCANFIT_SYSTEM_ERROR,
                ErrorKind::Unsupported => SCANFIT_UNSUPPORTED,
                _ => SCANFIT_BAD_FILE,
            },
        }
    }
}

/// # Safety
///
/// `path` must be null, or a terminated string.
pub(crate) unsafe fn path_of<'a>(path: *const c_char) -> Result<&'a Path, Error> {
    // SAFETY: the caller's promise.
    let path = required((!path.is_null()).then(|| unsafe { CStr::from_ptr(path) }))?;
    #[cfg(unix)]
    return Ok(Path::new(<std::ffi::OsStr as std::os::unix::ffi::OsStrExt>::from_bytes(
        path.to_bytes(),
    )));
    #[cfg(not(unix))]
    path.to_str().map(Path::new).map_err(|_| Error::InvalidArgument("a path is not UTF-8"))
}

/// Options for reading a file.
#[repr(C)]
pub struct scanfit_read_options {
    /// Set by scanfit_read_options_init.
    pub size: usize,
}

// SAFETY: it begins with its size, and its fields are numbers and nullable pointers.
unsafe impl Growing for scanfit_read_options {}

/// Sets every field to its default. `size` is sizeof(scanfit_read_options).
#[unsafe(no_mangle)]
pub unsafe extern "C" fn scanfit_read_options_init(
    options: *mut scanfit_read_options,
    size: usize,
) {
    // SAFETY: the header's contract.
    unsafe { Growing::init(options, size) }
}

/// Makes a cloud from a file, as scanfit_cloud_create does from arrays. A path is UTF-8, or on
/// Unix any bytes. `options` may be NULL.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn scanfit_cloud_read(
    context: Option<&scanfit_context>,
    path: *const c_char,
    options: *const scanfit_read_options,
    cloud: Option<&mut MaybeUninit<*mut scanfit_cloud>>,
) -> scanfit_status {
    call_or(context, |context| -> Result<(), FileFailure> {
        // SAFETY: the header's contract.
        let (path, _) = unsafe { (path_of(path)?, Growing::read(options)?) };
        let (out, home) = (required(cloud)?, context.home().clone());
        let cloud = scanfit_io::read(&home.context, &[path], &ReadOptions::default())?
            .geometry
            .to_cloud()?;
        Ok(scanfit_cloud { home, cloud }.give(out)?)
    })
}

/// Writes a mesh in the format that the path's extension names. It goes to a temporary file that
/// is then renamed, so a failure never harms an earlier file. On success, scanfit_context_message
/// holds any warning, such as that the format lost accuracy, and is otherwise empty.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn scanfit_mesh_write(
    mesh: Option<&scanfit_mesh>,
    path: *const c_char,
) -> scanfit_status {
    call_or(mesh, |handle| -> Result<(), FileFailure> {
        // SAFETY: the header's contract.
        let warnings = scanfit_io::write(
            unsafe { path_of(path) }?,
            &Geometry::from_mesh(&handle.result.mesh)?,
        )?;
        handle.home.set_message(&warnings.join("; "));
        Ok(())
    })
}
