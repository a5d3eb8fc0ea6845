//! Contouring without the handles that are too thin to be real.
//!
//! A thin strut is cut by taking a ball out of the solid, and a thin tunnel is plugged by adding one.
//! Doing so in the field, and contouring again, keeps all that contouring guarantees.

use super::{Implicit, Trace};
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
    /// From a centre to where no ball changes the field.
    reach: f32,
}

impl Mended<'_> {
    /// The value with the balls applied, and the ball that gave it.
    fn apply(&self, point: &Vec3, mut value: f32) -> (f32, Option<&Neck>) {
        let mut source = None;
        self.centres.within(point, self.reach, |index, squared| {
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

/// The mesh that `finish` makes of the contour of `field` through the `seeds`, less the handles that
/// a path shorter than `longest` goes round.
pub(crate) fn without_thin_handles(
    job: &Job,
    field: &dyn Implicit,
    (cell, seeds): (f32, &[Vec3]),
    longest: impl Fn(&Vec3) -> f32 + Sync,
    finish: impl Fn(&Trace) -> Result<Mesh>,
) -> Result<Mesh> {
    let (mut trace, mut necks) = (Trace::new(job, cell, seeds)?, job.buffer::<Neck>());
    trace.follow(job, field)?;
    for _ in 0..ROUNDS {
        let mesh = finish(&trace)?;
        let found = thin_necks(job, &mesh, &longest)?;
        if found.is_empty() {
            return Ok(mesh);
        }
        drop(mesh);
        necks.extend(found.iter().copied())?;
        let centres = PointTree::new(job, job.collect(necks.iter().map(|neck| neck.centre))?)?;
        let margin = MARGIN * cell;
        let reach = necks.iter().fold(0.0, |widest, neck| neck.radius.max(widest)) + 3.0 * margin;
        trace.forget(job, |brick| {
            centres.any_within(
                &brick.min.lerp(&brick.max, 0.5),
                brick.size().norm() / 2.0 + reach + cell,
            )
        })?;
        trace.follow(job, &Mended { field, necks: &necks, centres, margin, reach })?;
    }
    finish(&trace)
}
