//! What the paper's surface needs to be right on any scan: lids on the gaps that tagging leaks
//! through, no specks, and a skin on data that encloses nothing.

use super::levels::{Level, REACH};
use super::reinitialise::Reinitialiser;
use super::tag::OUTSIDE;
use super::winding::Winding;
use super::witness::{Verdict, Witnesses};
use crate::field::{Implicit, contour};
use crate::math::{Bounds, Frame, Vec3, unit_or_zero};
use crate::runtime::{Buffer, Job, Result};
use crate::spatial::{BRICKS, Layout, Mask, NODES, PointTree, node_below};

/// A lid's points are this many cells apart. Closer ones would cost more; the flow spans these.
const LID_STEP: f32 = 2.0;

/// A lid keeps this many cells from the data, which knows better.
const CLEARANCE: f32 = 2.0;

/// A piece of the inside or the outside is a speck unless it is this many cells deep somewhere.
const SPECK: f32 = 1.0;

/// Data is lost if it lies this many cells outside the surface. The flow takes less than a cell
/// off a sharp edge.
const LOST: f32 = 1.5;

/// A skin goes on for this many links beyond the lost data. With one, its seam has holes.
const OVERLAP: usize = 2;

/// Half the thickness of a skin, in cells. Under √3/2, a slanting one would have holes.
const SKIN: f32 = 1.0;

/// The radius of a witness's piece of skin, as a share of the distance to its furthest link.
/// Smaller pieces leave holes where points are random; larger ones overhang the rim.
const PIECE: f32 = 0.75;

impl Implicit for Winding {
    fn values(&self, points: &[Vec3], values: &mut [f32]) {
        points.iter().zip(values).for_each(|(point, value)| *value = 0.5 - self.at(point));
    }

    fn gradients(&self, _: &[Vec3], _: &mut [f32], _: &mut [Vec3]) {
        unreachable!("contouring needs values only");
    }
}

/// Points that close the gaps through which `tagged` leaked: where the winding number is ½, away
/// from the data, with the outside behind. As data, they stop both the tagging and the flow.
pub(super) fn lids(
    job: &Job,
    frame: Frame,
    data: &PointTree,
    tagged: &Level,
    witnesses: &Witnesses,
    winding: &Winding,
) -> Result<Buffer<Vec3>> {
    let cell = tagged.grid.lattice.cell;
    let has_leaked = |index: usize| witnesses.all[index].verdict == Verdict::Leaked;
    let leaks = (0..witnesses.all.len()).filter(|&index| witnesses.agree(index, has_leaked));
    let seeds = job.collect(leaks.map(|index| witnesses.points.points()[index]))?;
    if seeds.is_empty() {
        return Ok(seeds);
    }
    let mesh = contour(job, frame, winding, LID_STEP * cell, &seeds, |_| false)?;
    let points = job.map(mesh.faces.len(), 1024, |face| {
        let triangle = mesh.triangle(&mesh.faces[face]);
        let centre = triangle.centroid();
        let behind = centre - unit_or_zero(triangle.area_vector()) * cell;
        (tagged.at(&behind) > 0.0 && !data.any_within(&centre, CLEARANCE * cell)).then_some(centre)
    })?;
    job.collect(points.iter().flatten().copied())
}

impl Level {
    /// Removes the specks and bubbles of a signed distance.
    pub fn drop_specks(&mut self, job: &Job) -> Result<()> {
        let Self { grid, values } = self;
        for sign in [1.0, -1.0] {
            let side = Mask::all_of(job, values, |value| (value < 0.0) == (sign < 0.0))?;
            let deep = Mask::all_of(job, values, |value| sign * value > SPECK)?;
            let real = grid.flood(job, |brick| side[brick], |b| deep[b] | grid.rim(b))?;
            for (brick, block) in values.iter_mut().enumerate() {
                (side[brick] & !real[brick]).iter().for_each(|node| block[node] = -sign * SPECK);
            }
        }
        // Data that a speck held must now be seen to be far from the surface.
        Reinitialiser::new(job, grid)?.run(job, grid, values, &job.filled(grid.len(), true)?)
    }

    /// Wraps a thin skin round the data that this signed distance leaves outside: open sheets,
    /// and parts too thin for the grid.
    pub fn wrap_lost(self, job: &Job, witnesses: &Witnesses) -> Result<Self> {
        let (lattice, points) = (self.grid.lattice, witnesses.points.points());
        let height = job.map(points.len(), 4096, |index| self.at(&points[index]))?;
        let mut is_wrapped =
            job.map(points.len(), 4096, |index| witnesses.agree(index, |i| height[i] > LOST))?;
        for _ in 0..OVERLAP {
            is_wrapped = job.map(points.len(), 4096, |index| {
                witnesses.all[index].links.iter().any(|&link| is_wrapped[link as usize])
            })?;
        }
        if !is_wrapped.contains(&true) {
            return Ok(self);
        }
        let wrapped = || (0..points.len()).filter(|&index| is_wrapped[index]);
        let radius = |index: usize| (PIECE * witnesses.all[index].radius / lattice.cell).max(SKIN);
        let room =
            |index, more| Bounds::point(lattice.place(&points[index])).padded(radius(index) + more);
        let mut layout = Layout::new(job)?;
        wrapped().try_for_each(|index| layout.cover(&room(index, REACH)))?;
        let mut level = self.widened(job, layout)?;
        for (step, index) in wrapped().enumerate() {
            let (centre, normal) = (lattice.place(&points[index]), witnesses.all[index].normal);
            let [low, high] = [room(index, 1.0).min, room(index, 2.0).max].map(|p| node_below(&p));
            for (y, z) in (low[2]..=high[2]).flat_map(|z| (low[1]..=high[1]).map(move |y| (y, z))) {
                for (brick, node) in (low[0]..=high[0]).filter_map(|x| level.grid.find([x, y, z])) {
                    let from = level.grid.place(brick, node) - centre;
                    let piece = (from.dot(&normal).abs() - SKIN).max(from.norm() - radius(index));
                    level.values[brick][node] = level.values[brick][node].min(piece);
                }
            }
            job.pulse(1024 * step + 1023, 1024 * points.len())?;
        }
        Ok(level)
    }

    /// The same function on a grid that also has the bricks of `layout`.
    fn widened(self, job: &Job, mut layout: Layout) -> Result<Self> {
        self.grid.keys().iter().try_for_each(|&key| layout.add(key))?;
        let grid = layout.finish(self.grid.lattice)?;
        let mut values = grid.blocks(job, OUTSIDE)?;
        job.for_each(values.chunks_mut(BRICKS).enumerate(), |(item, blocks)| {
            for (brick, block) in (item * BRICKS..).zip(blocks) {
                let old = self.grid.brick(grid.keys()[brick]);
                let side = || [REACH.copysign(self.at(&grid.point(brick, 0))); NODES];
                *block = old.map_or_else(side, |old| self.values[old]);
            }
        })?;
        Ok(Self { grid, values })
    }
}
