//! Lays quads over a mesh of any topology, and maps the mesh onto them: steps 2 and 3 of Eck and
//! Hoppe 1996.

mod chart;
mod complex;
mod detail;
mod edit;
mod fan;
mod finish;
mod grain;
mod history;
mod improve;
mod list;
mod measure;
mod pair;
mod remesh;
mod rim;
mod route;
mod sheet;
mod sites;
mod sizing;
#[cfg(test)]
mod tests;
mod tiles;

use crate::math::Vec3;
use crate::mesh::Mesh;
use crate::runtime::{Buffer, Error, Job, Result};
use complex::Complex;
use history::History;
use sheet::Sheet;

/// A place in a chart.
type Vec2 = nalgebra::Vector2<f32>;

/// The corners of a quad in its own chart.
const SQUARE: [Vec2; 4] =
    [Vec2::new(0.0, 0.0), Vec2::new(1.0, 0.0), Vec2::new(1.0, 1.0), Vec2::new(0.0, 1.0)];

/// What no oriented manifold leads to.
const BROKEN: Error = Error::Unsound("the mesh could not be laid out in quads");

/// Layouts that are tried for one with few enough quads.
const TRIES: usize = 5;

/// Each asks for this share of what should just fit. At 1, they would creep up on the limit.
const UNDERSHOOT: f32 = 0.9;

/// A layout with this many times the quads allowed is made by the topology, not by the sizes. Only the
/// coarsest is then worth trying.
const HOPELESS: f32 = 4.0;

/// What a quad costs when few matter more than good ones, in corners of valence 3 or 5.
const FRUGAL_PRICE: f32 = 2.0;

/// How fine a layout should be.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Fineness {
    /// The error that patches should be small enough for, in the mesh's frame. It decides where
    /// quads are small, and without `quads` also how many there are.
    pub tolerance: f32,
    /// About how many quads to make. The topology may need more.
    pub quads: Option<usize>,
    /// There are more only if the topology needs them.
    pub most_quads: usize,
}

/// A point of a layout.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Place {
    pub quad: u32,
    /// Both from 0 to 1.
    pub uv: [f32; 2],
}

/// An oriented manifold of quads with the topology of a mesh, and a one-to-one map between them.
///
/// A quad has four different corners, and at most one edge joins two corners. From 3 to 7 quads
/// meet at an inner corner. At a corner on the boundary 2 or 3 do, or 1 where the boundary has a
/// real corner.
pub(crate) struct Layout {
    /// Counter-clockwise from outside, at (u, v) = (0, 0), (1, 0), (1, 1) and (0, 1).
    pub quads: Buffer<[u32; 4]>,
    /// Where each corner lies on the mesh, in the mesh's frame.
    pub corners: Buffer<Vec3>,
    history: History,
    /// For each face that the history ends in, its quad and its corners' places there.
    places: Buffer<(u32, [Vec2; 3])>,
}

impl Layout {
    /// Where the point with these barycentric `weights` in a face of the mesh lies. Takes about a
    /// microsecond.
    pub fn locate(&self, face: usize, weights: [f32; 3]) -> Place {
        let (face, weights) = self.history.carry(face, weights);
        let (quad, [a, b, c]) = self.places[face];
        let uv = a * weights[0] + b * weights[1] + c * weights[2];
        Place { quad, uv: [uv.x, uv.y].map(|value| value.clamp(0.0, 1.0)) }
    }
}

/// Lays out `mesh`, which must be an oriented manifold that uses every vertex.
pub(crate) fn lay_out(job: &Job, mesh: &Mesh, fineness: &Fineness) -> Result<Layout> {
    let mut best = attempt(job, mesh, fineness, false)?;
    let (most, mut count) = (fineness.most_quads as f32, best.quads.len() as f32);
    let mut wish = most;
    for tries in 1..TRIES {
        if count <= most {
            break;
        }
        let is_last = tries + 1 == TRIES || count > HOPELESS * most;
        wish = if is_last { 1.0 } else { wish * UNDERSHOOT * most / count };
        let fineness = Fineness { quads: Some(wish as usize), ..*fineness };
        let layout = attempt(job, mesh, &fineness, is_last || tries > 1)?;
        count = layout.quads.len() as f32;
        if layout.quads.len() < best.quads.len() {
            best = layout;
        }
        if is_last {
            break;
        }
    }
    Ok(best)
}

/// One layout. If `is_frugal`, few quads matter more than good ones.
fn attempt(job: &Job, mesh: &Mesh, fineness: &Fineness, is_frugal: bool) -> Result<Layout> {
    job.stage(c"sizing patches")?;
    let mut sheet = Sheet::new(job, mesh)?;
    sheet.remesh_to_measure(fineness.tolerance)?;
    sheet.find_corners()?;
    sheet.choose_sizes(fineness)?;

    job.stage(c"laying out patches")?;
    sheet.find_grain()?;

    let tiles = sites::tile(&mut sheet, is_frugal)?;
    let mut complex = Complex::new(sheet, &tiles)?;
    complex.straighten()?;
    complex.pair_up()?;
    complex.regularise(if is_frugal { FRUGAL_PRICE } else { 0.0 })?;
    complex.finish()
}

#[inline]
fn cross(a: Vec2, b: Vec2) -> f32 {
    a.x * b.y - a.y * b.x
}

/// The unit vector at an angle.
#[inline]
fn direction(angle: f32) -> Vec2 {
    let (sine, cosine) = libm::sincosf(angle);
    Vec2::new(cosine, sine)
}
