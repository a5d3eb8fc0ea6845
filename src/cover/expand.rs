//! Expansion of supports as far as the error allows, and elimination of those they swallow (3.4.1).

use super::octree::COHERENT;
use super::{Blend, Fit, Samples, Support};
use crate::math::Random;
use crate::runtime::{Buffer, Job, Result};

/// The factors tried on a radius, largest first. 1.8 swallows the six cells of equal size next to
/// the support's own, and 1.25 finer cells only. More would leave thin parts without a node.
const FACTORS: [f32; 2] = [1.8, 1.25];

#[derive(Clone, Copy, PartialEq)]
enum Fate {
    Open,
    Expanded,
    Eliminated,
}

/// Expands supports, in a random order, where that eliminates another. The rest keep their order.
pub(crate) fn expand(
    job: &Job,
    samples: &Samples,
    fits: &mut Buffer<Fit>,
    tolerance: f32,
) -> Result<()> {
    let widened = |fit: &Fit, radius: f32| match fit.count {
        0 => Fit { support: Support { radius, ..fit.support }, ..*fit },
        _ => samples.fit(fit.support.centre, radius),
    };
    // For each support, the radius that it could take, or zero.
    let reaches = samples.map(job, fits.len(), |index| {
        let holds = |radius: &f32| {
            let wider = widened(&fits[index], *radius);
            wider.coherence >= COHERENT && samples.is_within(&wider.support, tolerance)
        };
        let radii = FACTORS.map(|factor| factor * fits[index].support.radius);
        radii.into_iter().rev().take_while(holds).last().unwrap_or(0.0)
    })?;
    let shuffled = |index: usize| Random::new(index as u64).bits() << 32 | index as u64;
    let mut order = job.collect((0..fits.len()).filter(|&i| reaches[i] > 0.0).map(shuffled))?;
    job.sort(&mut order)?;

    let blend = Blend::new(job, fits.len(), |index| fits[index].support)?;
    let mut fates = job.filled(fits.len(), Fate::Open)?;
    for (step, index) in order.iter().map(|&key| key as u32 as usize).enumerate() {
        job.pulse(8 * step + 7, 8 * order.len())?;
        if fates[index] != Fate::Open {
            continue;
        }
        let (centre, reach) = (fits[index].support.centre, reaches[index]);
        blend.meeting(&centre, reach, 1.0, |other| {
            let inner = blend.support(other);
            let is_inside = (inner.centre - centre).norm() + inner.radius <= reach;
            if other != index && fates[other] == Fate::Open && is_inside {
                (fates[index], fates[other]) = (Fate::Expanded, Fate::Eliminated);
            }
        });
    }
    drop(blend);

    samples.update(job, fits, |index, fit| match fates[index] {
        Fate::Expanded => widened(fit, reaches[index]),
        Fate::Open | Fate::Eliminated => *fit,
    })?;
    let mut fates = fates.iter();
    fits.retain(|_| fates.next() != Some(&Fate::Eliminated));
    fits.shrink_to_fit()
}
