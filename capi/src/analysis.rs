//! The analysis handle.

use core::mem::MaybeUninit;

use scanfit::runtime::{Buffer, Shared};
use scanfit::{Analysis, AnalysisOptions, Component, Error, Region, Result, Vectors};

use crate::array::{plain_mut, scanfit_array};
use crate::cloud::scanfit_cloud;
use crate::handle::{Handle, Home, call, required};
use crate::options::given;
use crate::sized::Growing;
use crate::status::scanfit_status;

/// A scan, taken apart into components and outliers at a scale epsilon.
pub struct scanfit_analysis {
    home: Shared<Home>,
    analysis: Analysis,
}

impl Handle for scanfit_analysis {
    fn home(&self) -> &Shared<Home> {
        &self.home
    }
}

/// Where a place is with respect to a scan's components.
pub type scanfit_region = i32;

/// Further than epsilon from them, and connected to infinity.
pub const SCANFIT_REGION_EXTERIOR: scanfit_region = 0;
/// Within epsilon of one.
pub const SCANFIT_REGION_NEIGHBOURING: scanfit_region = 1;
/// Further than epsilon from them, and enclosed by one.
pub const SCANFIT_REGION_INTERIOR: scanfit_region = 2;

/// The label of a point that is in no component.
pub const SCANFIT_OUTLIER: i32 = -1;

/// Options of an analysis. Whatever is 0 is estimated from the data.
#[repr(C)]
pub struct scanfit_analysis_options {
    /// Set by scanfit_analysis_options_init.
    pub size: usize,
    /// Epsilon, the same everywhere. Points under 1.5 times this apart are in one component, and a
    /// gap of over twice this parts two. By default it follows the sampling.
    pub scale: f64,
    /// A component with fewer points is outliers. By default its shape counts too.
    pub min_points: usize,
}

// SAFETY: it begins with its size, and its fields are numbers.
unsafe impl Growing for scanfit_analysis_options {}

/// Sets every field to its default. `size` is sizeof(scanfit_analysis_options).
#[unsafe(no_mangle)]
pub unsafe extern "C" fn scanfit_analysis_options_init(
    options: *mut scanfit_analysis_options,
    size: usize,
) {
    // SAFETY: the header's contract.
    unsafe { Growing::init(options, size) }
}

/// A connected part of a scan, measured at the scale epsilon.
#[repr(C)]
pub struct scanfit_component {
    /// Set by scanfit_component_init.
    pub size: usize,
    /// The points of the cloud in it.
    pub points: usize,
    /// What it encloses; 0 if it is open.
    pub volume: f64,
    /// The area of the surface that it samples.
    pub area: f64,
    /// The low corner of its bounding box.
    pub min: [f64; 3],
    /// The high corner.
    pub max: [f64; 3],
    /// 1 if it encloses space. One that has a gap wider than twice epsilon, or is thinner, has 0.
    pub closed: usize,
}

// SAFETY: it begins with its size, and its fields are numbers.
unsafe impl Growing for scanfit_component {}

/// Readies a component to be filled. `size` is sizeof(scanfit_component).
#[unsafe(no_mangle)]
pub unsafe extern "C" fn scanfit_component_init(component: *mut scanfit_component, size: usize) {
    // SAFETY: the header's contract.
    unsafe { Growing::init(component, size) }
}

/// Finds a cloud's components and outliers, and measures each component. `options` may be NULL.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn scanfit_analysis_create(
    cloud: Option<&scanfit_cloud>,
    options: *const scanfit_analysis_options,
    analysis: Option<&mut MaybeUninit<*mut scanfit_analysis>>,
) -> scanfit_status {
    call(cloud, |handle| {
        // SAFETY: the header's contract.
        let (out, from) = (required(analysis)?, unsafe { Growing::read(options) }?);
        let mut options = AnalysisOptions::default();
        (options.scale, options.min_points) = (given(from.scale), given(from.min_points));
        let analysis = handle.cloud.analyse(&options)?;
        scanfit_analysis { home: handle.home.clone(), analysis }.give(out)
    })
}

/// Frees an analysis.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn scanfit_analysis_free(analysis: *mut scanfit_analysis) {
    // SAFETY: the header's contract.
    unsafe { Handle::free(analysis) }
}

/// Epsilon where the scan is typically sampled; 0 for NULL.
#[unsafe(no_mangle)]
pub extern "C" fn scanfit_analysis_scale(analysis: Option<&scanfit_analysis>) -> f64 {
    analysis.map_or(0.0, |handle| handle.analysis.scale())
}

/// The number of components that are not outliers; 0 for NULL.
#[unsafe(no_mangle)]
pub extern "C" fn scanfit_analysis_component_count(analysis: Option<&scanfit_analysis>) -> usize {
    analysis.map_or(0, |handle| handle.analysis.components().len())
}

/// Fills in the component with this index. The one with the most points is 0.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn scanfit_analysis_component(
    analysis: Option<&scanfit_analysis>,
    index: usize,
    component: *mut scanfit_component,
) -> scanfit_status {
    call(analysis, |handle| {
        let found = handle.analysis.components().get(index);
        let &Component { points, closed, volume, area, min, max, .. } =
            found.ok_or(Error::InvalidArgument("there is no component with that index"))?;
        let closed = closed.into();
        let found = scanfit_component { size: 0, points, volume, area, min, max, closed };
        // SAFETY: the header's contract.
        unsafe { found.write(component) }
    })
}

/// Writes, for each of `points`, the component of the nearest point of the scan, or
/// SCANFIT_OUTLIER if that is an outlier or further than epsilon. Given the positions that the
/// cloud was made from, this says which to keep. It takes 8 bytes a point meanwhile.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn scanfit_analysis_labels(
    analysis: Option<&scanfit_analysis>,
    points: Option<&scanfit_array>,
    labels: *mut i32,
) -> scanfit_status {
    let number = |label: Option<u32>| label.map_or(SCANFIT_OUTLIER, u32::cast_signed);
    // SAFETY: the header's contract.
    unsafe { answer(analysis, points, labels, Analysis::labels, number) }
}

/// Writes the region of each of `points`, to about half of epsilon. It takes a byte a point
/// meanwhile.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn scanfit_analysis_regions(
    analysis: Option<&scanfit_analysis>,
    points: Option<&scanfit_array>,
    regions: *mut scanfit_region,
) -> scanfit_status {
    let number = |region| match region {
        Region::Exterior => SCANFIT_REGION_EXTERIOR,
        Region::Neighbouring => SCANFIT_REGION_NEIGHBOURING,
        Region::Interior => SCANFIT_REGION_INTERIOR,
    };
    // SAFETY: the header's contract.
    unsafe { answer(analysis, points, regions, Analysis::regions, number) }
}

/// # Safety
///
/// `points` must be as described, and `out` writable for as many numbers.
unsafe fn answer<T: Copy>(
    analysis: Option<&scanfit_analysis>,
    points: Option<&scanfit_array>,
    out: *mut i32,
    ask: fn(&Analysis, &Vectors) -> Result<Buffer<T>>,
    number: impl Fn(T) -> i32,
) -> scanfit_status {
    // SAFETY: the caller's promise.
    call(analysis, |handle| unsafe {
        let answers = ask(&handle.analysis, &required(points)?.view()?)?;
        if !answers.is_empty() {
            let slots = plain_mut(out, answers.len())?.iter_mut();
            slots.zip(&answers).for_each(|(slot, &answer)| *slot = number(answer));
        }
        Ok(())
    })
}
