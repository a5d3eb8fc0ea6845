//! The signed distance to the nearest tangent plane, with its undefined region (3.4).

use super::TangentPlanes;
use crate::cloud::Cloud;
use crate::field::Implicit;
use crate::math::{Bounds, Vec3};
use crate::runtime::{Buffer, Job, Result, Shared};
use crate::spatial::PointTree;

/// A neighbourhood counts as at most this many typical ones wide. A wider one is that of a stray
/// point, and must not spread surface round it.
const WIDEST: f32 = 6.0;

/// The paper's ρ + δ: how far the surface may be from the nearest point.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Reach {
    /// So many radii of the nearest plane's neighbourhood.
    Radii(f32),
    /// One length everywhere.
    Fixed(f32),
    /// No limit. The surface is closed off where it would leave the scan's box.
    Unlimited,
}

pub(crate) struct PlaneDistance {
    pub(super) points: Shared<PointTree>,
    pub(super) centres: PointTree,
    pub(super) normals: Buffer<Vec3>,
    pub(super) radii: Buffer<f32>,
    pub(super) reach: Reach,
    /// The surface stays inside this.
    pub(super) bounds: Bounds,
}

impl PlaneDistance {
    pub fn new(job: &Job, cloud: &Cloud, planes: TangentPlanes, reach: Reach) -> Result<Self> {
        let TangentPlanes { centres, normals, mut radii } = planes;
        let (typical, widest) = (cloud.sampling.radius, WIDEST * cloud.sampling.radius);
        let bulk = Bounds::of(
            cloud
                .points()
                .iter()
                .zip(&radii)
                .filter(|(_, radius)| **radius <= widest)
                .map(|(point, _)| *point),
        );
        let bulk = if bulk == Bounds::default() { cloud.tree.bounds() } else { bulk };
        radii.iter_mut().for_each(|radius| *radius = radius.min(widest));
        let bounds = bulk.padded(match reach {
            Reach::Radii(radii) => radii * widest,
            Reach::Fixed(length) => length.min(bulk.size().max()) + widest,
            // Room for the surface to bulge between the outermost points, and little more.
            Reach::Unlimited => typical / 4.0,
        });
        Ok(Self {
            points: cloud.tree.clone(),
            centres: PointTree::new(job, centres)?,
            normals,
            radii,
            reach,
            bounds,
        })
    }

    /// Points on the surface, one for each point of the scan.
    pub fn centres(&self) -> &[Vec3] {
        self.centres.points()
    }

    /// The distance from `point` to the scan, and the radius of a neighbourhood there.
    pub fn gap_and_radius(&self, point: &Vec3) -> (f32, f32) {
        let (index, squared) = self.points.nearest(point, 0);
        (libm::sqrtf(squared), self.radii[index])
    }

    /// The value and gradient at `point`. `plane` is a guess at the nearest, and is put right.
    #[inline]
    fn at(&self, point: &Vec3, plane: &mut usize) -> (f32, Vec3) {
        const UNDEFINED: (f32, Vec3) = (f32::NAN, Vec3::new(f32::NAN, f32::NAN, f32::NAN));
        let squared;
        (*plane, squared) = self.centres.nearest(point, *plane);
        if !squared.is_finite() {
            return UNDEFINED;
        }
        let normal = self.normals[*plane];
        let (distance, excess) =
            ((point - self.centres()[*plane]).dot(&normal), self.bounds.excess(point));
        let reach = match self.reach {
            Reach::Radii(radii) => radii * self.radii[*plane],
            Reach::Fixed(length) => length,
            Reach::Unlimited if excess > distance => return (excess, self.bounds.outward(point)),
            Reach::Unlimited => return (distance, normal),
        };
        let foot = point - normal * distance;
        let is_near = || {
            (foot - self.points.points()[*plane]).norm_squared() <= reach * reach
                || self.points.any_within(&foot, reach)
        };
        if self.bounds.excess(&foot) <= 0.0 && is_near() { (distance, normal) } else { UNDEFINED }
    }
}

impl Implicit for PlaneDistance {
    fn values(&self, points: &[Vec3], values: &mut [f32]) {
        let mut plane = 0;
        points.iter().zip(values).for_each(|(point, value)| *value = self.at(point, &mut plane).0);
    }

    fn gradients(&self, points: &[Vec3], values: &mut [f32], gradients: &mut [Vec3]) {
        let mut plane = 0;
        for ((point, value), gradient) in points.iter().zip(values).zip(gradients) {
            (*value, *gradient) = self.at(point, &mut plane);
        }
    }
}
