//! From the faces that the flood left to the cores of the walls.
//!
//! A face is only ever removed through an edge that no other face has. That opens no pinhole and
//! cracks no junction, whatever the tests for a ridge say. Like a fire, removal spreads from the
//! surface at an even pace. It reaches most faces about as soon as the flood did; one that it
//! reaches far later is in the middle of a wall, far from its edge.

use super::complex::{Complex, PRESENT};
use crate::math::Vec3;
use crate::runtime::{Job, Result};

/// A face is in the core of a wall if the fire takes longer than this many depths, and cells. So
/// a wall is about three times as wide as it is thick, and a rib half that high. Faces under a
/// square edge of the part take 1.41 depths, and must burn.
const TO_CORE: (f32, f32) = (2.0, 1.5);

/// A face is in the middle of a wall if its two sides look this much away from each other: 120°.
const OPPOSED: f32 = -0.5;

/// The fire's step of time, in cells.
const TICK: f32 = 0.5;

/// A face that has a free edge, and the fire that is on its way to it.
#[derive(Clone, Copy)]
struct Spark {
    face: u32,
    /// When it arrives.
    time: f32,
    /// Where and when it set out: on the surface at 0, or later in the middle of a wall.
    origin: Vec3,
    start: f32,
}

impl Complex<'_> {
    /// Leaves the cores of the walls that are up to `thickest` cells thick, and what holds them
    /// together.
    pub fn collapse(&mut self, job: &Job, thickest: f32) -> Result<()> {
        self.burn(job, thickest)?;
        self.list(job)?;
        self.prune(job, 0.0)
    }

    #[inline]
    fn spark(&self, face: usize, origin: Vec3, start: f32) -> Spark {
        let time = start + (self.cubes.middle(face) - origin).norm();
        Spark { face: face as u32, time, origin, start }
    }

    /// The fire that a burnt face hands on to the one that it has freed at `edge`. In the middle of
    /// a wall it sets out anew: measured from the wall's own face, it would race along.
    #[inline]
    fn hand_on(&self, burnt: &Spark, edge: usize, now: f32) -> Option<Spark> {
        let face = self.cubes.faces(edge).into_iter().find(|&face| self.has(face))?;
        Some(if burnt.start == 0.0 && self.flood.cosine(face) < OPPOSED {
            self.spark(face, self.cubes.middle(burnt.face as usize), now - TICK / 2.0)
        } else {
            self.spark(face, burnt.origin, burnt.start)
        })
    }

    /// Removes faces through their free edges in the order in which the fire reaches them, until it
    /// is in the cores.
    fn burn(&mut self, job: &Job, thickest: f32) -> Result<()> {
        let (cubes, total) = (self.cubes, self.faces.len());
        let is_exposed = job.map(total, 1 << 13, |index| {
            cubes.edges(self.faces[index] as usize).iter().any(|&edge| self.count(edge) == 1)
        })?;
        let (mut now, mut later) = (job.buffer(), job.buffer());
        for (step, face) in self.faces.iter().map(|&face| face as usize).enumerate() {
            if is_exposed[step] {
                let foot = self.flood.material.surface_point(self.flood.feet(face)[0]);
                now.push(self.spark(face, foot, 0.0))?;
            }
            job.pulse(step, 2 * total)?;
        }
        let (mut time, mut steps) = (0.0, 0);
        while !now.is_empty() {
            time += TICK;
            let mut next = 0;
            while let Some(&spark) = now.get(next) {
                job.pulse(steps, steps + total)?;
                (next, steps) = (next + 1, steps + 1);
                let face = spark.face as usize;
                if !self.has(face) {
                    continue;
                } else if spark.time > time {
                    later.push(spark)?;
                    continue;
                }
                let (edges, depth) = (cubes.edges(face), self.flood.depth(face));
                let (counts, is_thin) = (edges.map(|it| self.count(it)), 2.0 * depth <= thickest);
                if counts.contains(&1) && !(is_thin && time > TO_CORE.0 * depth + TO_CORE.1) {
                    self.flags[face] &= !PRESENT;
                    let freed = edges.into_iter().zip(counts).filter(|it| it.1 == 2);
                    now.extend(freed.filter_map(|it| self.hand_on(&spark, it.0, time)))?;
                }
            }
            now.clear();
            core::mem::swap(&mut now, &mut later);
        }
        Ok(())
    }
}
