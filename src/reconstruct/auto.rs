//! The steps of the default method, and the sizes that its mesh goes by.

use core::f32::consts::PI;

use super::field::{Field, Kind};
use super::{Draft, Options, Settings};
use crate::blend::{BlendedField, Fits, Sites, drop_strays, fit_quadrics, orient};
use crate::cloud::Cloud;
use crate::field::{Local, OrientedPoints, contour, without_thin_handles};
use crate::math::{Triangle, Vec3, quantile, square, survey};
use crate::mesh::{Footing, Mesh, Support, adapt, refine};
use crate::runtime::{Buffer, Job, Result};

/// The cell that a site asks for, over the radius of its fit and over that of its neighbourhood,
/// whichever is less. Coarser cells would miss the walls and edges that the fits resolve.
const CELL: (f32, f32) = (0.38, 0.5);

/// The share of the sites whose wish may be finer than the cell.
const FINER: f32 = 0.3;

/// The most cells on the surface for each point, and the fewest in all.
const CELLS: (f32, f32) = (1.2, 3000.0);

/// How far faces may stray from the field, over a neighbourhood's radius and over the noise,
/// whichever is more: either is well below the field's own error.
const TOLERANCE: (f32, f32) = (0.003, 0.055);

/// Where the points are denser than the grid, their gaps and rims are judged at this many cells.
const LEAST_RADIUS: f32 = 1.4;

/// A part with less area than this many neighbourhoods comes from a misfit or two.
const SPECK: f32 = 1.5;

/// A strut or tunnel less than this many radii round has too few points on it to be believed.
const THINNEST_HANDLE: f32 = 4.5;

/// The distances from the nearest site, in its radii, beyond which a vertex may be bent with a gap,
/// has no tangent plane to trust, and is in a gap.
const GAPS: [f32; 3] = [0.45, 0.7, 1.0];

/// Vertices to a work item.
const CHUNK: usize = 2048;

pub(super) fn mesh(job: &Job, cloud: &Cloud, options: &Options) -> Result<Draft> {
    let (mut field, fits) = blended_field(job, cloud, options)?;
    let scales = job.collect(fits.scales().zip(&field.points.radii).map(Scale::new))?;
    drop(fits);
    let cell = options.cell_or(cloud, estimate_cell(job, cloud, &field.points, &scales)?)?;
    field.points.least_radius = LEAST_RADIUS * cell;

    job.stage(c"contouring")?;
    let mut mesh = rough_mesh(job, cloud, &field, cell)?;

    job.stage(c"refining")?;
    let support = |vertex: &Vec3, site: &mut usize| support(&field, &scales, cell, vertex, site);
    let mut supports = job.filled(mesh.points.len(), Support::default())?;
    job.for_each(
        mesh.points.chunks(CHUNK).zip(supports.chunks_mut(CHUNK)),
        |(vertices, supports)| {
            let mut site = 0;
            vertices
                .iter()
                .zip(supports)
                .for_each(|(vertex, slot)| *slot = support(vertex, &mut site));
        },
    )?;
    refine(job, &mut mesh, &mut supports, support)?;
    drop((field, scales));

    let tree = adapt(job, &mut mesh, cell, &supports)?;
    Ok((mesh, tree, Settings::of_local_fits(cloud, options, cell)))
}

pub(super) fn field(job: &Job, cloud: &Cloud, options: &Options) -> Result<Field> {
    let kind = Kind::Blend(blended_field(job, cloud, options)?.0);
    Ok(Field { context: cloud.context().clone(), frame: cloud.frame, kind })
}

pub(super) fn normals(job: &Job, cloud: &Cloud, options: &Options) -> Result<Buffer<Vec3>> {
    let field = blended_field(job, cloud, options)?.0;
    job.map(cloud.points().len(), 1024, |index| {
        let point = &cloud.points()[index];
        let nearest = field.points.tree.nearest(point, 0).0;
        field
            .local(point, nearest)
            .gradient
            .try_normalize(0.1)
            .unwrap_or(field.points.normals[nearest])
    })
}

fn blended_field(job: &Job, cloud: &Cloud, options: &Options) -> Result<(BlendedField, Fits)> {
    job.stage(c"picking sites")?;
    let mut sites = drop_strays(job, cloud, Sites::pick(job, cloud, options.neighbours)?)?;
    job.stage(c"fitting quadrics")?;
    let mut fits = fit_quadrics(job, cloud, &mut sites)?;
    job.stage(c"orienting")?;
    let points = orient(job, cloud, sites, &mut fits)?;
    Ok((BlendedField::new(job, points, &fits, options.reach_in(cloud))?, fits))
}

/// What a site asks of the mesh round it.
struct Scale {
    cell: f32,
    tolerance: f32,
}

impl Scale {
    fn new(((fitted, noise), &radius): ((f32, f32), &f32)) -> Self {
        Self {
            cell: (CELL.0 * fitted).min(CELL.1 * radius),
            tolerance: (TOLERANCE.0 * radius).max(TOLERANCE.1 * noise),
        }
    }
}

fn estimate_cell(
    job: &Job,
    cloud: &Cloud,
    points: &OrientedPoints,
    scales: &[Scale],
) -> Result<f32> {
    let cell = quantile(
        &mut job.collect(survey(scales.len(), 4000).map(|site| scales[site].cell))?,
        FINER,
    );
    let with_cells = |count: f32| libm::sqrtf(points.area() / count);
    Ok(cell.max(with_cells(CELLS.0 * cloud.points().len() as f32)).min(with_cells(CELLS.1)))
}

fn rough_mesh(job: &Job, cloud: &Cloud, field: &BlendedField, cell: f32) -> Result<Mesh> {
    let points = &field.points;
    let longest = |vertex: &Vec3| THINNEST_HANDLE * points.radius_near(vertex);
    without_thin_handles(job, field, cell, longest, |field| {
        let overhangs = |face: &Triangle| points.overhangs(&face.centroid());
        let mut mesh = contour(job, cloud.frame, field, cell, points.points(), overhangs)?;
        mesh.drop_specks(job, |vertex| SPECK * PI * square(points.radius_near(vertex)))?;
        Ok(mesh)
    })
}

/// What the field says of a vertex. `site` is a guess at the nearest, and is put right.
fn support(
    field: &BlendedField,
    scales: &[Scale],
    cell: f32,
    vertex: &Vec3,
    site: &mut usize,
) -> Support {
    let points = &field.points;
    let squared;
    (*site, squared) = points.tree.nearest(vertex, *site);
    let gap = libm::sqrtf(squared) / points.radius(*site);
    let Local { value, gradient, .. } = field.local(vertex, *site);
    let slope = gradient.norm();
    // A short gradient is the mean of planes that disagree.
    let is_trusted = gap < GAPS[1] && slope > 0.7 && value.abs() < 0.5 * cell;
    Support {
        footing: [Footing::Firm, Footing::Weak, Footing::None]
            [usize::from(gap > GAPS[0]) + usize::from(gap > GAPS[2])],
        tangent: is_trusted.then(|| (gradient / slope, value / slope)),
        tolerance: scales[*site].tolerance,
        detail: scales[*site].cell,
    }
}
