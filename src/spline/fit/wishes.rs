//! Which patches to split.

use super::closure::Closure;
use super::errors::{Errors, Tally};
use super::templates::Mask;
use crate::runtime::{Buffer, Job, Result};
use crate::spline::surface::Network;

/// A patch with fewer points than this is not split for them: it has four nodes for each already.
const FEWEST_POINTS: usize = 4;

/// A patch that misses by this factor is quartered even if a neighbour has had it split.
const FAR_OFF: f32 = 2.0;

/// The share of a patch's squared distances that splitting it is expected to take away.
const GAIN: f64 = 0.6;

/// After this many patches that there was no room to split, the rest are not tried.
const MOST_REFUSALS: usize = 16;

/// A patch that should be split, and the factor by which it misses its limits.
pub(super) type Wish = (usize, f32);

/// The patches that should be split, the worst first. `typical` is the root mean square to aim at.
pub(super) fn wishes(job: &Job, errors: &Errors, typical: f32) -> Result<Buffer<Wish>> {
    let mut wishes =
        job.collect(errors.ratios.iter().copied().enumerate().filter(|&(patch, ratio)| {
            let tally = &errors.patches[patch];
            ratio > 1.0 && (tally.beyond == 0 || tally.points >= FEWEST_POINTS)
        }))?;
    wishes.sort_unstable_by(|a, b| b.1.total_cmp(&a.1).then(a.0.cmp(&b.0)));

    // Then those with the most to gain, until the root mean square should come right.
    let surplus =
        |tally: &Tally| tally.roughness - tally.points as f64 * f64::from(typical * typical);
    let gain = |patch: usize| GAIN * errors.patches[patch].roughness;
    let mut left = surplus(&errors.all) - wishes.iter().map(|wish| gain(wish.0)).sum::<f64>();
    let mut rough = job.collect((0..errors.patches.len()).filter(|&patch| {
        let tally = &errors.patches[patch];
        errors.ratios[patch] <= 1.0 && surplus(tally) > 0.0 && tally.points >= 4 * FEWEST_POINTS
    }))?;
    rough.sort_unstable_by(|&a, &b| gain(b).total_cmp(&gain(a)).then(a.cmp(&b)));
    for &patch in &rough {
        if left > 0.0 {
            wishes.push((patch, 1.0))?;
            left -= gain(patch);
        }
    }
    Ok(wishes)
}

/// The sides to split for as many of `wishes` as there is room for; `None` if there are none.
pub(super) fn grant(
    job: &Job,
    network: &Network,
    wishes: &[Wish],
    most_patches: usize,
) -> Result<Option<Buffer<Mask>>> {
    let (mut closure, mut refusals) = (Closure::new(job, network)?, 0);
    for &(patch, ratio) in wishes {
        if refusals < MOST_REFUSALS && (closure.masks()[patch] == 0 || ratio > FAR_OFF) {
            refusals += usize::from(!closure.split(job, patch, 0b1111, most_patches)?);
        }
    }
    let has_grown = closure.patches() > network.corners.len();
    has_grown.then(|| job.collect(closure.masks().iter().copied())).transpose()
}
