//! The material on the lattice, as the cover has it: where it is, which way its faces look, and
//! which edges of the lattice cross a ridge (Nagai 2009, 6.2.2).

use super::cover::{BRICKS, Cover, Jet};
use super::lattice::Cubes;
use crate::math::{Vec3, least_axis, unit_or_zero};
use crate::runtime::{Buffer, Job, Result};
use crate::spatial::{Block, NODES, SparseGrid};
use crate::volume::Scan;

/// Supports are expanded by this for values: just enough to overlap well.
const FOR_VALUES: f32 = 1.25;

/// And by this for derivatives: the thesis's σ. With less they follow the noise; with its 4, the
/// quadratics are taken so far from their data that neighbouring walls disturb each other.
const FOR_DERIVATIVES: f32 = 2.0;

/// A ridge is looked for down to this share of the threshold, as one end of an edge may be in air.
const FAINTEST: f32 = 0.5;

/// The least curvature across a ridge, over its value: that of a Gaussian five cells wide. What is
/// flatter is the top of a thick wall, on which only noise makes ridges.
const FLATTEST: f32 = 0.04;

/// Along a ridge the curvature is under this share of that across it. A wire has the same both ways.
const ROUNDEST: f32 = 0.5;

/// A node takes no part if its own quadratic puts the ridge further away than this many cells.
const FURTHEST: f32 = 1.5;

/// A closed pocket of air of up to this many cells is a pore, and not a space between walls.
const PORE: usize = 200;

/// The value that a node is given to make it material, and to make it air.
const FILLED: f32 = 2.0;
const EMPTIED: f32 = 0.99;

/// A unit vector or zero, to about half a degree.
type Direction = [i8; 3];

fn pack(unit: Vec3) -> Direction {
    unit.map(|x| (x * 127.0) as i8).into()
}

#[inline]
fn unpack(direction: Direction) -> Vec3 {
    Vec3::from(direction.map(f32::from)) / 127.0
}

/// The cover's values at the nodes. The outermost nodes of the grid are air.
pub(super) fn values(job: &Job, scan: &Scan, cover: &Cover) -> Result<Buffer<Block>> {
    let grid = &cover.grid;
    let mut values = grid.blocks(job, 0.0)?;
    job.for_each(values.chunks_mut(BRICKS).enumerate(), |(chunk, blocks)| {
        for (brick, block) in (chunk * BRICKS..).zip(blocks) {
            let is_surrounded = grid.touching(brick).count() == 27;
            for (node, fitted) in cover.values(brick, FOR_VALUES).enumerate() {
                let value = fitted.unwrap_or_else(|| scan.value(&grid.place(brick, node)));
                let has = |corner: i32| {
                    grid.step((brick, node), [0, 1, 2].map(|i| 2 * (corner >> i & 1) - 1)).is_some()
                };
                let may_stand = value <= 1.0 || is_surrounded || (0..8).all(has);
                block[node] = if may_stand { value } else { EMPTIED };
            }
        }
    })?;
    Ok(values)
}

/// Fills the pores, round each of which the sheet would split into a bubble.
fn fill_pores(job: &Job, grid: &SparseGrid, values: &mut [f32]) -> Result<usize> {
    let (mut seen, mut pocket) = (job.filled(values.len(), false)?, job.buffer::<u32>());
    let (mut pores, mut steps) = (0, 0);
    for first in 0..values.len() {
        job.pulse(first, values.len())?;
        if seen[first] || values[first] > 1.0 {
            continue;
        }
        seen[first] = true;
        pocket.push(first as u32)?;
        let (mut next, mut is_pore) = (0, true);
        while let Some(node) = pocket.get(next).map(|&node| node as usize) {
            for other in (0..6).map(|side| grid.next_to((node / NODES, node % NODES), side)) {
                is_pore &= other != node && pocket.len() <= PORE;
                if values[other] <= 1.0 && !core::mem::replace(&mut seen[other], true) {
                    pocket.push(other as u32)?;
                }
            }
            job.pulse(steps, values.len())?;
            (next, steps) = (next + 1, steps + 1);
        }
        if is_pore {
            pocket.iter().for_each(|&node| values[node as usize] = FILLED);
            pores += 1;
        }
        pocket.clear();
    }
    Ok(pores)
}

