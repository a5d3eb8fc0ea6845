//! The places that a user knows to be outside (3.4).

use super::data::Data;
use crate::math::Vec3;
use crate::runtime::{Buffer, Job, Result};
use crate::spatial::{Block, Mask, SparseGrid, node_below};

/// A seed claims the space that it can reach without passing nearer to the data than this share of
/// its room. With less it would leak through gaps; with more, bumps in a channel would stop it.
const NARROWS: f32 = 0.7;

/// A grid on which the seed's room is under this many cells cannot tell it from its surroundings.
const RESOLVED: f32 = 1.25;

/// Steps that a seed takes towards the middle of its room, and their share of its distance.
const CLIMB: (usize, f32) = (64, 0.2);

/// For each seed, the middle of the room that it is in, and the distance to the data there.
pub(super) struct Seeds(Buffer<(Vec3, f32)>);

impl Seeds {
    pub fn new(job: &Job, data: &Data, seeds: &[Vec3]) -> Result<Self> {
        let bounds = data.points.bounds();
        let climb = |seed: &Vec3| {
            let mut hint = 0;
            let mut best = (*seed, data.exact(seed, &mut hint));
            for _ in 0..CLIMB.0 {
                let (from, room) = best;
                for step in
                    (0..27).map(|i| Vec3::from([i % 3, i / 3 % 3, i / 9].map(|i| i as f32 - 1.0)))
                {
                    let point = from + step * (CLIMB.1 * room);
                    let room = data.exact(&point, &mut hint);
                    best = if room > best.1 { (point, room) } else { best };
                }
                // What leaves the data's box was outside all along.
                if bounds.excess(&best.0) > 0.0 {
                    return None;
                }
            }
            Some(best)
        };
        job.collect(seeds.iter().filter(|seed| bounds.excess(seed) <= 0.0).filter_map(climb))
            .map(Self)
    }

    /// The nodes that the seeds claim, given the distance to the data in cells.
    pub fn claim(&self, job: &Job, grid: &SparseGrid, distance: &[Block]) -> Result<Buffer<Mask>> {
        let mut claimed = job.filled(grid.len(), Mask::default())?;
        for (middle, room) in &self.0 {
            let room = room / grid.lattice.cell;
            let start = grid.find(node_below(&grid.lattice.place(middle).add_scalar(0.5)));
            let Some((first, node)) = start.filter(|_| room >= RESOLVED) else { continue };
            let least = (NARROWS * room).min(distance[first][node]);
            let open = Mask::all_of(job, distance, |distance| distance >= least)?;
            let mut seed = Mask::default();
            seed.insert(node);
            let seeds = |brick| if brick == first { seed } else { Mask::default() };
            let reached = grid.flood(job, |brick| open[brick], seeds)?;
            claimed
                .iter_mut()
                .zip(&reached)
                .for_each(|(claimed, &more)| *claimed = *claimed | more);
        }
        Ok(claimed)
    }
}
