//! From the cores of the walls out to their edges, and across the bridges between holes.
//!
//! A face is put back only at a rim, so no fragment can come of it.

use super::complex::{Complex, LEFT, PRESENT};
use crate::runtime::{Buffer, Heap, Job, Result};

/// A face is in the middle of a wall if its two sides look this much away from each other, 135°, or
/// on a ridge by the second figure, 120°. With less, rims would turn up into the edge's corners.
const OPPOSED: (f32, f32) = (-0.7, -0.5);

/// Beside a junction they do not. There a face carries on the core's if it has this share of its
/// depth, which those that lead to the part's edges soon lose, and is within so many depths of it.
const DEEP: f32 = 0.85;
const CARRIED: f32 = 3.0;

/// And its feet must be this many depths apart, 60° as it sees them, or it is on one side of a wall.
const SPAN: f32 = 1.0;

/// Times that the rims are gone over. A face may have to wait for a junction to come to it.
const PASSES: usize = 4;

/// A rib that has grown back is over a depth high. What is lower than this leads into a corner.
const NARROWEST: f32 = 0.5;

/// A face with this many free edges is a spur.
const SPUR: usize = 3;

/// Faces at the rim that are wanted, the deepest first, each with the face of the core that it has
/// grown from. The sheet is deeper than what leads from it to the surface, so it gets there first.
struct Buds {
    queue: Heap<u64>,
    all: Buffer<[u32; 2]>,
    thickest: f32,
}

impl Complex<'_> {
    /// Carries the cores on through walls of up to `thickest` cells.
    pub fn regrow(&mut self, job: &Job, thickest: f32) -> Result<()> {
        let mut buds = Buds { queue: Heap::with_capacity(job, 0)?, all: job.buffer(), thickest };
        for step in 0..self.faces.len() {
            let face = self.faces[step] as usize;
            self.note_edges(face, face, &mut buds)?;
            job.pulse(step, self.faces.len())?;
        }
        let (mut waiting, mut steps) = (job.buffer(), 0);
        for _ in 0..PASSES {
            while let Some(key) = buds.queue.pop() {
                let [face, core] = buds.all[key as u32 as usize].map(|face| face as usize);
                if self.may_return(face, core) {
                    self.flags[face] |= PRESENT;
                    self.note_edges(face, core, &mut buds)?;
                } else if !self.has(face) {
                    waiting.push(key)?;
                }
                job.pulse(steps, steps + buds.all.len())?;
                steps += 1;
            }
            waiting.iter().try_for_each(|&key| buds.queue.push(key))?;
            waiting.clear();
        }
        self.list(job)?;
        self.peel(job, SPUR)?;
        self.prune(job, NARROWEST)
    }

    /// Adds the faces beyond a face's free edges to the `buds`.
    fn note_edges(&self, face: usize, core: usize, buds: &mut Buds) -> Result<()> {
        for edge in self.cubes.edges(face) {
            let count = self.count(edge);
            for other in self.cubes.faces(edge) {
                let is_left = count == 1 && other != face && self.is(other, LEFT);
                let depth = is_left.then(|| self.flood.depth(other));
                if let Some(depth) = depth.filter(|depth| 2.0 * depth <= buds.thickest) {
                    buds.queue.push(u64::from(!depth.to_bits()) << 32 | buds.all.len() as u64)?;
                    buds.all.push([other as u32, core as u32])?;
                }
            }
        }
        Ok(())
    }

    /// Whether a face carries on a wall at its rim.
    fn may_return(&self, face: usize, core: usize) -> bool {
        let (flood, cubes, edges) = (self.flood, self.cubes, self.cubes.edges(face));
        let on_rim = edges.iter().filter(|&&edge| self.count(edge) == 1).count();
        let opposed = if flood.material.has_ridge(face) { OPPOSED.1 } else { OPPOSED.0 };
        let is_carried = || {
            let depth = flood.depth(face);
            depth > DEEP * flood.depth(core)
                && flood.span(face) > SPAN * depth
                && (cubes.middle(face) - cubes.middle(core)).norm() < CARRIED * depth
                && edges.iter().any(|&edge| self.is_near_junction(edge))
        };
        !self.has(face) && on_rim > 0 && (flood.cosine(face) < opposed || is_carried())
    }

    /// Whether a junction is within two edges of this one.
    fn is_near_junction(&self, edge: usize) -> bool {
        let mut near = self.cubes.edges_beside(edge).flat_map(|it| self.cubes.edges_beside(it));
        near.any(|other| self.is_junction(other))
    }
}
