//! One grid after another, from one that holds the whole scan in a few bricks to the finest (3.5).
//!
//! A level takes the side of every node that is far from the data from the level before, and tags
//! the rest afresh. So wide gaps settle where they are a few cells wide, and thin parts, which a
//! coarse grid loses, come back.

use super::coarsen::thin;
use super::data::{Data, FAR};
use super::seeds::Seeds;
use super::tag::{OUTSIDE, tag};
use crate::math::{Bounds, Vec3};
use crate::runtime::{Buffer, Job, Result};
use crate::spatial::{
    BRICKS, Block, Halo, Lattice, Mask, PointTree, SIDE, SparseGrid, node_at, node_below,
};

/// Nodes further than this many cells from the data inherit their side. At half as many of its own
/// cells, the coarser level only just resolves a part; more would widen the band.
const INHERITED: f32 = 3.0;

/// The band reaches this many cells from the data, and from the coarser level's surface.
pub(super) const REACH: f32 = INHERITED + 1.0;

/// The coarsest level is at most this many cells wide.
const COARSEST: f32 = 24.0;

/// A function on a band that is negative inside. The empty space that a node on the band's rim is
/// next to has that node's sign.
pub(super) struct Level {
    pub grid: SparseGrid,
    pub values: Buffer<Block>,
}

/// Each level's lattice, and the points at its resolution: the finest first.
pub(super) struct Pyramid(Buffer<(Lattice, PointTree)>);

impl Pyramid {
    pub fn new(job: &Job, points: PointTree, finest: Lattice) -> Result<Self> {
        let width = points.bounds().size().max();
        let mut levels = job.collect([(finest, points)])?;
        while let Some((lattice, points)) = levels.last().filter(|l| width > COARSEST * l.0.cell) {
            levels.push((lattice.coarser(), thin(job, points, lattice.coarser())?))?;
        }
        Ok(Self(levels))
    }

    pub fn finest(&self) -> &PointTree {
        &self.0[0].1
    }

    /// Makes each level from the one before, the coarsest from none, and returns the finest.
    pub fn descend(
        &self,
        mut next: impl FnMut(&Data, Lattice, Option<Level>) -> Result<Level>,
    ) -> Result<Level> {
        let mut last = None;
        for (lattice, points) in self.0.iter().rev() {
            last = Some(next(&Data::of(points), *lattice, last)?);
        }
        Ok(last.expect("there is always a level"))
    }
}

impl Level {
    /// The next level after `coarser`, or the first, with the side of each node; and the distance
    /// to the data on it. `peak` is as for [`tag`].
    pub fn tagged(
        job: &Job,
        data: &Data,
        lattice: Lattice,
        coarser: Option<Level>,
        seeds: &Seeds,
        peak: impl Fn(&Vec3) -> f32 + Sync,
    ) -> Result<(Self, Buffer<Block>)> {
        job.stage(c"measuring distance")?;
        let grid = lay_out(job, data, lattice, coarser.as_ref())?;
        let mut values = grid.blocks(job, OUTSIDE)?;
        let is_first = coarser.is_none();
        coarser.map(|coarser| coarser.pass_down(job, &grid, &mut values)).transpose()?;
        let distance = data.distance(job, &grid, FAR)?;

        job.stage(c"tagging")?;
        let mut open = Mask::all_of(job, &distance, |distance| is_first || distance < INHERITED)?;
        for (brick, outside) in seeds.claim(job, &grid, &distance)?.iter().enumerate() {
            let free = open[brick] & !grid.rim(brick);
            (free & *outside).iter().for_each(|node| values[brick][node] = OUTSIDE);
            open[brick] = free & !*outside;
        }
        tag(job, &grid, &distance, &open, &mut values, peak)?;
        Ok((Self { grid, values }, distance))
    }

    /// The value at a point in the band, or [`REACH`] with its sign beyond it.
    pub fn at(&self, point: &Vec3) -> f32 {
        let place = self.grid.lattice.place(point);
        let beyond = || {
            let node = self.grid.stand_in(node_below(&place));
            node.map_or(REACH, |(brick, node)| REACH.copysign(self.values[brick][node]))
        };
        self.grid.sample(&self.values, &place).map_or_else(beyond, |(value, _)| value)
    }

    /// For each brick, the nodes next to the surface.
    pub fn shell(&self, job: &Job) -> Result<Buffer<Mask>> {
        let inside = Mask::all_of(job, &self.values, |value| value < 0.0)?;
        job.map(inside.len(), 1024, |brick| self.grid.shell(&inside, brick))
    }

    /// Interpolates sides on the next finer grid.
    fn pass_down(self, job: &Job, finer: &SparseGrid, sides: &mut [Block]) -> Result<()> {
        job.for_each_with(
            sides.chunks_mut(BRICKS).zip(finer.keys().chunks(BRICKS)),
            || Halo::<{ SIDE + 2 }>::new(job),
            |near, (blocks, keys)| {
                for (block, key) in blocks.iter_mut().zip(keys) {
                    let parent = self.parent(key).expect("every brick has a parent");
                    near.gather(&self.grid, &self.values, parent);
                    let first = Vec3::from(key.map(|index| (index & 1) as f32)) * SIDE as f32;
                    for (node, side) in block.iter_mut().enumerate() {
                        let place = first + Vec3::from(node_at(node).map(|index| index as f32));
                        *side = (2.0 * near.sample(&(place / 2.0))).clamp(-1.0, 1.0);
                    }
                }
            },
        )
    }

    fn parent(&self, key: &[i32; 3]) -> Option<usize> {
        self.grid.brick(key.map(|index| index >> 1))
    }
}

/// The box round some of a brick's nodes, in cells.
pub(super) fn bounds_of(grid: &SparseGrid, brick: usize, nodes: Mask) -> Bounds {
    let (first, within) = (grid.place(brick, 0), nodes.bounds());
    Bounds { min: first + within.min, max: first + within.max }
}

fn lay_out(
    job: &Job,
    data: &Data,
    lattice: Lattice,
    coarser: Option<&Level>,
) -> Result<SparseGrid> {
    let Some(coarser) = coarser else { return data.whole(job, lattice, REACH)?.finish(lattice) };
    let mut layout = data.band(job, lattice, REACH)?;
    for (brick, &shell) in coarser.shell(job)?.iter().enumerate().filter(|(_, s)| !s.is_empty()) {
        // An octant at a time, or a slanting surface would claim the corners of its box.
        for octant in 0..8 {
            let holds = |node: &usize| {
                node_at(*node).iter().enumerate().all(|(axis, at)| at / 4 == octant >> axis & 1)
            };
            let mut part = Mask::default();
            shell.iter().filter(holds).for_each(|node| part.insert(node));
            if !part.is_empty() {
                let Bounds { min, max } = bounds_of(&coarser.grid, brick, part);
                layout.cover(&Bounds { min: 2.0 * min, max: 2.0 * max }.padded(REACH - 1.0))?;
            }
        }
    }
    layout.retain(|key| coarser.parent(key).is_some());
    layout.finish(lattice)
}
