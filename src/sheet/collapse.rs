//! From the faces that the flood left to those of the sheet.
//!
//! A face is only ever removed through an edge that no other face has. That opens no pinhole and
//! cracks no junction, whatever the tests for a ridge say. Like a fire, removal spreads from the
//! surface at an even pace. It reaches most faces about as soon as the flood did; one that it
//! reaches far later is in the middle of a wall, far from its edge.

use super::flood::Flood;
use super::lattice::Cubes;
use crate::runtime::{Buffer, Job, Result};

/// A face is in the core of a wall if the fire takes longer than this many depths, and cells. So
/// a wall is over twice as wide as it is thick, and a rib about as high; with less, the bumps of a
/// casting would get sheets.
const CORE: (f32, f32) = (2.0, 2.0);

/// A face that takes longer than this stays if it hangs on a core. Those under a square edge of the
/// part take 1.41 depths, and must go; with much more, junctions would come apart at their ends.
const LATE: (f32, f32) = (1.5, 1.25);

/// A junction is followed this far from the core: to the edge of the part, but not along it.
const JUNCTION_END: (f32, f32) = (3.0, 4.0);

/// A face stays, too, if its two sides look at least this much away from each other: 110°.
const OPPOSED: f32 = -0.35;

/// Two cubes are on the same side of a wall if their normals' cosine is over this.
const SAME_SIDE: f32 = 0.3;

/// The fire's step of time, in cells.
const TICK: f32 = 0.5;

// What is known of the face, and of the edge, that has each number.
const PRESENT: u8 = 1;
const IS_LATE: u8 = 2;
const IS_CORE: u8 = 4;
const JUNCTION: u8 = 8;
const SADDLE: u8 = 16;
const EDGE_GONE: u8 = 32;

fn cells((depths, more): (f32, f32), depth: f32) -> f32 {
    depths * depth + more
}

/// A face that has a free edge, and the face of the surface at which its fire began.
#[derive(Clone, Copy)]
struct Spark {
    face: u32,
    origin: u32,
    time: f32,
}

/// A set of the lattice's faces.
pub(super) struct Complex<'a> {
    pub flood: &'a Flood<'a>,
    cubes: Cubes<'a>,
    flags: Buffer<u8>,
    /// The faces, in ascending order, as they were before the last fire.
    pub faces: Buffer<u32>,
}

impl<'a> Complex<'a> {
    /// The faces of the walls that are up to `thickest` cells thick, and what holds them together.
    pub fn of_walls(job: &Job, flood: &'a Flood, thickest: f32) -> Result<Self> {
        let cubes = flood.material.cubes;
        let flags = job.map(3 * cubes.len(), 1 << 15, |face| u8::from(flood.leaves(face)))?;
        let mut all = Self { flood, cubes, flags, faces: job.buffer() };
        for face in 0..all.flags.len() {
            if all.has(face) {
                all.faces.push(face as u32)?;
            }
            job.pulse(face, all.flags.len())?;
        }
        all.find_cores(job, thickest)?;
        all.burn(job, |flags, face, _, _| {
            let is_wall = || flood.material.has_ridge(face) || flood.cosine(face) < OPPOSED;
            flags[face] & (IS_LATE | IS_CORE) == 0
                && !(is_wall() && 2.0 * flood.depth(face) <= thickest)
        })?;
        all.forget_burnt();
        all.cut_flaps(job)?;
        all.forget_burnt();
        Ok(all)
    }

    #[inline(always)]
    pub fn has(&self, face: usize) -> bool {
        self.flags[face] & PRESENT != 0
    }

    pub fn is_core(&self, face: usize) -> bool {
        self.flags[face] & IS_CORE != 0
    }

    /// Whether walls meet in an edge.
    pub fn is_junction(&self, edge: usize) -> bool {
        self.flags[edge] & JUNCTION != 0 && self.count(edge) > 2
    }

    #[inline(always)]
    fn count(&self, edge: usize) -> usize {
        self.cubes.faces(edge).iter().filter(|&&face| self.has(face)).count()
    }

    fn forget_burnt(&mut self) {
        let flags = &self.flags;
        self.faces.retain(|&face| flags[face as usize] & PRESENT != 0);
    }

    #[inline]
    fn spark(&self, face: usize, origin: usize) -> Spark {
        let time = (self.cubes.middle(face) - self.flood.material.surface_point(origin)).norm();
        Spark { face: face as u32, origin: origin as u32, time }
    }

