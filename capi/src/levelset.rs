//! Options of the level-set methods, and the distance to a scan.

use core::mem::MaybeUninit;

use scanfit::{DistanceOptions, Error, LevelSetOptions, Result};

use crate::array::scanfit_array;
use crate::cloud::scanfit_cloud;
use crate::field::scanfit_field;
use crate::handle::{Handle, call, required};
use crate::options::given;
use crate::sized::Growing;
use crate::status::scanfit_status;

/// Options of SCANFIT_METHOD_LEVEL_SET and SCANFIT_METHOD_OFFSET. Whatever is 0 has its default.
#[repr(C)]
pub struct scanfit_level_set_options {
    /// Set by scanfit_level_set_options_init.
    pub size: usize,
    /// The exponent of the weighted area. With 1 the surface is stiff and smooth, and the greater
    /// it is, the less the surface sags between the data. By default 2, or 8 for curves.
    pub power: i32,
    /// The most steps of the minimal-surface flow on each grid; by default 100. -1 takes none,
    /// which leaves the result of convection.
    pub steps: i32,
    /// How far the surface of SCANFIT_METHOD_OFFSET is from the data. By default it follows the
    /// sampling.
    pub offset: f64,
    /// Up to 16 places that are outside, each with the open space that it is in.
    pub exterior_seeds: scanfit_array,
    /// Not 0 to use every point, outliers too.
    pub keep_outliers: i32,
    /// Must be 0.
    pub reserved: i32,
}

// SAFETY: it begins with its size, and its fields are numbers and nullable pointers.
unsafe impl Growing for scanfit_level_set_options {}

/// Sets every field to its default. `size` is sizeof(scanfit_level_set_options).
#[unsafe(no_mangle)]
pub unsafe extern "C" fn scanfit_level_set_options_init(
    options: *mut scanfit_level_set_options,
    size: usize,
) {
    // SAFETY: the header's contract.
    unsafe { Growing::init(options, size) }
}

/// # Safety
///
/// As for [`Growing::read`], and the seeds must be as described.
pub(crate) unsafe fn read_level_set(
    options: *const scanfit_level_set_options,
) -> Result<LevelSetOptions> {
    // SAFETY: the caller's promise.
    let from = unsafe { Growing::read(options) }?;
    if from.power < 0 || from.steps < -1 {
        return Err(Error::InvalidArgument("the power is negative, or the steps are below -1"));
    }
    if from.reserved != 0 {
        return Err(Error::InvalidArgument("a reserved field is not 0"));
    }
    let mut options = LevelSetOptions::default();
    options.power = given(from.power.unsigned_abs());
    options.steps = given(from.steps).map(|steps| steps.max(0) as usize);
    options.offset = given(from.offset);
    options.keep_outliers = from.keep_outliers != 0;
    // SAFETY: the caller's promise.
    if let Some(seeds) = unsafe { from.exterior_seeds.view_if_given() }? {
        seeds.iter().try_for_each(|seed| options.add_exterior_seed(seed))?;
    }
    Ok(options)
}

/// Options of scanfit_field_distance. Whatever is 0 has its default.
#[repr(C)]
pub struct scanfit_distance_options {
    /// Set by scanfit_distance_options_init.
    pub size: usize,
    /// The width of a cell of the grid; by default about the spacing of the points.
    pub cell: f64,
    /// Greater distances are given as this one, and cost nothing. Without it the grid fills the
    /// data's bounding box, and the field is NaN from a few cells beyond.
    pub cutoff: f64,
}

// SAFETY: it begins with its size, and its fields are numbers.
unsafe impl Growing for scanfit_distance_options {}

/// Sets every field to its default. `size` is sizeof(scanfit_distance_options).
#[unsafe(no_mangle)]
pub unsafe extern "C" fn scanfit_distance_options_init(
    options: *mut scanfit_distance_options,
    size: usize,
) {
    // SAFETY: the header's contract.
    unsafe { Growing::init(options, size) }
}

/// Makes the unsigned distance to a cloud's points, segments and triangles, on a grid of 4 bytes
/// a node. At the nodes it is exact within two cells of the data. `options` may be NULL.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn scanfit_field_distance(
    cloud: Option<&scanfit_cloud>,
    options: *const scanfit_distance_options,
    field: Option<&mut MaybeUninit<*mut scanfit_field>>,
) -> scanfit_status {
    call(cloud, |handle| {
        // SAFETY: the header's contract.
        let (out, from) = (required(field)?, unsafe { Growing::read(options) }?);
        let mut options = DistanceOptions::default();
        (options.cell, options.cutoff) = (given(from.cell), given(from.cutoff));
        scanfit_field { home: handle.home.clone(), field: handle.cloud.distance(&options)? }
            .give(out)
    })
}
