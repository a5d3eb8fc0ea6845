//! The integer sums behind an [`Accumulator`](super::Accumulator).

use super::Points;
use crate::runtime::{Buffer, Context, Error, Key, Result};

/// Bits that place a point within its voxel. With more, fewer points would fit the sums.
pub(super) const FRACTION_BITS: u32 = 16;

/// Ticks along the side of a voxel at level zero.
pub(super) const TICKS: f64 = (1 << FRACTION_BITS) as f64;

/// A weight of one.
pub(super) const WHOLE: i64 = 256;

/// The most weight in all, 2^38 points' worth, under which no sum can overflow.
const MOST_WEIGHT: i64 = i64::MAX >> (FRACTION_BITS + 1);

/// However large voxels get, this many meet at the origin.
const LEAST_BUDGET: usize = 8;

/// The most voxels that the slots can number.
const MOST_VOXELS: usize = i32::MAX as usize;

const FREE: u32 = u32::MAX;
const GREY: i64 = 128;
const UNSEEN: [f64; 3] = [f64::NAN; 3];

/// One point.
pub(super) struct Measurement {
    pub ticks: [i64; 3],
    pub weight: i64,
    pub normal: [i64; 3],
    pub colour: [i64; 3],
    pub viewpoint: Option<[f64; 3]>,
}

impl Measurement {
    #[inline]
    pub fn at(ticks: [i64; 3]) -> Self {
        Self { ticks, weight: WHOLE, normal: [0; 3], colour: [GREY; 3], viewpoint: None }
    }
}

#[derive(Clone, Copy)]
pub(super) struct Voxel {
    pub cell: [i64; 3],
    /// Of each point's weight times its fraction of the way across the voxel.
    pub sum: [i64; 3],
    pub weight: i64,
}

impl Key for [i64; 3] {
    #[inline]
    fn fold(self) -> u64 {
        self.map(|x| (x ^ (x >> 32).wrapping_mul(0x2545_F491)) as i32).fold()
    }
}

/// Occupied voxels, with an index that is at most half full. Unlike a `Table`, the index keeps
/// no second copy of the keys, which would double the memory.
pub(super) struct Grid {
    voxels: Buffer<Voxel>,
    slots: Buffer<u32>,
    /// Weighted sums for each voxel, once a batch has had them.
    pub normals: Option<Buffer<[i64; 3]>>,
    pub colours: Option<Buffer<[i64; 3]>>,
    pub viewpoints: Option<Buffer<[f64; 3]>>,
    /// A voxel's side is `2^level` times what it is at level zero.
    level: u32,
    budgeted: bool,
    weight: i64,
}

impl Grid {
    pub fn new(context: &Context, level: u32) -> Self {
        let (voxels, slots) = (context.buffer(), context.buffer());
        Self {
            voxels,
            slots,
            normals: None,
            colours: None,
            viewpoints: None,
            level,
            budgeted: false,
            weight: 0,
        }
    }

    pub fn voxels(&self) -> &Buffer<Voxel> {
        &self.voxels
    }

    pub fn level(&self) -> u32 {
        self.level
    }

    /// Voxels that every array has room for.
    fn room(&self) -> usize {
        self.slots.len() / 2
    }

    pub fn set_budget(&mut self, voxels: usize) -> Result<()> {
        if !(LEAST_BUDGET..=MOST_VOXELS).contains(&voxels) || !self.voxels.is_empty() {
            return Err(Error::InvalidArgument(
                "the most points are from 8 to 2^31 - 1, and are set before the first point",
            ));
        }
        self.make_room(voxels)?;
        self.budgeted = true;
        Ok(())
    }

    /// Starts to keep whatever `samples` has that no earlier batch had.
    pub fn carry(&mut self, samples: &Points) -> Result<()> {
        if samples.normals.is_some() && self.normals.is_none() {
            self.normals = Some(self.channel(|_| [0; 3])?);
        }
        if samples.colours.is_some() && self.colours.is_none() {
            self.colours = Some(self.channel(|voxel| [GREY * voxel.weight; 3])?);
        }
        if samples.viewpoints.is_some() && self.viewpoints.is_none() {
            self.viewpoints = Some(self.channel(|_| UNSEEN)?);
        }
        Ok(())
    }

    fn channel<T>(&self, value: impl Fn(&Voxel) -> T) -> Result<Buffer<T>> {
        let mut values = self.voxels.context().with_capacity(self.room())?;
        values.extend(self.voxels.iter().map(value))?;
        Ok(values)
    }

