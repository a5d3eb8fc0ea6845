//! How far points are from a model: a mesh, a spline, an atlas or a field.

mod field;
mod statistics;
mod triangles;

use crate::charts::Atlas;
use crate::mesh::{Face, Mesh};
use crate::reconstruct::Field;
use crate::runtime::{Buffer, Context, Error, Job, Result, Usage, Vectors};
use crate::spline::Spline;

pub use statistics::{Statistics, Tally};
use triangles::Triangles;

/// Points to a work item. One far from a spline can take a hundred times as long as one on it.
const CHUNK: usize = 64;

/// What points are compared with.
#[derive(Clone, Copy)]
#[non_exhaustive]
pub enum Model<'a> {
    /// A mesh.
    Mesh(&'a Mesh),
    /// Any triangles, as their vertices and faces. They may cross, and need not form a manifold;
    /// the side from which one looks counter-clockwise is outside.
    Triangles(Vectors<'a>, &'a [Face]),
    /// A spline.
    Spline(&'a Spline),
    /// A chart surface.
    Atlas(&'a Atlas),
    /// The surface on which a field is zero. An unsigned distance gives its own values.
    Field(&'a Field),
}

/// Options of a comparison.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct CompareOptions {
    /// Count the points within this distance of the model, and those beyond it on either side.
    pub tolerance: Option<f64>,
}

/// The deviation of some points from a model, in their own unit.
#[non_exhaustive]
pub struct Comparison {
    /// For each point, its distance from the closest point of the model: positive outside. NaN if
    /// the point is not finite, or a field does not reach it.
    pub distances: Buffer<f64>,
    /// Their summary.
    pub statistics: Statistics,
    /// Time and memory.
    pub usage: Usage,
}

impl Model<'_> {
    /// Measures every one of `points`, which must be in the model's coordinates.
    ///
    /// # Errors
    ///
    /// [`InvalidArgument`](Error::InvalidArgument) if the tolerance is not positive, a face names
    /// a vertex that is missing or not finite, or no point can be measured.
    pub fn compare(
        &self,
        context: &Context,
        points: &Vectors,
        options: &CompareOptions,
    ) -> Result<Comparison> {
        if options.tolerance.is_some_and(|length| !(length > 0.0 && length.is_finite())) {
            return Err(Error::InvalidArgument("tolerance must be positive and finite"));
        }
        let job = Job::new(context);
        job.stage(c"comparing")?;
        let measure = |distance: &(dyn Fn([f64; 3]) -> f64 + Sync)| {
            job.map(points.len(), CHUNK, |index| distance(points.get(index)))
        };
        let from_triangles = |triangles: Triangles| measure(&|point| triangles.distance(point));
        let distances = match *self {
            Self::Mesh(mesh) => {
                let vertices = job.collect(mesh.vertices())?;
                from_triangles(Triangles::new(&job, &Vectors::new(&vertices), mesh.faces())?)
            }
            Self::Triangles(vertices, faces) => {
                from_triangles(Triangles::new(&job, &vertices, faces)?)
            }
            Self::Spline(spline) => measure(&|point| spline.foot(point).distance),
            Self::Atlas(atlas) => measure(&|point| atlas.foot(point).distance),
            Self::Field(model) => measure(&|point| field::distance(model, point.into())),
        }?;
        let statistics = Statistics::of(&job, &distances, options.tolerance)?;
        Ok(Comparison { distances, statistics, usage: job.finish() })
    }
}
