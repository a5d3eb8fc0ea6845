//! An atlas's charts, other parametrisations, and the maps between them.

use core::mem::MaybeUninit;

use scanfit::{Error, Location, Parametrisation, Result};

use crate::array::{fill_out, plain, plain_mut};
use crate::atlas::scanfit_atlas;
use crate::evaluation::{BATCH, scanfit_location};
use crate::handle::{Handle, call, required};
use crate::mesh::scanfit_mesh;
use crate::sized::Growing;
use crate::status::scanfit_status;

/// One chart of an atlas.
#[repr(C)]
pub struct scanfit_chart {
    /// Set by scanfit_chart_init.
    pub size: usize,
    /// The middle of the chart, whose `patch` is its body.
    pub centre: scanfit_location,
    /// The degree of its polynomial.
    pub degree: usize,
    /// How many other charts it overlaps.
    pub overlaps: usize,
}

// SAFETY: it begins with its size, and its fields are numbers.
unsafe impl Growing for scanfit_chart {}

/// A kind of coordinates on an atlas.
pub type scanfit_coordinates = i32;

/// The domain's own, which scanfit_atlas_evaluate takes.
pub const SCANFIT_COORDINATES_DOMAIN: scanfit_coordinates = 0;
/// The unit disc of a chart.
pub const SCANFIT_COORDINATES_CHART: scanfit_coordinates = 1;
/// The unit square, laid between four locations. Straight lines become geodesics of the domain.
pub const SCANFIT_COORDINATES_QUAD: scanfit_coordinates = 2;

/// Coordinates (u, v) on all or a part of a body of an atlas. Start from all zeros.
#[repr(C)]
pub struct scanfit_parametrisation {
    /// Which.
    pub kind: scanfit_coordinates,
    /// The index of a chart.
    pub chart: u32,
    /// The corners of a quad, counter-clockwise from (0, 0). They must be convex in the domain. On a
    /// body with handles, each stands for its copy nearest to the one before.
    pub corners: [scanfit_location; 4],
}

impl scanfit_parametrisation {
    fn convert(&self) -> Result<Parametrisation> {
        match self.kind {
            SCANFIT_COORDINATES_DOMAIN => Ok(Parametrisation::Domain),
            SCANFIT_COORDINATES_CHART => Ok(Parametrisation::Chart(self.chart as usize)),
            SCANFIT_COORDINATES_QUAD => {
                Ok(Parametrisation::Quad(self.corners.each_ref().map(Into::into)))
            }
            _ => Err(Error::InvalidArgument("the kind of parametrisation is unknown")),
        }
    }
}

/// Sets every field to 0. `size` is sizeof(scanfit_chart).
#[unsafe(no_mangle)]
pub unsafe extern "C" fn scanfit_chart_init(chart: *mut scanfit_chart, size: usize) {
    // SAFETY: the header's contract.
    unsafe { Growing::init(chart, size) }
}

/// The number of charts, which are numbered body by body; 0 for NULL.
#[unsafe(no_mangle)]
pub extern "C" fn scanfit_atlas_chart_count(atlas: Option<&scanfit_atlas>) -> usize {
    atlas.map_or(0, |handle| handle.atlas.chart_count())
}

/// Fills an initialised `chart` with the chart of this index.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn scanfit_atlas_chart(
    atlas: Option<&scanfit_atlas>,
    index: usize,
    chart: *mut scanfit_chart,
) -> scanfit_status {
    call(atlas, |handle| {
        let own = handle.atlas.chart(index);
        let own = own.ok_or(Error::InvalidArgument("the index is past the last chart"))?;
        let overlaps = handle.atlas.overlaps(index)?.len();
        let own =
            scanfit_chart { size: 0, centre: own.centre.into(), degree: own.degree, overlaps };
        // SAFETY: the header's contract.
        unsafe { own.write(chart) }
    })
}

/// Writes the other charts that a chart overlaps, in ascending order. `capacity` must be at least
/// the chart's `overlaps`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn scanfit_atlas_overlaps(
    atlas: Option<&scanfit_atlas>,
    index: usize,
    capacity: usize,
    charts: *mut u32,
) -> scanfit_status {
    // SAFETY: the header's contract.
    call(atlas, |handle| unsafe {
        fill_out(handle.atlas.overlaps(index)?.iter().copied(), charts, capacity)
    })
}

/// Changes the coordinates of `count` locations, in place, from one parametrisation to another:
/// between two charts, that is their transition function. NULL for either means the domain. A
/// location that is not in both gets NaN for u and v. Its `patch` is the body, and is read only if
/// `from` is the domain. It allocates nothing, and runs on the calling thread.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn scanfit_atlas_map(
    atlas: Option<&scanfit_atlas>,
    from: Option<&scanfit_parametrisation>,
    to: Option<&scanfit_parametrisation>,
    count: usize,
    locations: *mut scanfit_location,
) -> scanfit_status {
    call(atlas, |handle| {
        let [from, to] =
            [from, to].map(|it| it.map_or(Ok(Parametrisation::Domain), |it| it.convert()));
        let (from, to, mut batch) = (from?, to?, [Location::default(); BATCH]);
        // SAFETY: the header's contract.
        let locations = if count == 0 { &mut [] } else { unsafe { plain_mut(locations, count) }? };
        if from == Parametrisation::Domain {
            locations.iter().try_for_each(|location| handle.atlas.check(&location.into()))?;
        }
        locations.chunks_mut(BATCH).try_for_each(|locations| {
            batch.iter_mut().zip(&*locations).for_each(|(slot, location)| *slot = location.into());
            handle.atlas.map(&from, &to, &mut batch[..locations.len()])?;
            locations.iter_mut().zip(batch).for_each(|(slot, location)| *slot = location.into());
            Ok(())
        })
    })
}

/// As scanfit_atlas_tessellate, with texture coordinates for scanfit_mesh_texture_coordinates and
/// for OBJ. The unit square is cut into k by k tiles, as few as give each of `count` charts or quads
/// one, row by row from (0, 0). A face takes the coordinates of the region that it is deepest in, if
/// any holds all of it. If `count` is 0, `regions` may be NULL, and every chart gets a tile.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn scanfit_atlas_texture(
    atlas: Option<&scanfit_atlas>,
    chord: f64,
    count: usize,
    regions: *const scanfit_parametrisation,
    mesh: Option<&mut MaybeUninit<*mut scanfit_mesh>>,
) -> scanfit_status {
    call(atlas, |handle| {
        // SAFETY: the header's contract.
        let given = if count == 0 { &[] } else { unsafe { plain(regions, count) }? };
        let (out, mut regions) = (required(mesh)?, handle.home.context.with_capacity(count)?);
        given.iter().try_for_each(|region| regions.push(region.convert()?))?;
        scanfit_mesh::unreported(&handle.home, handle.atlas.texture(chord, &regions)?).give(out)
    })
}

/// Writes (u, v) for each corner of each face: 6 numbers a face, which are NaN if it has none.
/// `capacity` is the number of faces that there is room for, and must be at least
/// scanfit_mesh_face_count.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn scanfit_mesh_texture_coordinates(
    mesh: Option<&scanfit_mesh>,
    capacity: usize,
    coordinates: *mut f32,
) -> scanfit_status {
    call(mesh, |handle| {
        let own =
            |face| handle.mesh.texture_coordinates().map_or([[f32::NAN; 2]; 3], |all| all[face]);
        // SAFETY: the header's contract.
        unsafe { fill_out((0..handle.mesh.faces().len()).map(own), coordinates.cast(), capacity) }
    })
}
