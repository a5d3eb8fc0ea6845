//! The steps of the default method.

use core::f32::consts::PI;

use super::field::{Field, Kind};
use super::{Draft, Options, Settings, Surface};
use crate::blend::{BlendedField, Fits, Sites, drop_strays, fit_quadrics, orient};
use crate::cloud::Cloud;
use crate::field::{OrientedPoints, Pointwise, contour};
use crate::math::{Vec3, quantile, square};
use crate::mesh::{Support, adapt};
use crate::runtime::{Buffer, Job, Result};

pub(super) fn mesh(job: &Job, cloud: &Cloud, options: &Options) -> Result<Draft> {
    let (field, fits) = blended_field(job, cloud, options)?;
    let points = &field.points;
    let cell = options.cell_or(cloud, estimate_cell(job, cloud, points, &fits)?)?;
    let tolerances = fits
        .scales()
        .zip(&points.radii)
        .map(|((_, noise), radius)| (0.003 * radius).max(0.04 * noise));
    let tolerances = job.collect(tolerances)?;
    drop(fits);

    job.stage(c"contouring")?;
    let mut mesh = contour(job, cloud.frame, &field, cell, points.points(), |face| {
        points.overhangs(&face.centroid())
    })?;
    mesh.drop_specks(job, |vertex| 1.5 * PI * square(points.radius_near(vertex)))?;
    let tree = adapt(job, &mut mesh, cell, |vertex, outward, site| {
        *site = points.tree.nearest(vertex, *site).0;
        let (value, gradient) = field.at::<true>(vertex, *site);
        let slope = gradient.norm();
        let is_trusted = gradient.dot(outward) > 0.0 && slope > 0.7 && value.abs() < 0.5 * cell;
        Support {
            tangent: is_trusted.then(|| (gradient / slope, value / slope)),
            tolerance: tolerances[*site],
        }
    })?;
    Ok((
        mesh,
        tree,
        Settings { cell: Some(cloud.frame.length_to_world(cell)), ..Settings::default() },
    ))
}

fn estimate_cell(job: &Job, cloud: &Cloud, points: &OrientedPoints, fits: &Fits) -> Result<f32> {
    let stride = 1 + points.radii.len() / 4000;
    let wanted = fits
        .scales()
        .zip(&points.radii)
        .map(|((fitted, _), radius)| (0.35 * fitted).min(0.5 * radius));
    let cell = quantile(&mut job.collect(wanted.step_by(stride))?, 0.3);
    let with_cells = |count: f32| libm::sqrtf(points.area() / count);
    Ok(cell.max(with_cells(2.0 * cloud.points().len() as f32)).min(with_cells(3000.0)))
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
        field.local(point, nearest).1.try_normalize(0.1).unwrap_or(field.points.normals[nearest])
    })
}

fn blended_field(job: &Job, cloud: &Cloud, options: &Options) -> Result<(BlendedField, Fits)> {
    job.stage(c"picking sites")?;
    let sites = drop_strays(job, cloud, Sites::pick(job, cloud)?)?;
    job.stage(c"fitting quadrics")?;
    let mut fits = fit_quadrics(job, cloud, &sites)?;
    job.stage(c"orienting")?;
    let points = orient(job, cloud, sites, &mut fits)?;
    let reach = match options.surface {
        Surface::Auto => Some(3.0),
        Surface::Open => Some(1.0),
        Surface::Closed => None,
    };
    Ok((BlendedField::new(job, points, &fits, reach)?, fits))
}
