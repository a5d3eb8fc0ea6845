//! Removes the flaps and fragments of a complex, through their free edges only.

use super::complex::{CORE, Complex, PRESENT};
use crate::graph::DisjointSets;
use crate::math::{DVec3, square};
use crate::runtime::{Job, Result};

/// A patch that has a rim is a flap or a fragment if it has fewer faces than this many
/// squared depths, and this many more. Much more would cost a casting its short ribs.
const LEAST_PATCH: (f32, f32) = (1.0, 8.0);

/// Times that flaps are looked for. Burning one may give the next a rim.
const PRUNINGS: usize = 4;

impl Complex<'_> {
    /// Removes small patches, and those that reach under `narrowest` depths from their rims. All that
    /// is left counts as core.
    pub fn prune(&mut self, job: &Job, narrowest: f32) -> Result<()> {
        for _ in 0..PRUNINGS {
            if !self.mark_cores(job, narrowest)? {
                break;
            }
            self.peel(job, 1)?;
        }
        self.faces.iter().for_each(|&face| self.flags[face as usize] |= CORE);
        Ok(())
    }

    /// Marks all but the small patches between junctions, and says whether any of those has a rim.
    fn mark_cores(&mut self, job: &Job, narrowest: f32) -> Result<bool> {
        let len = self.faces.len();
        let mut patches = DisjointSets::new(job, len)?;
        for (index, &face) in self.faces.iter().enumerate() {
            for edge in self.cubes.edges(face as usize) {
                let round = self.cubes.faces(edge).into_iter();
                let earlier =
                    round.filter(|&it| it < face as usize).filter_map(|it| self.index(it));
                for other in earlier.filter(|_| !self.is_junction(edge)) {
                    patches.join(index, other);
                }
            }
            job.pulse(index, len)?;
        }
        let (labels, count) = patches.labels()?;
        let each = job.map(len, 1 << 12, |index| {
            let face = self.faces[index] as usize;
            let free = self.cubes.edges(face).into_iter().filter(|&edge| self.count(edge) == 1);
            DVec3::new(1.0, free.count() as f64, self.flood.depth(face).into())
        })?;
        let mut sums = job.filled(count, DVec3::zeros())?;
        labels.iter().zip(&each).for_each(|(&label, own)| sums[label as usize] += own);
        let mut has_flaps = false;
        for (&face, &label) in self.faces.iter().zip(&labels) {
            let [size, rim, depths]: [f32; 3] = sums[label as usize].cast().into();
            let (flags, depth) = (&mut self.flags[face as usize], depths / size);
            if size >= (LEAST_PATCH.0 * square(depth) + LEAST_PATCH.1).max(narrowest * depth * rim)
            {
                *flags |= CORE;
            } else {
                *flags &= !CORE;
                has_flaps |= rim > 0.0;
            }
        }
        Ok(has_flaps)
    }

    /// Removes faces outside the cores for as long as any has at least `least` free edges.
    pub fn peel(&mut self, job: &Job, least: usize) -> Result<()> {
        let outside = self.faces.iter().filter(|&&face| !self.is(face as usize, CORE));
        let (mut stack, mut steps) = (job.collect(outside.copied())?, 0);
        while let Some(face) = stack.pop().map(|face| face as usize) {
            let edges = self.cubes.edges(face);
            let free = edges.iter().filter(|&&edge| self.count(edge) == 1).count();
            if self.has(face) && !self.is(face, CORE) && free >= least {
                self.flags[face] &= !PRESENT;
                let beside = edges.into_iter().flat_map(|edge| self.cubes.faces(edge));
                stack.extend(beside.filter(|&other| self.has(other)).map(|other| other as u32))?;
            }
            job.pulse(steps, steps + stack.len())?;
            steps += 1;
        }
        let flags = &self.flags;
        self.faces.retain(|&face| flags[face as usize] & PRESENT != 0);
        Ok(())
    }
}