    #[inline]
    pub fn add(&mut self, point: &Measurement) -> Result<()> {
        if point.weight > MOST_WEIGHT - self.weight {
            return Err(Error::Overflow("an accumulator holds weights that add up to under 2^38"));
        }
        let index = self.voxel_at(point.ticks)?;
        let fraction = point.ticks.map(|x| (x >> self.level) & ((1 << FRACTION_BITS) - 1));
        add_to(&mut self.voxels[index].sum, fraction, point.weight);
        self.voxels[index].weight += point.weight;
        self.weight += point.weight;
        if let Some(normals) = &mut self.normals {
            add_to(&mut normals[index], point.normal, point.weight);
        }
        if let Some(colours) = &mut self.colours {
            add_to(&mut colours[index], point.colour, point.weight);
        }
        if let (Some(firsts), Some(viewpoint)) = (&mut self.viewpoints, point.viewpoint) {
            keep_first(&mut firsts[index], viewpoint);
        }
        Ok(())
    }

    /// The index of the voxel round `ticks`, which is made if it is new.
    #[inline]
    fn voxel_at(&mut self, ticks: [i64; 3]) -> Result<usize> {
        loop {
            let cell = ticks.map(|x| x >> self.level >> FRACTION_BITS);
            if self.room() > 0 {
                let slot = self.slot(cell);
                if self.slots[slot] == FREE && self.voxels.len() < self.room() {
                    self.slots[slot] = self.voxels.len() as u32;
                    self.voxels.push_within(Voxel { cell, sum: [0; 3], weight: 0 });
                    self.sums().for_each(|sums| sums.push_within([0; 3]));
                    self.viewpoints.iter_mut().for_each(|firsts| firsts.push_within(UNSEEN));
                }
                if self.slots[slot] != FREE {
                    return Ok(self.slots[slot] as usize);
                }
            }
            match self.room() {
                _ if self.budgeted => self.coarsen(),
                MOST_VOXELS => {
                    return Err(Error::Overflow("there are 2^31 voxels; make them larger"));
                }
                room => self.make_room((room + room / 2 + 64).min(MOST_VOXELS))?,
            }
        }
    }

    fn sums(&mut self) -> impl Iterator<Item = &mut Buffer<[i64; 3]>> {
        self.normals.iter_mut().chain(&mut self.colours)
    }

    /// The slot that numbers the voxel at `cell`, or the free one where it belongs.
    #[inline]
    fn slot(&self, cell: [i64; 3]) -> usize {
        let mut slot = (((cell.hash() >> 32) * self.slots.len() as u64) >> 32) as usize;
        while self.slots[slot] != FREE && self.voxels[self.slots[slot] as usize].cell != cell {
            slot = if slot + 1 == self.slots.len() { 0 } else { slot + 1 };
        }
        slot
    }

    #[cold]
    fn make_room(&mut self, room: usize) -> Result<()> {
        let more = room - self.voxels.len();
        self.voxels.reserve_exact(more)?;
        self.sums().try_for_each(|sums| sums.reserve_exact(more))?;
        self.viewpoints.iter_mut().try_for_each(|firsts| firsts.reserve_exact(more))?;
        self.slots = self.voxels.context().filled(2 * room, FREE)?;
        for index in 0..self.voxels.len() {
            let slot = self.slot(self.voxels[index].cell);
            self.slots[slot] = index as u32;
        }
        Ok(())
    }

    /// Doubles the voxel's side, merging up to eight voxels into one, in place.
    #[cold]
    fn coarsen(&mut self) {
        self.level += 1;
        self.slots.fill(FREE);
        let mut kept = 0;
        for from in 0..self.voxels.len() {
            let Voxel { cell, mut sum, weight } = self.voxels[from];
            add_to(&mut sum, cell.map(|x| (x & 1) << FRACTION_BITS), weight);
            let (cell, sum) = (cell.map(|x| x >> 1), sum.map(|x| x >> 1));
            let slot = self.slot(cell);
            if self.slots[slot] == FREE {
                self.slots[slot] = kept as u32;
                self.voxels[kept] = Voxel { cell, sum, weight };
                self.sums().for_each(|sums| sums[kept] = sums[from]);
                self.viewpoints.iter_mut().for_each(|firsts| firsts[kept] = firsts[from]);
                kept += 1;
                continue;
            }
            let to = self.slots[slot] as usize;
            add_to(&mut self.voxels[to].sum, sum, 1);
            self.voxels[to].weight += weight;
            for sums in self.sums() {
                let sum = sums[from];
                add_to(&mut sums[to], sum, 1);
            }
            if let Some(firsts) = &mut self.viewpoints {
                let viewpoint = firsts[from];
                keep_first(&mut firsts[to], viewpoint);
            }
        }
        self.voxels.truncate(kept);
        self.sums().for_each(|sums| sums.truncate(kept));
        self.viewpoints.iter_mut().for_each(|firsts| firsts.truncate(kept));
    }
}

#[inline]
fn add_to(sum: &mut [i64; 3], value: [i64; 3], weight: i64) {
    sum.iter_mut().zip(value).for_each(|(sum, value)| *sum += value * weight);
}

#[inline]
fn keep_first(first: &mut [f64; 3], next: [f64; 3]) {
    // By its bits, so that a firmware links no floating-point routine for it.
    if first[0].to_bits() == UNSEEN[0].to_bits() {
        *first = next;
    }
}
