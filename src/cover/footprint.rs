//! The part of a surface that the scan vouches for.

use super::{CoverField, Samples};
use crate::cloud::Cloud;
use crate::field::{Implicit, Reach};
use crate::math::Vec3;
use crate::mesh::Mesh;
use crate::runtime::{Buffer, Job, Result};
use crate::spatial::PointTree;

/// The points that were believed, and how far the surface may be from them.
pub(crate) struct Footprint {
    tree: PointTree,
    radii: Buffer<f32>,
    reach: Reach,
}

impl Footprint {
    /// Keeps those of `points`, and of their neighbourhoods' `radii`, that count in `samples`.
    pub fn new(
        job: &Job,
        points: &[Vec3],
        mut radii: Buffer<f32>,
        samples: Samples,
        reach: Reach,
    ) -> Result<Self> {
        let mut kept = job.with_capacity(points.len())?;
        for index in (0..points.len()).filter(|&index| samples.weight(index) > 0.0) {
            radii[kept.len()] = radii[index];
            kept.push_within(points[index]);
        }
        drop(samples);
        Ok(Self { tree: PointTree::new(job, kept)?, radii, reach })
    }

    pub fn points(&self) -> &[Vec3] {
        self.tree.points()
    }

    /// How many points of `cloud` lie outside it.
    pub fn count_outliers(&self, job: &Job, cloud: &Cloud) -> Result<usize> {
        cloud.count_clear_of(job, &self.tree, &self.radii)
    }

    /// The distance from `point` to the nearest, and the radius there. `hint` is a guess at its
    /// index, and is put right.
    #[inline]
    pub fn gap_and_radius(&self, point: &Vec3, hint: &mut usize) -> (f32, f32) {
        let squared;
        (*hint, squared) = self.tree.nearest(point, *hint);
        (libm::sqrtf(squared), self.radii[*hint])
    }

    /// Whether the surface is out of reach where it passes `height` below `point`.
    #[inline]
    fn misses(&self, point: &Vec3, height: f32, hint: &mut usize) -> bool {
        if matches!(self.reach, Reach::Unlimited) {
            return false;
        }
        let (gap, radius) = self.gap_and_radius(point, hint);
        self.reach.length(radius).is_some_and(|reach| gap * gap - height * height > reach * reach)
    }

    /// `field`, undefined where its surface is out of reach.
    pub fn limit<'a>(&'a self, field: &'a CoverField) -> impl Implicit {
        Limited { field, footprint: self }
    }

    /// Removes the faces that are out of reach. The mesh must be [trimmed](Mesh::trim) next.
    pub fn clip(&self, job: &Job, mesh: &mut Mesh) -> Result<()> {
        let missed = job.map(mesh.faces.len(), 1024, |face| {
            self.misses(&mesh.triangle(&mesh.faces[face]).centroid(), 0.0, &mut 0)
        })?;
        let mut missed = missed.iter();
        mesh.faces.retain(|_| missed.next() == Some(&false));
        Ok(())
    }
}

struct Limited<'a> {
    field: &'a CoverField,
    footprint: &'a Footprint,
}

impl Limited<'_> {
    fn undefine(&self, points: &[Vec3], values: &mut [f32]) {
        let mut hint = 0;
        for (point, value) in points.iter().zip(values) {
            if self.footprint.misses(point, *value, &mut hint) {
                *value = f32::NAN;
            }
        }
    }
}

impl Implicit for Limited<'_> {
    fn values(&self, points: &[Vec3], values: &mut [f32]) {
        self.field.values(points, values);
        self.undefine(points, values);
    }

    fn gradients(&self, points: &[Vec3], values: &mut [f32], gradients: &mut [Vec3]) {
        self.field.gradients(points, values, gradients);
        self.undefine(points, values);
    }
}
