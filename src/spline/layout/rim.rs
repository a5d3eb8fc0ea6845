//! The loops of the sheet's boundary, and their real corners.

use super::list::{List, least};
use super::sheet::{Bend, Sheet};
use crate::math::{Bounds, Vec3, unit_or_zero};
use crate::runtime::{Buffer, Result};

/// A corner turns by more than the angle of this cosine, 50 degrees. A hexagon has corners; an
/// octagon is rounded.
const CORNER: f32 = 0.64;

/// A corner must show over these lengths of rim on either side, in spacings; over the last only if the
/// loop is long enough. A ragged rim turns another way over each, and a round one ever more.
const REACHES: [f32; 3] = [2.5, 6.0, 14.0];

/// The cosine of the most that the way along the rim may change from one reach to the next: 14 degrees.
const STRAIGHT: f32 = 0.97;

impl Sheet<'_> {
    /// One vertex of each loop.
    pub fn loops(&self) -> Result<Buffer<u32>> {
        let mut is_seen = List(self.job.filled(self.vertices.len(), false)?);
        let mut starts = self.job.buffer();
        for vertex in self.vertices.ids() {
            if !is_seen[vertex] && self.is_on_rim(vertex) {
                self.rim(vertex).for_each(|other| is_seen[other] = true);
                starts.push(vertex)?;
            }
            self.spend(1)?;
        }
        Ok(starts)
    }

    /// About the length of a loop, were it not ragged.
    pub fn girth(&self, start: u32) -> f32 {
        /// A circle's length over the diagonal of its box.
        const ROUND: f32 = 2.2;
        ROUND * Bounds::of(self.rim(start).map(|vertex| self.point(vertex))).size().norm()
    }

    /// Sets the `bend` of each corner of the rim.
    pub fn find_corners(&mut self) -> Result<()> {
        let (mut ring, mut found) = (self.job.buffer(), self.job.buffer());
        for &start in &self.loops()? {
            ring.clear();
            ring.extend(self.rim(start))?;
            found.clear();
            for place in 0..ring.len() {
                found.extend(self.corner(&ring, place).map(|(turn, bend)| (place, turn, bend)))?;
                self.spend(16)?;
            }
            while let Some(&(place, _, bend)) = least(found.iter(), |corner| -corner.1) {
                let corner = ring[place];
                self.vertices[corner].bend = bend;
                let reach = REACHES[1] * self.vertices[corner].spacing;
                found.retain(|other| self.distance(ring[other.0], corner) > reach);
                self.spend(found.len())?;
            }
        }
        Ok(())
    }

    /// How sharply the rim turns at a place, if that is a corner, and which way.
    fn corner(&self, ring: &[u32], place: usize) -> Option<(f32, Bend)> {
        let vertex = &self.vertices[ring[place]];
        let arm = |step: usize, reach: f32| {
            (1..ring.len() / 3)
                .map(|count| self.point(ring[(place + count * step) % ring.len()]) - vertex.point)
                .find(|arm| arm.norm() > reach * vertex.spacing)
                .map(unit_or_zero)
        };
        let arms = |reach: f32| Some([-arm(ring.len() - 1, reach)?, arm(1, reach)?]);
        let near = arms(REACHES[0]).filter(|[before, after]| before.dot(after) < CORNER)?;
        let far @ [before, after] = arms(REACHES[1])?;
        let is_straight = |other: [Vec3; 2]| (0..2).all(|i| other[i].dot(&far[i]) > STRAIGHT);
        if before.dot(&after) >= CORNER
            || !is_straight(near)
            || !arms(REACHES[2]).is_none_or(is_straight)
        {
            return None;
        }
        // Where the rim follows the surface over an edge, it turns about no normal: that is no corner.
        let sine = unit_or_zero(before.cross(&after)).dot(&self.normal_near(ring[place]));
        let bend = if sine > 0.0 { Bend::Convex } else { Bend::Concave };
        (sine.abs() > CORNER).then_some((-near[0].dot(&near[1]) - before.dot(&after), bend))
    }

    /// The mean normal of the faces round a vertex's neighbours.
    pub fn normal_near(&self, vertex: u32) -> Vec3 {
        let faces = self.neighbours(vertex).flat_map(|other| self.spokes(other).take(16));
        let area = |edge| self.triangle(super::sheet::face_of(edge)).area_vector();
        let sum: Vec3 = faces.map(area).sum();
        unit_or_zero(sum / sum.amax())
    }
}
