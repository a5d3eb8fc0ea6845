//! Evaluating a spline or an atlas, and finding closest points on it.

use core::slice;

use bytemuck::{Pod, Zeroable};
use scanfit::{Curvature, Evaluations, Foot, Location, Result, Vectors};

use crate::array::{plain, plain_if_given, scanfit_array};
use crate::atlas::scanfit_atlas;
use crate::handle::{call, required};
use crate::sized::Growing;
use crate::spline::scanfit_spline;
use crate::status::scanfit_status;

/// Locations converted and evaluated at a time, on the stack.
pub(crate) const BATCH: usize = 32;

/// A place on a spline or an atlas.
#[repr(C)]
#[derive(Clone, Copy)]
pub struct scanfit_location {
    /// The first parameter: on a patch, from 0 to 1.
    pub u: f64,
    /// The second.
    pub v: f64,
    /// The index of the patch, or of the atlas's body.
    pub patch: u64,
}

// SAFETY: it is three numbers of one size, without padding.
unsafe impl Zeroable for scanfit_location {}
// SAFETY: as above.
unsafe impl Pod for scanfit_location {}

impl From<&scanfit_location> for Location {
    fn from(&scanfit_location { u, v, patch }: &scanfit_location) -> Self {
        Self { patch: patch.try_into().unwrap_or(u32::MAX), u, v }
    }
}

impl From<Location> for scanfit_location {
    fn from(Location { patch, u, v }: Location) -> Self {
        Self { u, v, patch: patch.into() }
    }
}

/// The arrays that scanfit_spline_evaluate fills: those that are not NULL. They must not overlap.
#[repr(C)]
pub struct scanfit_evaluations {
    /// Set by scanfit_evaluations_init.
    pub size: usize,
    /// 3 numbers for each location: the point.
    pub positions: *mut f64,
    /// 3 for each: the outward unit normal, or zeros where the derivatives span no plane.
    pub normals: *mut f64,
    /// 6 for each: the derivative by u, and that by v.
    pub derivatives: *mut f64,
    /// 9 for each: the second derivatives by uu, uv and vv.
    pub second_derivatives: *mut f64,
    /// 2 for each: the greater principal curvature, and the lesser. They are positive where the
    /// surface bends away from its normal: a ball of radius r has 1/r.
    pub curvatures: *mut f64,
    /// 3 for each: the unit tangent along which the curvature is the greater.
    pub directions: *mut f64,
}

// SAFETY: it begins with its size, and its fields are nullable pointers.
unsafe impl Growing for scanfit_evaluations {}

/// Sets every array to NULL. `size` is sizeof(scanfit_evaluations).
#[unsafe(no_mangle)]
pub unsafe extern "C" fn scanfit_evaluations_init(outputs: *mut scanfit_evaluations, size: usize) {
    // SAFETY: the header's contract.
    unsafe { Growing::init(outputs, size) }
}

/// Takes the next `count` entries off an array that may be absent.
fn next<'a, T>(rest: &mut Option<&'a mut [T]>, count: usize) -> Option<&'a mut [T]> {
    rest.as_mut()?.split_off_mut(..count)
}

/// Evaluates a spline at `count` locations. It allocates nothing, and runs on the calling thread.
/// On a knot, derivatives are those of the span that begins there.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn scanfit_spline_evaluate(
    spline: Option<&scanfit_spline>,
    count: usize,
    locations: *const scanfit_location,
    outputs: *const scanfit_evaluations,
) -> scanfit_status {
    // SAFETY: the header's contract.
    call(spline, |it| unsafe {
        evaluate(
            &|at| it.spline.check(at),
            &|at, to| it.spline.evaluate(at, to),
            count,
            locations,
            outputs,
        )
    })
}

/// Finds the closest point of a spline to each of `points`, and writes its location, its 3
/// coordinates and its distance, which is positive on the side of the normal. Any of the three
/// arrays may be NULL, and none may overlap another or `points`. A point that is not finite gets
/// NaN for its position and distance. It allocates nothing, and runs on the calling thread.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn scanfit_spline_closest(
    spline: Option<&scanfit_spline>,
    points: Option<&scanfit_array>,
    locations: *mut scanfit_location,
    positions: *mut f64,
    distances: *mut f64,
) -> scanfit_status {
    // SAFETY: the header's contract.
    call(spline, |it| unsafe {
        closest(
            &|points, feet| it.spline.closest(points, feet),
            points,
            locations,
            positions,
            distances,
        )
    })
}

