//! Contouring without the handles that are too thin to be real.
//!
//! A thin strut is cut by taking a ball out of the solid, and a thin tunnel is plugged by adding one.
//! Doing so in the field, and contouring again, keeps all that contouring guarantees.

use super::Implicit;
use crate::math::Vec3;
use crate::mesh::{Mesh, Neck, thin_necks};
use crate::runtime::{Job, Result};
use crate::spatial::PointTree;

/// Times to contour again. A ball can leave part of a tangle for the next round.
const ROUNDS: usize = 3;

/// A ball reaches this many cells beyond its neck, so that the grid cannot miss it.
const MARGIN: f32 = 0.75;

struct Mended<'a> {
    field: &'a dyn Implicit,
    necks: &'a [Neck],
    centres: PointTree,
    margin: f32,
    widest: f32,
}

impl Mended<'_> {
    /// The value with the balls applied, and the ball that gave it.
    fn apply(&self, point: &Vec3, mut value: f32) -> (f32, Option<&Neck>) {
        let mut source = None;
        self.centres.within(point, self.widest + 3.0 * self.margin, |index, squared| {
            let neck = &self.necks[index];
            let depth = neck.radius + self.margin - libm::sqrtf(squared);
            let ball = if neck.is_solid { depth } else { -depth };
            if (neck.is_solid && ball > value) || (!neck.is_solid && ball < value) {
                (value, source) = (ball, Some(neck));
            }
            true
        });
        (value, source)
    }
}

impl Implicit for Mended<'_> {
    fn values(&self, points: &[Vec3], values: &mut [f32]) {
        self.field.values(points, values);
        points.iter().zip(values).for_each(|(point, value)| *value = self.apply(point, *value).0);
    }

    fn gradients(&self, points: &[Vec3], values: &mut [f32], gradients: &mut [Vec3]) {
        self.field.gradients(points, values, gradients);
        for ((point, value), gradient) in points.iter().zip(values).zip(gradients) {
            let source;
            (*value, source) = self.apply(point, *value);
            if let Some(neck) = source {
                *gradient =
                    (point - neck.centre).normalize() * if neck.is_solid { -1.0 } else { 1.0 };
            }
        }
    }
}

/// The mesh that `contour` makes of `field` with `cell`, less the handles that a path shorter than
/// `longest` goes round.
pub(crate) fn without_thin_handles(
    job: &Job,
    field: &dyn Implicit,
    cell: f32,
    longest: impl Fn(&Vec3) -> f32 + Sync,
    contour: impl Fn(&dyn Implicit) -> Result<Mesh>,
) -> Result<Mesh> {
    let (mut mesh, mut necks) = (contour(field)?, job.buffer::<Neck>());
    for _ in 0..ROUNDS {
        let found = thin_necks(job, &mesh, &longest)?;
        if found.is_empty() {
            break;
        }
        drop(mesh);
        necks.extend(found.iter().copied())?;
        let centres = PointTree::new(job, job.collect(necks.iter().map(|neck| neck.centre))?)?;
        let widest = necks.iter().fold(0.0, |widest, neck| neck.radius.max(widest));
        mesh = contour(&Mended { field, necks: &necks, centres, margin: MARGIN * cell, widest })?;
    }
    Ok(mesh)
}
