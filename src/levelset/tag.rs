//! Tagging (3.4): inside and outside march down the distance, furthest node first, until they
//! meet at the data or across its gaps.
//!
//! A node takes not a bit but a *side* from -1 (inside) to 1: the mean of its higher neighbours',
//! weighted by their slopes. That is the steady state of the convection (1.8) under upwind
//! differences, so the front does not lean towards the grid's axes.

use crate::math::{Vec3, ordered};
use crate::runtime::{Job, Result};
use crate::spatial::{BRICKS, Block, Halo, Mask, NODES, SIDE, SparseGrid};

pub(super) const INSIDE: f32 = -1.0;
pub(super) const OUTSIDE: f32 = 1.0;

type Near = Halo<{ SIDE + 2 }>;

/// Sets the `sides` of the `open` nodes from those of the rest. No front reaches a local maximum
/// of the distance; `peak` is asked about each of those, by its position.
pub(super) fn tag(
    job: &Job,
    grid: &SparseGrid,
    distance: &[Block],
    open: &[Mask],
    sides: &mut [Block],
    peak: impl Fn(&Vec3) -> f32 + Sync,
) -> Result<()> {
    let mut slopes = job.collect(open.iter().copied())?;
    job.for_each_with(
        sides.chunks_mut(BRICKS).zip(slopes.chunks_mut(BRICKS)).enumerate(),
        || Near::new(job),
        |near, (item, (sides, slopes))| {
            for (brick, (sides, slope)) in (item * BRICKS..).zip(sides.iter_mut().zip(slopes)) {
                near.gather(grid, distance, brick);
                *slope = Mask::default();
                for node in open[brick].iter() {
                    if is_peak(near.flat(), Near::index(node)) {
                        sides[node] = peak(&grid.point(brick, node));
                    } else {
                        slope.insert(node);
                    }
                }
            }
        },
    )?;

    let mut queue = job.with_capacity(slopes.iter().map(Mask::count).sum())?;
    for (brick, slope) in slopes.iter().enumerate() {
        for node in slope.iter() {
            let rank = !ordered(distance[brick][node]);
            queue.push_within(u64::from(rank) << 32 | (brick * NODES + node) as u64);
        }
        job.pulse(16 * brick + 15, 16 * grid.len())?;
    }
    job.sort(&mut queue)?;
    for (step, entry) in queue.iter().map(|&entry| entry as u32 as usize).enumerate() {
        let (brick, node) = (entry / NODES, entry % NODES);
        sides[brick][node] = from_above(grid, distance, sides, (brick, node));
        job.pulse(step, queue.len())?;
    }
    Ok(())
}

/// Whether none of the 26 neighbours is higher. With 6, every slanting ridge would be peaks.
#[inline]
fn is_peak(distance: &[f32], index: usize) -> bool {
    let [_, y, z] = Near::STEPS;
    let is_lower = |row: usize| distance[row - 1..=row + 1].iter().all(|&d| d <= distance[index]);
    [index - z, index + z, index]
        .iter()
        .all(|&plane| [plane, plane - y, plane + y].into_iter().all(is_lower))
}

#[inline]
fn from_above(grid: &SparseGrid, distance: &[Block], sides: &[Block], at: (usize, usize)) -> f32 {
    let (distance, sides) = (distance.as_flattened(), sides.as_flattened());
    let own = distance[at.0 * NODES + at.1];
    let (mut weight, mut sum) = (0.0, 0.0);
    for axis in 0..3 {
        let (low, high) = (grid.next_to(at, 2 * axis), grid.next_to(at, 2 * axis + 1));
        let higher = if distance[low] > distance[high] { low } else { high };
        let rise = (distance[higher] - own).max(0.0);
        weight += rise;
        sum += rise * sides[higher];
    }
    if weight > 0.0 {
        return sum / weight;
    }
    let steps = (0..27).map(|slot| [slot % 3 - 1, slot / 3 % 3 - 1, slot / 9 - 1]);
    let around = steps.filter_map(|step| grid.step(at, step)).map(|(b, node)| b * NODES + node);
    around.max_by_key(|&index| ordered(distance[index])).map_or(INSIDE, |index| sides[index])
}
