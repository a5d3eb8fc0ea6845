//! The tangent-plane field in a `.sfit` file.

use super::{PlaneDistance, Reach};
use crate::runtime::sfit::{Reader, Writer};
use crate::runtime::{Error, Job, Result, Shared};
use crate::spatial::PointTree;

impl PlaneDistance {
    pub fn save(&self, writer: &mut Writer) -> Result<()> {
        let (rule, reach) = match self.reach {
            Reach::Unlimited => (0u32, 0.0),
            Reach::Radii(radii) => (1, radii),
            Reach::Fixed(length) => (2, length.min(f32::MAX)),
        };
        writer.put(rule)?;
        writer.put(reach)?;
        writer.put(self.bounds)?;
        for vectors in [self.points.points(), self.centres.points(), &self.normals] {
            writer.list(vectors.iter().copied())?;
        }
        writer.list(self.radii.iter().copied())
    }

    pub fn load(job: &Job, reader: &mut Reader) -> Result<Self> {
        let reach = match (reader.get::<u32>()?, reader.get::<f32>()?) {
            (0, _) => Reach::Unlimited,
            (1, radii @ 0.0..) => Reach::Radii(radii),
            (2, length @ 0.0..) => Reach::Fixed(length),
            _ => return Err(Error::Damaged("the reach of its planes is out of range")),
        };
        let bounds = reader.get()?;
        let (points, centres) = (reader.list()?, reader.list()?);
        let (normals, radii) = (reader.list()?, reader.list()?);
        if points.is_empty() || [centres.len(), normals.len(), radii.len()] != [points.len(); 3] {
            return Err(Error::Damaged("it does not hold one plane for each point"));
        }
        let points = Shared::new(job, PointTree::new(job, points)?)?;
        Ok(Self { points, centres: PointTree::new(job, centres)?, normals, radii, reach, bounds })
    }
}
