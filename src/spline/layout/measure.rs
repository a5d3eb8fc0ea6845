//! Lengths, areas and springs on the sheet, in its own unit and in quads.

use super::sheet::{Sheet, Vertex, edges_of, face_of, place_of};
use crate::math::Triangle;
use crate::runtime::Result;

/// The least stiffness of a spring. A regular mesh has 0.58.
const SLACKEST: f32 = 0.02;

/// The cotangent of the thinnest angle that is told from none.
const STEEPEST: f32 = 1e3;

/// The most area of a tile or a quad, over that of a flat disc with as long a border. The corner of a
/// box comes to about 1, and half a ball to 2.
const BULGE: f32 = 1.15;

/// Whether a disc is pulled over a bump, with more area than its border could hold on a plane.
pub(super) fn bulges(area: f32, border: f32) -> bool {
    4.0 * core::f32::consts::PI * area > BULGE * border * border
}

/// What charts need of a face again and again.
#[derive(Clone, Copy, Default)]
pub(super) struct Measures {
    cotangents: [f32; 3],
    pub load: f32,
}

impl Vertex {
    /// The distance to another vertex, in sides of quads.
    #[inline]
    pub fn span(&self, to: &Self) -> f32 {
        2.0 * (to.point - self.point).norm() / (self.size + to.size)
    }
}

impl Sheet<'_> {
    /// The distance between two vertices, in sides of quads.
    #[inline]
    pub fn span(&self, a: u32, b: u32) -> f32 {
        self.vertices[a].span(&self.vertices[b])
    }

    #[inline]
    pub fn triangle(&self, face: u32) -> Triangle {
        let [a, b, c] = self.faces[face].corners;
        Triangle([self.point(a), self.point(b), self.point(c)])
    }

    #[inline]
    pub fn area(&self, face: u32) -> f32 {
        self.triangle(face).area_vector().norm() / 2.0
    }

    /// The area of a face, in quads.
    #[inline]
    pub fn load(&self, face: u32) -> f32 {
        let size: f32 = self.faces[face].corners.iter().map(|&v| self.vertices[v].size).sum();
        9.0 * self.area(face) / (size * size)
    }

    /// The cotangent of the angle at an edge's apex.
    #[inline]
    pub fn cotangent(&self, edge: u32) -> f32 {
        let apex = self.point(self.apex(edge));
        let (a, b) = (self.point(self.from(edge)) - apex, self.point(self.to(edge)) - apex);
        (a.dot(&b) / a.cross(&b).norm().max(f32::MIN_POSITIVE)).clamp(-STEEPEST, STEEPEST)
    }

    /// Measures every face. From then on, edits keep the measures up to date.
    pub fn measure_all(&mut self) -> Result<()> {
        self.measures.resize(self.faces.len(), Measures::default())?;
        self.faces.ids().try_for_each(|face| self.remeasure(&[face]))
    }

    pub fn remeasure(&mut self, faces: &[u32]) -> Result<()> {
        if self.measures.is_empty() {
            return Ok(());
        }
        self.measures.resize(self.faces.len(), Measures::default())?;
        for &face in faces {
            let cotangents = edges_of(face).map(|edge| self.cotangent(edge));
            self.measures[face] = Measures { cotangents, load: self.load(face) };
        }
        self.spend(4 * faces.len())
    }

    /// The part of an edge's spring constant in a harmonic map that its own face gives.
    #[inline]
    pub fn half_stiffness(&self, edge: u32) -> f32 {
        self.measures[face_of(edge)].cotangents[place_of(edge)] / 2.0
    }

    /// The whole constant, but always positive: that is what keeps a map onto a convex polygon from
    /// folding (Floater 2003).
    #[inline]
    pub fn stiffness(&self, edge: u32) -> f32 {
        let other = self.twin(edge).map_or(0.0, |twin| self.half_stiffness(twin));
        (self.half_stiffness(edge) + other).max(SLACKEST)
    }
}
