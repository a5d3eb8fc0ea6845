//! What only spherical covers have.

use scanfit::{CoverOptions, Error, Result};

use crate::array::copy_out;
use crate::cloud::scanfit_cloud;
use crate::handle::call;
use crate::options::{given, read_options, scanfit_options};
use crate::sized::Growing;
use crate::status::scanfit_status;

/// Switches of SCANFIT_METHOD_COVER, to be combined with |.
pub type scanfit_cover_flags = i32;

/// Leave out the graph cut, which removes the surface that outliers make.
pub const SCANFIT_COVER_NO_CUT: scanfit_cover_flags = 1;
/// Leave out the diffusion, which removes noise.
pub const SCANFIT_COVER_NO_DIFFUSION: scanfit_cover_flags = 2;
/// Diffuse across sharp edges too, which rounds them off.
pub const SCANFIT_COVER_ISOTROPIC: scanfit_cover_flags = 4;
/// The cut-only variant: no diffusion, and the mesh comes from tetrahedra instead of a grid.
pub const SCANFIT_COVER_TETRAHEDRA: scanfit_cover_flags = 8;

/// Options of SCANFIT_METHOD_COVER. Whatever is 0 has its default.
#[repr(C)]
pub struct scanfit_cover_options {
    /// Set by scanfit_cover_options_init.
    pub size: usize,
    /// How far a point may be from the plane of a sphere that holds it. By default it comes from
    /// the noise.
    pub tolerance: f64,
    /// How far the cut trusts the points, from 0.001 to 1000 times the default. More keeps thinner
    /// parts, and larger sheets of outliers.
    pub fidelity: f64,
    /// How strongly to diffuse, from 0.001 to 1000 times the default.
    pub smoothing: f64,
    /// The switches.
    pub flags: scanfit_cover_flags,
    /// Must be 0.
    pub reserved: i32,
}

// SAFETY: it begins with its size, and its fields are numbers.
unsafe impl Growing for scanfit_cover_options {}

/// Sets every field to its default. `size` is sizeof(scanfit_cover_options).
#[unsafe(no_mangle)]
pub unsafe extern "C" fn scanfit_cover_options_init(
    options: *mut scanfit_cover_options,
    size: usize,
) {
    // SAFETY: the header's contract.
    unsafe { Growing::init(options, size) }
}

/// # Safety
///
/// As for [`Growing::read`].
pub(crate) unsafe fn read_cover(options: *const scanfit_cover_options) -> Result<CoverOptions> {
    // SAFETY: the caller's promise.
    let from = unsafe { Growing::read(options) }?;
    if !(0..2 * SCANFIT_COVER_TETRAHEDRA).contains(&from.flags) || from.reserved != 0 {
        return Err(Error::InvalidArgument("a flag of the cover is unknown"));
    }
    let has = |flag| from.flags & flag != 0;
    let mut cover = CoverOptions::default();
    cover.tolerance = given(from.tolerance);
    cover.fidelity = given(from.fidelity).unwrap_or(cover.fidelity);
    cover.smoothing = given(from.smoothing).unwrap_or(cover.smoothing);
    cover.cut = !has(SCANFIT_COVER_NO_CUT);
    cover.diffusion = !has(SCANFIT_COVER_NO_DIFFUSION);
    cover.anisotropy = !has(SCANFIT_COVER_ISOTROPIC);
    cover.tetrahedra = has(SCANFIT_COVER_TETRAHEDRA);
    Ok(cover)
}

/// Writes how far SCANFIT_METHOD_COVER believes each point, from 0 to 1, in the cloud's order.
/// Outliers get nearly 0. It uses that method whichever `options` name; they may be NULL.
/// `capacity` must be at least scanfit_cloud_count.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn scanfit_cloud_confidences(
    cloud: Option<&scanfit_cloud>,
    options: *const scanfit_options,
    capacity: usize,
    confidences: *mut f32,
) -> scanfit_status {
    // SAFETY: the header's contract.
    call(cloud, |handle| unsafe {
        copy_out(&handle.cloud.confidences(&read_options(options)?)?, confidences, capacity)
    })
}
