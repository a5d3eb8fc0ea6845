//! Eight cells cubed of the contouring grid: the unit of parallel work.

use super::Implicit;
use super::cube::SIDES;
use crate::math::Vec3;
use crate::runtime::{Buffer, Context, Result};
use crate::spatial::set_bits;

/// Cells along a brick's edge.
pub(super) const SIDE: usize = 8;

/// Nodes in a brick. Those on its sides are also in its neighbours, with the same values.
pub(super) const NODES: usize = (SIDE + 1).pow(3);

/// From a node to the next along each axis.
pub(super) const NODE_STEP: [usize; 3] = [1, SIDE + 1, (SIDE + 1) * (SIDE + 1)];

/// A node's place along an axis, with two zeros put before each bit.
const SPREAD: [u16; SIDE + 1] = [0, 1, 8, 9, 64, 65, 72, 73, 512];

/// A set of numbers below `64 * WORDS`.
#[derive(Clone, Copy, PartialEq)]
pub(super) struct Bits<const WORDS: usize>(pub [u64; WORDS]);

impl<const WORDS: usize> Default for Bits<WORDS> {
    fn default() -> Self {
        Self([0; WORDS])
    }
}

impl<const WORDS: usize> Bits<WORDS> {
    #[inline]
    pub fn contains(&self, bit: usize) -> bool {
        self.0[bit / 64] >> (bit % 64) & 1 == 1
    }

    /// Returns whether `bit` is new.
    #[inline]
    pub fn insert(&mut self, bit: usize) -> bool {
        let new = !self.contains(bit);
        self.0[bit / 64] |= 1 << (bit % 64);
        new
    }

    #[inline]
    pub fn iter(&self) -> impl Iterator<Item = usize> {
        self.0
            .iter()
            .enumerate()
            .flat_map(|(word, &bits)| set_bits(bits).map(move |bit| 64 * word + bit))
    }
}

/// A set of a brick's cells.
pub(super) type Cells = Bits<{ SIDE.pow(3) / 64 }>;

#[inline]
pub(super) fn cell_at(cell: usize) -> [usize; 3] {
    [cell % SIDE, cell / SIDE % SIDE, cell / (SIDE * SIDE)]
}

#[inline]
pub(super) fn cell_number([x, y, z]: [usize; 3]) -> usize {
    x + SIDE * (y + SIDE * z)
}

#[inline]
pub(super) fn node_at(node: usize) -> [usize; 3] {
    NODE_STEP.map(|step| node / step % (SIDE + 1))
}

/// The node at a corner of a cell.
#[inline]
pub(super) fn corner_node(cell: usize, corner: usize) -> usize {
    let at = cell_at(cell);
    (0..3).map(|axis| (at[axis] + (corner >> axis & 1)) * NODE_STEP[axis]).sum()
}

/// The lattice on which a field is sampled.
#[derive(Clone, Copy)]
pub(super) struct Grid {
    pub cell: f32,
}

impl Grid {
    /// Where the origin lies in its cell. Nothing round, so that the planes and symmetries of a
    /// model do not pass through nodes.
    pub const PHASE: [f32; 3] = [0.359_375, 0.578_125, 0.453_125];

    /// The cell that holds `point`.
    #[inline]
    pub fn locate(self, point: &Vec3) -> [i32; 3] {
        [0, 1, 2].map(|axis| libm::floorf(point[axis] / self.cell + Self::PHASE[axis]) as i32)
    }

    /// The position of a node of the brick at `key`.
    #[inline]
    pub fn position(self, key: [i32; 3], node: usize) -> Vec3 {
        let at = node_at(node);
        Vec3::from([0, 1, 2].map(|axis| {
            ((key[axis] * SIDE as i32 + at[axis] as i32) as f32 - Self::PHASE[axis]) * self.cell
        }))
    }
}

/// One worker's batch of nodes to evaluate.
pub(super) struct Batch {
    nodes: Buffer<u16>,
    points: Buffer<Vec3>,
    values: Buffer<f32>,
}

impl Batch {
    pub fn new(context: &Context) -> Result<Self> {
        Ok(Self {
            nodes: context.with_capacity(NODES)?,
            points: context.with_capacity(NODES)?,
            values: context.filled(NODES, 0.0)?,
        })
    }
}