/// The eigenvector e of (6.1), turned uphill, if a sheet-like ridge is near.
fn towards_ridge(Jet { value, gradient, hessian: [diagonal, off] }: &Jet) -> Option<Vec3> {
    // Shifted by its norm, the Hessian has no negative eigenvalue.
    let shift = libm::sqrtf(diagonal.norm_squared() + 2.0 * off.norm_squared());
    if *value < FAINTEST || shift < FLATTEST * value {
        return None;
    }
    let (across, shifted) = least_axis(diagonal.add_scalar(shift).cast(), off.cast());
    let (sharpest, second, slope) = (shift - shifted[0], shift - shifted[1], across.dot(gradient));
    let is_ridge = sharpest > FLATTEST * value && second < ROUNDEST * sharpest;
    (is_ridge && slope.abs() < FURTHEST * sharpest).then(|| across * slope.signum())
}

pub(super) struct Material<'a> {
    pub cubes: Cubes<'a>,
    values: Buffer<Block>,
    /// For each node, the way down the gradient and the way to the ridge.
    directions: Buffer<[[Direction; 2]; NODES]>,
    /// How many pores were filled.
    pub pores: usize,
}

impl<'a> Material<'a> {
    pub fn new(job: &Job, scan: &Scan, cover: &'a Cover) -> Result<Self> {
        let mut values = values(job, scan, cover)?;
        let pores = fill_pores(job, &cover.grid, values.as_flattened_mut())?;
        let mut directions = job.filled(values.len(), [[[0; 3]; 2]; NODES])?;
        job.for_each(directions.iter_mut().enumerate(), |(brick, directions)| {
            for (slot, jet) in directions.iter_mut().zip(cover.jets(brick, FOR_DERIVATIVES)) {
                if let Some(jet) = jet {
                    let ridge = towards_ridge(&jet).unwrap_or_default();
                    *slot = [unit_or_zero(-jet.gradient), ridge].map(pack);
                }
            }
        })?;
        Ok(Self { cubes: Cubes(&cover.grid), values, directions, pores })
    }

    #[inline]
    pub fn holds(&self, node: usize) -> bool {
        self.values.as_flattened()[node] > 1.0
    }

    /// How far along the edge through a face of the material's surface the threshold is passed.
    #[inline]
    fn share(&self, ends: [usize; 2]) -> f32 {
        let [low, high] = ends.map(|node| self.values.as_flattened()[node]);
        (low - 1.0) / (low - high)
    }

    /// The point of the surface that a face between material and air stands for.
    #[inline]
    pub fn surface_point(&self, face: usize) -> Vec3 {
        let ends = self.cubes.sides(face);
        let mut point = self.cubes.place(ends[0]);
        point[face % 3] += self.share(ends);
        point
    }

    /// The outward unit normal there.
    pub fn surface_normal(&self, face: usize) -> Vec3 {
        let ends = self.cubes.sides(face);
        let [low, high] = ends.map(|node| unpack(self.directions.as_flattened()[node][0]));
        unit_or_zero(low.lerp(&high, self.share(ends)))
    }

    /// Whether the edge through a face has a ridge point: the slope along e changes its sign (6.4),
    /// and at a maximum (6.5).
    #[inline]
    pub fn has_ridge(&self, face: usize) -> bool {
        let ends = self.cubes.sides(face);
        let [low, high] = ends.map(|node| unpack(self.directions.as_flattened()[node][1]));
        low.dot(&high) < 0.0 && (low[face % 3] > 0.0 || high[face % 3] < 0.0)
    }
}