    /// Removes faces through their free edges in the order in which the fire reaches them, for as
    /// long as any `burns`. That is told the flags, the face, its free edge and the time.
    fn burn(
        &mut self,
        job: &Job,
        mut burns: impl FnMut(&mut [u8], usize, usize, f32) -> bool,
    ) -> Result<()> {
        let (cubes, total) = (self.cubes, self.faces.len());
        let is_exposed = job.map(total, 1 << 13, |index| {
            cubes.edges(self.faces[index] as usize).iter().any(|&edge| self.count(edge) == 1)
        })?;
        let (mut now, mut later) = (job.buffer(), job.buffer());
        for (step, face) in self.faces.iter().map(|&face| face as usize).enumerate() {
            if is_exposed[step] {
                now.push(self.spark(face, self.flood.feet(face)[0]))?;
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
                let edges = cubes.edges(face);
                let counts = edges.map(|edge| self.count(edge));
                let free = counts.iter().position(|&count| count == 1);
                if free.is_some_and(|free| burns(&mut self.flags, face, edges[free], time)) {
                    self.flags[face] &= !PRESENT;
                    for (edge, _) in edges.into_iter().zip(counts).filter(|it| it.1 == 2) {
                        let last = cubes.faces(edge).into_iter().filter(|&other| self.has(other));
                        now.extend(last.map(|other| self.spark(other, spark.origin as usize)))?;
                    }
                }
            }
            now.clear();
            core::mem::swap(&mut now, &mut later);
        }
        Ok(())
    }

    /// Burns all but the cores to learn which faces are late, and puts them back.
    fn find_cores(&mut self, job: &Job, thickest: f32) -> Result<()> {
        let flood = self.flood;
        self.burn(job, |flags, face, _, time| {
            let depth = flood.depth(face);
            if 2.0 * depth <= thickest && time > cells(LATE, depth) {
                flags[face] |= IS_LATE;
            }
            2.0 * depth > thickest || time <= cells(CORE, depth)
        })?;
        for flags in self.faces.iter().map(|&face| face as usize) {
            let flags = &mut self.flags[flags];
            *flags |= if *flags & PRESENT == 0 { PRESENT } else { IS_CORE };
        }
        Ok(())
    }

    /// Whether four faces meet only because one wall steps up and down round an edge.
    fn is_saddle(&self, edge: usize) -> bool {
        self.count(edge) == 4 && {
            let [first, _, third, _] = self.cubes.faces(edge);
            let ([a, b], [d, c]) = (self.flood.normals(first), self.flood.normals(third));
            a.dot(&c).max(b.dot(&d)) > SAME_SIDE
        }
    }

    /// Marks the saddles, and the junctions of cores as far as they go on towards the rims.
    fn mark_edges(&mut self, job: &Job) -> Result<()> {
        let (cubes, mut queue) = (self.cubes, job.buffer());
        for step in 0..self.faces.len() {
            let face = self.faces[step] as usize;
            for edge in cubes.edges(face) {
                let cores = || cubes.faces(edge).into_iter().filter(|&it| self.is_core(it)).count();
                if self.is_saddle(edge) {
                    self.flags[edge] |= SADDLE;
                } else if self.flags[edge] & JUNCTION == 0 && cores() > 2 {
                    self.flags[edge] |= JUNCTION;
                    queue.push((edge, cells(JUNCTION_END, self.flood.depth(face))))?;
                }
            }
            job.pulse(step, self.faces.len())?;
        }
        let mut next = 0;
        while let Some(&(edge, left)) = queue.get(next) {
            for other in cubes.edges_beside(edge).filter(|_| left > 0.0) {
                if self.flags[other] & JUNCTION == 0 && self.count(other) > 2 {
                    self.flags[other] |= JUNCTION;
                    queue.push((other, left - 1.0))?;
                }
            }
            job.pulse(next, queue.len())?;
            next += 1;
        }
        Ok(())
    }

    /// Burns back to the cores, and undoes that for each face that makes no new junction. What a
    /// face held up stays burnt with it, so that a flap is cut off whole and no hole is left.
    fn cut_flaps(&mut self, job: &Job) -> Result<()> {
        self.mark_edges(job)?;
        let mut burnt = job.with_capacity(self.faces.len())?;
        self.burn(job, |flags, face, edge, _| {
            let burns = flags[face] & IS_CORE == 0;
            if burns {
                burnt.push_within([face as u32, edge as u32]);
            }
            burns
        })?;
        for (step, pair) in burnt.iter().rev().enumerate() {
            let [face, free] = pair.map(|number| number as usize);
            let takes_more = |&edge: &usize| {
                self.flags[edge] & EDGE_GONE == 0
                    && (self.flags[edge] & (JUNCTION | SADDLE) != 0 || self.count(edge) < 2)
            };
            if self.cubes.edges(face).iter().all(takes_more) {
                self.flags[face] |= PRESENT;
            } else {
                self.flags[free] |= EDGE_GONE;
            }
            job.pulse(step, burnt.len())?;
        }
        Ok(())
    }
}
