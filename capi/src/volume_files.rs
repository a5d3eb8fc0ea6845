//! Reading and writing volumes, on hosted builds.

use core::ffi::c_char;
use core::mem::MaybeUninit;

use scanfit::Error;
use scanfit_io::{LoadedVolume, RawLayout, VolumeReadOptions};

use crate::array::element_of;
use crate::array::scanfit_element;
use crate::context::scanfit_context;
use crate::files::{FileFailure, path_of};
use crate::handle::{Handle, call_or, required};
use crate::options::given;
use crate::sized::Growing;
use crate::status::scanfit_status;
use crate::volume::scanfit_volume;

/// Options for reading a volume.
#[repr(C)]
pub struct scanfit_volume_read_options {
    /// Set by scanfit_volume_read_options_init.
    pub size: usize,
    /// Take the file as raw voxels, so many along i, j and k, with i running fastest. They are
    /// gzipped if its name ends in .gz. All 0: the file has a header.
    pub sizes: [usize; 3],
    /// The type of raw voxels.
    pub element: scanfit_element,
    /// Not 0 if they have their most significant byte first.
    pub big_endian: i32,
    /// Bytes before the first of them.
    pub skip: u64,
    /// The distance between voxels along i, j and k. All 0: as the header says.
    pub spacing: [f64; 3],
}

// SAFETY: it begins with its size, and its fields are numbers.
unsafe impl Growing for scanfit_volume_read_options {}

impl scanfit_volume_read_options {
    fn convert(&self) -> Result<VolumeReadOptions, Error> {
        let mut options = VolumeReadOptions::default();
        options.spacing = given(self.spacing);
        if let Some(sizes) = given(self.sizes) {
            let raw = options.raw.insert(RawLayout::new(sizes, element_of(self.element)?));
            (raw.big_endian, raw.skip) = (self.big_endian != 0, self.skip);
        } else if (self.element, self.big_endian, self.skip) != (0, 0, 0) {
            return Err(Error::InvalidArgument("raw voxels need their sizes"));
        }
        Ok(options)
    }
}

/// Sets every field to its default. `size` is sizeof(scanfit_volume_read_options).
#[unsafe(no_mangle)]
pub unsafe extern "C" fn scanfit_volume_read_options_init(
    options: *mut scanfit_volume_read_options,
    size: usize,
) {
    // SAFETY: the header's contract.
    unsafe { Growing::init(options, size) }
}

/// Makes a volume from a NRRD, NIfTI-1 or MetaImage file, told by its content, or from raw voxels.
/// A detached header may name only a plain file in its own folder or below it. `options` may be
/// NULL. On success, scanfit_context_message holds any warning about the file, and is otherwise empty.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn scanfit_volume_read(
    context: Option<&scanfit_context>,
    path: *const c_char,
    options: *const scanfit_volume_read_options,
    volume: Option<&mut MaybeUninit<*mut scanfit_volume>>,
) -> scanfit_status {
    call_or(context, |context| -> Result<(), FileFailure> {
        // SAFETY: the header's contract.
        let (path, options) = unsafe { (path_of(path)?, Growing::read(options)?.convert()?) };
        let (out, home) = (required(volume)?, context.home());
        let LoadedVolume { volume, warnings, .. } =
            scanfit_io::read_volume(&home.context, path, &options)?;
        scanfit_volume { home: home.clone(), volume }.give(out)?;
        home.set_message(&warnings.join("; "));
        Ok(())
    })
}

/// Writes a volume's values as floats in a .nrrd file. It goes to a temporary file that is then
/// renamed, so a failure never harms an earlier file.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn scanfit_volume_write(
    volume: Option<&scanfit_volume>,
    path: *const c_char,
) -> scanfit_status {
    call_or(volume, |handle| -> Result<(), FileFailure> {
        // SAFETY: the header's contract.
        Ok(scanfit_io::write_volume(unsafe { path_of(path) }?, &handle.volume)?)
    })
}