pub(super) struct Brick {
    /// Its place on the grid, in bricks.
    pub key: [i32; 3],
    /// The field at the nodes in `known`.
    pub values: [f32; NODES],
    known: Bits<{ NODES.div_ceil(64) }>,
    /// Cells that have been asked for, and those of them that are yet to be looked at.
    asked: Cells,
    pending: Cells,
    /// Cells that the surface crosses and that have no undefined corner.
    pub crossed: Cells,
    /// For each side, the cells of the brick beyond it that the surface goes on into.
    pub spill: [Cells; 6],
}

impl Brick {
    pub fn new(key: [i32; 3]) -> Self {
        let none = Cells::default();
        Self {
            key,
            values: [0.0; NODES],
            known: Bits::default(),
            asked: none,
            pending: none,
            crossed: none,
            spill: [none; 6],
        }
    }

    /// Has `cell` looked at by the next [`follow`](Self::follow), unless it has been before.
    #[inline]
    pub fn ask(&mut self, cell: usize) {
        if self.asked.insert(cell) {
            self.pending.insert(cell);
        }
    }

    /// Has all that was asked for looked at again, with new values.
    pub fn forget(&mut self) {
        *self = Self { asked: self.asked, pending: self.asked, ..Self::new(self.key) };
    }

    pub fn is_pending(&self) -> bool {
        self.pending != Cells::default()
    }

    /// A bit for each inside corner of `cell`, or `None` if one is undefined.
    #[inline]
    pub fn pattern(&self, cell: usize) -> Option<u8> {
        let values: [f32; 8] =
            core::array::from_fn(|corner| self.values[corner_node(cell, corner)]);
        let inside = values.iter().rev().fold(0, |bits, &value| bits << 1 | u8::from(value < 0.0));
        (!values.iter().any(|value| value.is_nan())).then_some(inside)
    }

    /// Follows the surface from the pending cells as far as the brick goes.
    pub fn follow(&mut self, field: &dyn Implicit, grid: Grid, batch: &mut Batch) {
        while self.is_pending() {
            let wave = core::mem::take(&mut self.pending);
            self.evaluate(&wave, field, grid, batch);
            for cell in wave.iter() {
                let Some(inside @ 1..=254) = self.pattern(cell) else { continue };
                self.crossed.insert(cell);
                for (side, corners) in SIDES.into_iter().enumerate() {
                    if inside & corners != 0 && inside & corners != corners {
                        self.step(cell, side);
                    }
                }
            }
        }
    }

    #[inline]
    fn step(&mut self, cell: usize, side: usize) {
        let mut at = cell_at(cell);
        let moved = (at[side / 2] + 2 * (side % 2)).wrapping_sub(1);
        at[side / 2] = moved % SIDE;
        if moved < SIDE {
            self.ask(cell_number(at));
        } else {
            self.spill[side].insert(cell_number(at));
        }
    }

    fn evaluate(&mut self, cells: &Cells, field: &dyn Implicit, grid: Grid, batch: &mut Batch) {
        batch.nodes.clear();
        batch.points.clear();
        // Along the Z-order curve, so that a run of them is close together.
        let mut wanted = Bits::<{ (2 * SIDE).pow(3) / 64 }>::default();
        for cell in cells.iter() {
            for node in (0..8).map(|corner| corner_node(cell, corner)) {
                if self.known.insert(node) {
                    let [x, y, z] = node_at(node).map(|at| usize::from(SPREAD[at]));
                    wanted.insert(x | y << 1 | z << 2);
                }
            }
        }
        for place in wanted.iter() {
            let gathered = |bits: usize| bits & 1 | bits >> 2 & 2 | bits >> 4 & 4 | bits >> 6 & 8;
            let node = (0..3).map(|axis| gathered(place >> axis) * NODE_STEP[axis]).sum();
            batch.nodes.push_within(node as u16);
            batch.points.push_within(grid.position(self.key, node));
        }
        field.values(&batch.points, &mut batch.values[..batch.points.len()]);
        for (&node, &value) in batch.nodes.iter().zip(&batch.values) {
            self.values[usize::from(node)] = value;
        }
    }
}
