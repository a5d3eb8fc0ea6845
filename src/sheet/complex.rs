//! A set of the lattice's faces, on its way to being the sheet.

use super::flood::Flood;
use super::lattice::Cubes;
use crate::runtime::{Buffer, Job, Result};

// What is known of the face that has each number.
pub(super) const PRESENT: u8 = 1;
/// The flood left it standing.
pub(super) const LEFT: u8 = 2;
/// The fire may not take it.
pub(super) const CORE: u8 = 4;

/// Two cubes are on the same side of a wall if their normals' cosine is over this.
const SAME_SIDE: f32 = 0.3;

pub(super) struct Complex<'a> {
    pub flood: &'a Flood<'a>,
    pub cubes: Cubes<'a>,
    pub flags: Buffer<u8>,
    /// The faces in ascending order, as they were when they were last [listed](Self::list).
    pub faces: Buffer<u32>,
}

impl<'a> Complex<'a> {
    /// The faces that the flood left.
    pub fn new(job: &Job, flood: &'a Flood) -> Result<Self> {
        let cubes = flood.material.cubes;
        let flags =
            job.map(
                3 * cubes.len(),
                1 << 15,
                |face| {
                    if flood.leaves(face) { PRESENT | LEFT } else { 0 }
                },
            )?;
        let mut all = Self { flood, cubes, flags, faces: job.buffer() };
        all.list(job).map(|()| all)
    }

    pub fn list(&mut self, job: &Job) -> Result<()> {
        self.faces.clear();
        for face in 0..self.flags.len() {
            if self.has(face) {
                self.faces.push(face as u32)?;
            }
            job.pulse(face, self.flags.len())?;
        }
        Ok(())
    }

    /// Where a face is in the list.
    pub fn index(&self, face: usize) -> Option<usize> {
        self.has(face).then(|| self.faces.binary_search(&(face as u32)).ok())?
    }

    #[inline(always)]
    pub fn is(&self, face: usize, flag: u8) -> bool {
        self.flags[face] & flag != 0
    }

    #[inline(always)]
    pub fn has(&self, face: usize) -> bool {
        self.is(face, PRESENT)
    }

    /// How many faces an edge has.
    #[inline(always)]
    pub fn count(&self, edge: usize) -> usize {
        self.cubes.faces(edge).iter().filter(|&&face| self.has(face)).count()
    }

    /// Whether walls meet in an edge.
    pub fn is_junction(&self, edge: usize) -> bool {
        self.count(edge) > 2 && !self.is_saddle(edge)
    }

    /// Whether four faces meet only because one wall steps up and down round an edge.
    fn is_saddle(&self, edge: usize) -> bool {
        let faces @ [first, _, third, _] = self.cubes.faces(edge);
        let ([a, b], [d, c]) = (self.flood.normals(first), self.flood.normals(third));
        let is_in_wall =
            |&face: &usize| self.is(face, LEFT) && self.flood.cosine(face) < -SAME_SIDE;
        a.dot(&c).max(b.dot(&d)) > SAME_SIDE
            && (self.count(edge) == 4 || faces.iter().all(is_in_wall))
    }
}
