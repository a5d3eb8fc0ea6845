//! Options of a reconstruction.

use scanfit::{Error, Method, Options, Result, Surface};

use crate::atlas::{read_charts, scanfit_chart_options};
use crate::cover::{read_cover, scanfit_cover_options};
use crate::levelset::{read_level_set, scanfit_level_set_options};
use crate::sized::Growing;

/// How to reconstruct.
pub type scanfit_method = i32;

/// The best that the library has. Its results may improve from release to release.
pub const SCANFIT_METHOD_AUTO: scanfit_method = 0;
/// Tangent planes (Hoppe et al. 1992).
pub const SCANFIT_METHOD_HOPPE: scanfit_method = 1;
/// A weighted minimal surface (Zhao and Osher 2002). It needs no normals, and is always closed.
pub const SCANFIT_METHOD_LEVEL_SET: scanfit_method = 2;
/// Spherical covers (Nagai 2009), for scans with noise, outliers and gaps.
pub const SCANFIT_METHOD_COVER: scanfit_method = 3;
/// A closed C3 surface of a known genus (report WUCSE-2006-29), for anatomy and contours. Its normals
/// are those of neighbourhood rings. It has no field: see scanfit_atlas_fit.
pub const SCANFIT_METHOD_CHARTS: scanfit_method = 4;
/// The exterior contour of the distance to the data: a quick look, or an offset surface.
pub const SCANFIT_METHOD_OFFSET: scanfit_method = 5;

/// What to do about gaps in the scan.
pub type scanfit_surface = i32;

/// Fill the gaps that the sampling explains, and keep real boundaries.
pub const SCANFIT_SURFACE_AUTO: scanfit_surface = 0;
/// Fill every gap.
pub const SCANFIT_SURFACE_CLOSED: scanfit_surface = 1;
/// Fill no gap.
pub const SCANFIT_SURFACE_OPEN: scanfit_surface = 2;

/// Options of a reconstruction. Whatever is 0 is estimated from the data.
#[repr(C)]
pub struct scanfit_options {
    /// Set by scanfit_options_init.
    pub size: usize,
    /// How to reconstruct.
    pub method: scanfit_method,
    /// What to do about gaps.
    pub surface: scanfit_surface,
    /// The points that a tangent plane is fitted to, from 3 to 512: Hoppe's k.
    pub neighbours: usize,
    /// How far the surface may be from the nearest point: Hoppe's rho + delta. Wider gaps stay
    /// open. It cannot go with SCANFIT_SURFACE_CLOSED.
    pub reach: f64,
    /// The width of a cell of the contouring grid, which is about the length of a mesh edge.
    pub cell: f64,
    /// Simplify the mesh to at most this many triangles, as far as its topology allows.
    pub triangles: usize,
    /// Simplify the mesh for as long as all its vertices stay within this distance of the result.
    /// With `triangles` too, whichever is reached first stops it.
    pub tolerance: f64,
    /// What only the level-set and offset methods take, or NULL.
    pub level_set: *const scanfit_level_set_options,
    /// What only SCANFIT_METHOD_COVER takes, or NULL.
    pub cover: *const scanfit_cover_options,
    /// What only SCANFIT_METHOD_CHARTS takes, or NULL.
    pub charts: *const scanfit_chart_options,
}

// SAFETY: it begins with its size, and its fields are numbers and nullable pointers.
unsafe impl Growing for scanfit_options {}

/// Sets every field to its default. `size` is sizeof(scanfit_options).
#[unsafe(no_mangle)]
pub unsafe extern "C" fn scanfit_options_init(options: *mut scanfit_options, size: usize) {
    // SAFETY: the header's contract.
    unsafe { Growing::init(options, size) }
}

/// `None` for zero, which stands for a default.
pub(crate) fn given<T: Default + PartialEq>(value: T) -> Option<T> {
    (value != T::default()).then_some(value)
}

/// # Safety
///
/// As for [`Growing::read`].
pub(crate) unsafe fn read_options(options: *const scanfit_options) -> Result<Options> {
    // SAFETY: the caller's promise.
    let from = unsafe { Growing::read(options) }?;
    let mut options = Options::default();
    options.method = match from.method {
        SCANFIT_METHOD_AUTO => Method::Auto,
        SCANFIT_METHOD_HOPPE => Method::Hoppe,
        SCANFIT_METHOD_LEVEL_SET => Method::LevelSet,
        SCANFIT_METHOD_OFFSET => Method::Offset,
        SCANFIT_METHOD_COVER => Method::Cover,
        SCANFIT_METHOD_CHARTS => Method::Charts,
        _ => return Err(Error::InvalidArgument("the method is unknown")),
    };
    options.surface = match from.surface {
        SCANFIT_SURFACE_AUTO => Surface::Auto,
        SCANFIT_SURFACE_CLOSED => Surface::Closed,
        SCANFIT_SURFACE_OPEN => Surface::Open,
        _ => return Err(Error::InvalidArgument("the kind of surface is unknown")),
    };
    options.neighbours = given(from.neighbours);
    options.reach = given(from.reach);
    options.cell = given(from.cell);
    options.triangles = given(from.triangles);
    options.tolerance = given(from.tolerance);
    // SAFETY: the caller's promise.
    options.level_set = unsafe { read_level_set(from.level_set) }?;
    // SAFETY: the caller's promise.
    options.cover = unsafe { read_cover(from.cover) }?;
    // SAFETY: the caller's promise.
    options.charts = unsafe { read_charts(from.charts) }?;
    Ok(options)
}
