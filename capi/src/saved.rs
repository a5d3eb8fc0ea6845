//! Fields, splines and atlases to and from the bytes of a `.sfit` file.

use core::ffi::c_void;
use core::mem::MaybeUninit;

use scanfit::{Atlas, Field, Result, Spline};

use crate::array::{copy_out, plain};
use crate::atlas::scanfit_atlas;
use crate::context::scanfit_context;
use crate::field::scanfit_field;
use crate::handle::{Handle, call, required};
use crate::spline::scanfit_spline;
use crate::status::scanfit_status;

/// # Safety
///
/// `bytes` must be null, or writable for `capacity` bytes.
unsafe fn hand_over(
    file: &[u8],
    capacity: usize,
    bytes: *mut c_void,
    size: Option<&mut MaybeUninit<usize>>,
) -> Result<()> {
    let size = required(size)?;
    if !bytes.is_null() {
        // SAFETY: the caller's promise.
        unsafe { copy_out(file, bytes.cast::<u8>(), capacity) }?;
    }
    size.write(file.len());
    Ok(())
}

/// Writes a field as the bytes of a .sfit file, and sets `size` to their number. With `bytes`
/// NULL it sets `size` alone; otherwise `capacity` must be at least that.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn scanfit_field_save(
    field: Option<&scanfit_field>,
    capacity: usize,
    bytes: *mut c_void,
    size: Option<&mut MaybeUninit<usize>>,
) -> scanfit_status {
    // SAFETY: the header's contract.
    call(field, |handle| unsafe { hand_over(&handle.field.to_bytes()?, capacity, bytes, size) })
}

/// Restores a field from the bytes of a .sfit file, which need no alignment and are not kept. A
/// damaged file gives SCANFIT_BAD_FILE, and one from a newer release SCANFIT_UNSUPPORTED.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn scanfit_field_load(
    context: Option<&scanfit_context>,
    size: usize,
    bytes: *const c_void,
    field: Option<&mut MaybeUninit<*mut scanfit_field>>,
) -> scanfit_status {
    call(context, |context| {
        let (out, home) = (required(field)?, context.home().clone());
        // SAFETY: the header's contract.
        let field = Field::from_bytes(&home.context, unsafe { plain(bytes.cast(), size) }?)?;
        scanfit_field { home, field }.give(out)
    })
}

/// As scanfit_field_save, with a spline.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn scanfit_spline_save(
    spline: Option<&scanfit_spline>,
    capacity: usize,
    bytes: *mut c_void,
    size: Option<&mut MaybeUninit<usize>>,
) -> scanfit_status {
    // SAFETY: the header's contract.
    call(spline, |handle| unsafe { hand_over(&handle.spline.to_bytes()?, capacity, bytes, size) })
}

/// As scanfit_field_load, with a spline.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn scanfit_spline_load(
    context: Option<&scanfit_context>,
    size: usize,
    bytes: *const c_void,
    spline: Option<&mut MaybeUninit<*mut scanfit_spline>>,
) -> scanfit_status {
    call(context, |context| {
        let (out, home) = (required(spline)?, context.home());
        // SAFETY: the header's contract.
        let spline = Spline::from_bytes(&home.context, unsafe { plain(bytes.cast(), size) }?)?;
        scanfit_spline::loaded(home, spline).give(out)
    })
}

/// As scanfit_field_save, with an atlas.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn scanfit_atlas_save(
    atlas: Option<&scanfit_atlas>,
    capacity: usize,
    bytes: *mut c_void,
    size: Option<&mut MaybeUninit<usize>>,
) -> scanfit_status {
    // SAFETY: the header's contract.
    call(atlas, |handle| unsafe { hand_over(&handle.atlas.to_bytes()?, capacity, bytes, size) })
}

/// As scanfit_field_load, with an atlas.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn scanfit_atlas_load(
    context: Option<&scanfit_context>,
    size: usize,
    bytes: *const c_void,
    atlas: Option<&mut MaybeUninit<*mut scanfit_atlas>>,
) -> scanfit_status {
    call(context, |context| {
        let (out, home) = (required(atlas)?, context.home());
        // SAFETY: the header's contract.
        let atlas = Atlas::from_bytes(&home.context, unsafe { plain(bytes.cast(), size) }?)?;
        scanfit_atlas { home: home.clone(), atlas, report: None }.give(out)
    })
}
