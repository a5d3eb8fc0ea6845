//! The signed distance to the nearest tangent plane, with its undefined region (3.4).

use super::TangentPlanes;
use crate::cloud::Cloud;
use crate::field::{OrientedPoints, Pointwise, UNDEFINED};
use crate::math::Vec3;
use crate::runtime::sfit::{Reader, Writer};
use crate::runtime::{Error, Job, Result, Shared};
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
    /// No limit: the surface is closed.
    Unlimited,
}

/// With a fixed reach this is the paper's function exactly. Otherwise each plane holds only near
/// its own neighbourhood, and gaps are [spanned](OrientedPoints::extend) by all the planes at once.
pub(crate) struct PlaneDistance {
    points: Shared<PointTree>,
    pub planes: OrientedPoints,
    reach: Reach,
}

impl PlaneDistance {
    pub fn new(job: &Job, cloud: &Cloud, planes: TangentPlanes, reach: Reach) -> Result<Self> {
        let TangentPlanes { centres, normals, mut radii } = planes;
        radii.iter_mut().for_each(|radius| *radius = radius.min(WIDEST * cloud.sampling.radius));
        let planes = OrientedPoints::new(job, PointTree::new(job, centres)?, normals, radii)?;
        Ok(Self { points: cloud.tree.clone(), planes, reach })
    }

    pub fn save(&self, writer: &mut Writer) -> Result<()> {
        let (rule, reach) = match self.reach {
            Reach::Unlimited => (0u32, 0.0),
            Reach::Radii(radii) => (1, radii),
            Reach::Fixed(length) => (2, length),
        };
        writer.put(rule)?;
        writer.put(reach)?;
        writer.list(self.points.points().iter().copied())?;
        self.planes.save(writer)
    }

    pub fn load(job: &Job, reader: &mut Reader) -> Result<Self> {
        let reach = match (reader.get::<u32>()?, reader.get::<f32>()?) {
            (0, _) => Reach::Unlimited,
            (1, radii @ 0.0..) => Reach::Radii(radii),
            (2, length @ 0.0..) => Reach::Fixed(length),
            _ => return Err(Error::Damaged("the reach of its planes is out of range")),
        };
        let (points, planes) = (reader.list()?, OrientedPoints::load(job, reader)?);
        if points.len() != planes.radii.len() {
            return Err(Error::Damaged("it does not hold one plane for each point"));
        }
        Ok(Self { points: Shared::new(job, PointTree::new(job, points)?)?, planes, reach })
    }
}

impl Pointwise for PlaneDistance {
    fn sites(&self) -> &PointTree {
        &self.planes.tree
    }

    #[inline]
    fn at<const GRADIENT: bool>(&self, point: &Vec3, plane: usize) -> (f32, Vec3) {
        let normal = self.planes.normals[plane];
        let distance = (point - self.planes.points()[plane]).dot(&normal);
        let foot = point - normal * distance;
        let is_within = |reach: f32| {
            (foot - self.points.points()[plane]).norm_squared() <= reach * reach
                || self.points.any_within(&foot, reach)
        };
        let extended =
            |reach| self.planes.extend::<GRADIENT>(point, plane, reach, || (distance, normal));
        match self.reach {
            Reach::Fixed(length) if is_within(length) => (distance, normal),
            Reach::Radii(radii) if is_within(radii * self.planes.radii[plane]) => {
                extended(Some(radii))
            }
            Reach::Unlimited => extended(None),
            _ => UNDEFINED,
        }
    }
}