/// As scanfit_spline_evaluate, with an atlas.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn scanfit_atlas_evaluate(
    atlas: Option<&scanfit_atlas>,
    count: usize,
    locations: *const scanfit_location,
    outputs: *const scanfit_evaluations,
) -> scanfit_status {
    // SAFETY: the header's contract.
    call(atlas, |it| unsafe {
        evaluate(
            &|at| it.atlas.check(at),
            &|at, to| it.atlas.evaluate(at, to),
            count,
            locations,
            outputs,
        )
    })
}

/// As scanfit_spline_closest, with an atlas.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn scanfit_atlas_closest(
    atlas: Option<&scanfit_atlas>,
    points: Option<&scanfit_array>,
    locations: *mut scanfit_location,
    positions: *mut f64,
    distances: *mut f64,
) -> scanfit_status {
    // SAFETY: the header's contract.
    call(atlas, |it| unsafe {
        closest(
            &|points, feet| it.atlas.closest(points, feet),
            points,
            locations,
            positions,
            distances,
        )
    })
}

/// # Safety
///
/// The arguments must be as [`scanfit_spline_evaluate`] asks.
unsafe fn evaluate(
    check: &impl Fn(&Location) -> Result<()>,
    fill: &impl Fn(&[Location], &mut Evaluations) -> Result<()>,
    count: usize,
    locations: *const scanfit_location,
    outputs: *const scanfit_evaluations,
) -> Result<()> {
    // SAFETY: the caller's promise.
    unsafe {
        let to = Growing::read(required((!outputs.is_null()).then_some(outputs))?)?;
        if count == 0 {
            return Ok(());
        }
        let locations = plain(locations, count)?;
        locations.iter().try_for_each(|location| check(&location.into()))?;
        let mut positions = plain_if_given(to.positions.cast(), count)?;
        let mut normals = plain_if_given(to.normals.cast(), count)?;
        let mut derivatives = plain_if_given(to.derivatives.cast(), count)?;
        let mut seconds = plain_if_given(to.second_derivatives.cast(), count)?;
        let mut curvatures = plain_if_given(to.curvatures.cast::<[f64; 2]>(), count)?;
        let mut directions = plain_if_given(to.directions.cast::<[f64; 3]>(), count)?;

        let (mut batch, mut bends) = ([Location::default(); BATCH], [Curvature::default(); BATCH]);
        for locations in locations.chunks(BATCH) {
            let (count, mut outputs) = (locations.len(), Evaluations::default());
            batch.iter_mut().zip(locations).for_each(|(slot, location)| *slot = location.into());
            outputs.positions = next(&mut positions, count);
            outputs.normals = next(&mut normals, count);
            outputs.derivatives = next(&mut derivatives, count);
            outputs.second_derivatives = next(&mut seconds, count);
            outputs.curvatures =
                (curvatures.is_some() || directions.is_some()).then(|| &mut bends[..count]);
            fill(&batch[..count], &mut outputs)?;
            for (pair, bend) in next(&mut curvatures, count).into_iter().flatten().zip(&bends) {
                *pair = [bend.max, bend.min];
            }
            for (tangent, bend) in next(&mut directions, count).into_iter().flatten().zip(&bends) {
                *tangent = bend.direction;
            }
        }
        Ok(())
    }
}

/// # Safety
///
/// The arguments must be as [`scanfit_spline_closest`] asks.
unsafe fn closest(
    find: &impl Fn(&Vectors, &mut [Foot]) -> Result<()>,
    points: Option<&scanfit_array>,
    locations: *mut scanfit_location,
    positions: *mut f64,
    distances: *mut f64,
) -> Result<()> {
    // SAFETY: the caller's promise.
    unsafe {
        let points = required(points)?.view()?;
        let mut locations = plain_if_given(locations, points.len())?;
        let mut positions = plain_if_given(positions.cast::<[f64; 3]>(), points.len())?;
        let mut distances = plain_if_given(distances, points.len())?;
        for (index, point) in points.iter().enumerate() {
            let mut foot = Foot::default();
            find(&Vectors::new(&[point]), slice::from_mut(&mut foot))?;
            if let Some(locations) = &mut locations {
                locations[index] = foot.location.into();
            }
            if let Some(positions) = &mut positions {
                positions[index] = foot.position;
            }
            if let Some(distances) = &mut distances {
                distances[index] = foot.distance;
            }
        }
        Ok(())
    }
}
