//! Air floods the material from its surface, and each cube learns which side it belongs to.
//!
//! A cube is emptied through one of its faces, which goes with it. That changes no topology, so the
//! faces that are left have all the material's parts, holes and hollows, and no others.

use core::cmp::Reverse;

use super::material::Material;
use crate::math::Vec3;
use crate::runtime::{Buffer, Heap, Job, Result};

/// The flood is held up by this many cells where it would cross a ridge. So the two sides meet on
/// the ridge if there is one near the wall's middle, and a false one further off does no harm.
const RIDGE: f32 = 1.0;

/// The foot of a node that is air, or is not reached yet.
const NONE: u32 = u32::MAX;

pub(super) struct Flood<'a> {
    pub material: &'a Material<'a>,
    /// For each node of the material, the face of the surface at which its flood began.
    feet: Buffer<u32>,
    /// And which of its six faces it came in by.
    entries: Buffer<u8>,
}

impl<'a> Flood<'a> {
    pub fn new(job: &Job, material: &'a Material) -> Result<Self> {
        let (cubes, len) = (material.cubes, material.cubes.len());
        let (mut feet, mut entries) = (job.filled(len, NONE)?, job.filled(len, 0)?);
        // When each node is reached, as far as is known; zero once it is.
        let mut times = job.filled(len, f32::INFINITY)?;
        let mut queue = Heap::with_capacity(job, 0)?;
        let time = |node: usize, face: usize, start: &Vec3| {
            let delay = if material.has_ridge(face) { RIDGE } else { 0.0 };
            (cubes.place(node) - start).norm() + delay
        };
        let key = |time: f32, node: usize| u64::from(time.to_bits()) << 32 | node as u64;

        let mut count = 0;
        for node in 0..len {
            job.pulse(node, 2 * len)?;
            if !material.holds(node) {
                continue;
            }
            count += 1;
            let open = (0..).zip(cubes.round(node)).filter(|(_, it)| !material.holds(it.0));
            let ways = open.map(|(side, (_, face))| {
                (time(node, face, &material.surface_point(face)), side, face as u32)
            });
            if let Some(first) = ways.max_by_key(|way| Reverse((way.0.to_bits(), way.1))) {
                (times[node], entries[node], feet[node]) = first;
                queue.push(key(first.0, node))?;
            }
        }
        let mut done = 0;
        while let Some(node) = queue.pop().map(|entry| entry as u32 as usize) {
            if core::mem::replace(&mut times[node], -1.0) < 0.0 {
                continue;
            }
            let (foot, start) = (feet[node], material.surface_point(feet[node] as usize));
            for (side, (other, face)) in (0..).zip(cubes.round(node)) {
                if material.holds(other) && times[other] > 0.0 {
                    let time = time(other, face, &start);
                    if time < times[other] {
                        (times[other], entries[other], feet[other]) = (time, side ^ 1, foot);
                        queue.push(key(time, other))?;
                    }
                }
            }
            job.pulse(count + done, 2 * count)?;
            done += 1;
        }
        Ok(Self { material, feet, entries })
    }

    /// Whether a face belongs to a cube of the material, and the flood did not pass through it.
    #[inline]
    pub fn leaves(&self, face: usize) -> bool {
        let [low, high] = self.material.cubes.sides(face);
        let came_by = |node: usize, side: usize| {
            self.feet[node] != NONE && usize::from(self.entries[node]) == 2 * (face % 3) + side
        };
        (self.feet[low] != NONE || self.feet[high] != NONE) && !came_by(low, 1) && !came_by(high, 0)
    }

    /// The faces of the surface from which the flood came to each side of a face.
    #[inline]
    pub fn feet(&self, face: usize) -> [usize; 2] {
        let foot = |node: usize| Some(self.feet[node]).filter(|&foot| foot != NONE);
        self.material.cubes.sides(face).map(|node| foot(node).map_or(face, |foot| foot as usize))
    }

    /// How deep in the material a face is, in cells.
    #[inline]
    pub fn depth(&self, face: usize) -> f32 {
        let middle = self.material.cubes.middle(face);
        let [a, b] = self.feet(face).map(|it| (self.material.surface_point(it) - middle).norm());
        (a + b) / 2.0
    }

    /// How far apart its feet are.
    pub fn span(&self, face: usize) -> f32 {
        let [a, b] = self.feet(face).map(|foot| self.material.surface_point(foot));
        (a - b).norm()
    }

    /// The depth of a node of the material.
    pub fn node_depth(&self, node: usize) -> f32 {
        (self.material.surface_point(self.feet[node] as usize) - self.material.cubes.place(node))
            .norm()
    }

    /// The outward normals of the surface at a face's feet.
    pub fn normals(&self, face: usize) -> [Vec3; 2] {
        self.feet(face).map(|foot| self.material.surface_normal(foot))
    }

    /// The cosine between them: -1 in the middle of a wall, and 1 on either side of it.
    pub fn cosine(&self, face: usize) -> f32 {
        let [low, high] = self.normals(face);
        low.dot(&high)
    }
}
