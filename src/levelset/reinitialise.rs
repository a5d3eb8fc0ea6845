//! Making a level set function a signed distance again, without moving its zero set (3.3).

use super::sweep::sweep;
use crate::runtime::{Buffer, Job, Result};
use crate::spatial::{BRICKS, Block, Halo, Mask, SIDE, SparseGrid};

/// The distance is kept out to this many cells, and is flat beyond.
pub(super) const BAND: f32 = 4.0;

/// A value that is within this share of the swept one stays. Sweeping is of first order: taking
/// its word for everything would roughen the curvature, and with more slack the band would warp.
const SLACK: f32 = 0.1;

type Near = Halo<{ SIDE + 2 }>;

/// Room for the unsigned distance. A brick that is left out keeps its last, for its neighbours.
pub(super) struct Reinitialiser(Buffer<Block>);

impl Reinitialiser {
    pub fn new(job: &Job, grid: &SparseGrid) -> Result<Self> {
        grid.blocks(job, BAND).map(Self)
    }

    /// Makes `phi` the signed distance, in cells, in the `chosen` bricks. No node changes sign.
    pub fn run(
        &mut self,
        job: &Job,
        grid: &SparseGrid,
        phi: &mut [Block],
        chosen: &[bool],
    ) -> Result<()> {
        let inside = Mask::all_of(job, phi, |value| value < 0.0)?;
        let shell = job.map(grid.len(), 1024, |brick| grid.shell(&inside, brick))?;
        job.for_each_with(
            self.0.chunks_mut(BRICKS).enumerate(),
            || Near::new(job),
            |near, (item, blocks)| {
                for (brick, block) in (item * BRICKS..).zip(blocks).filter(|(b, _)| chosen[*b]) {
                    block.fill(BAND);
                    if !shell[brick].is_empty() {
                        near.gather(grid, phi, brick);
                    }
                    for node in shell[brick].iter() {
                        block[node] = to_zero_set(near.flat(), Near::index(node));
                    }
                }
            },
        )?;
        sweep(job, grid, &mut self.0, &shell, |brick| chosen[brick])?;
        job.for_each(phi.chunks_mut(8 * BRICKS).enumerate(), |(item, blocks)| {
            for (brick, block) in (item * 8 * BRICKS..).zip(blocks).filter(|(b, _)| chosen[*b]) {
                for (value, swept) in block.iter_mut().zip(&self.0[brick]) {
                    let size = value.abs().max(swept * (1.0 - SLACK)).min(swept * (1.0 + SLACK));
                    *value = if *value < 0.0 { -size.max(f32::EPSILON) } else { size };
                }
            }
        })
    }
}

/// |φ| / |∇φ| at a node next to the zero set, with differences taken across it where there are any.
#[inline]
fn to_zero_set(phi: &[f32], index: usize) -> f32 {
    let own = phi[index];
    let across = |other: f32| if (other < 0.0) == (own < 0.0) { 0.0 } else { (other - own).abs() };
    let slopes = Near::STEPS.map(|step| {
        let (low, high) = (phi[index - step], phi[index + step]);
        across(low).max(across(high)).max((high - low).abs() / 2.0)
    });
    let slope = libm::sqrtf(slopes.iter().map(|slope| slope * slope).sum());
    (own.abs() / slope.max(f32::MIN_POSITIVE)).min(1.0)
}
