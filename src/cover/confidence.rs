//! The confidence σ of each point (5.39), from that of the supports round it (5.40, 5.41).

use super::{Blend, Cut, Fit, Samples, Support};
use crate::math::Vec3;
use crate::runtime::{Buffer, Job, Result};

/// A point is refuted if inconsistent supports have more than this share of the weight at it.
/// A false sheet gives them over 0.8, and the foot of one on the true surface about half.
const REFUTED: f32 = 0.5;

/// The partition of unity of one number for each support.
fn blend_of(job: &Job, fits: &[Fit], number: impl Fn(usize) -> f32 + Sync) -> Result<Blend> {
    Blend::new(job, fits.len(), |index| Support {
        slope: Vec3::zeros(),
        offset: number(index),
        ..fits[index].support
    })
}

/// τ (5.41).
fn support_confidence(fits: &[Fit], cut: Option<&Cut>, index: usize) -> f32 {
    let is_consistent = cut.is_none_or(|cut| cut.is_consistent(index, &fits[index].support));
    if is_consistent { fits[index].confidence() } else { 0.0 }
}

/// Takes away the weight of the points that the cut refutes.
pub(crate) fn reject_refuted(
    job: &Job,
    samples: &mut Samples,
    fits: &[Fit],
    cut: &Cut,
) -> Result<()> {
    let doubt = |index: usize| f32::from(!cut.is_consistent(index, &fits[index].support));
    let doubts = blend_of(job, fits, doubt)?;
    samples.reweigh(job, |point| f32::from(doubts.value(point) <= REFUTED))
}

/// Multiplies each point's weight by σ.
pub(crate) fn weigh_points(
    job: &Job,
    samples: &mut Samples,
    fits: &[Fit],
    cut: Option<&Cut>,
) -> Result<()> {
    let confidences = blend_of(job, fits, |index| support_confidence(fits, cut, index))?;
    samples.reweigh(job, |point| confidences.value(point).max(0.0))
}

/// What users get for each of `points`: σ, times a factor that falls from 1 to a half as the
/// point's distance from the finished surface rises to `tolerance`, and quickly to 0 beyond.
pub(crate) fn point_confidences(
    job: &Job,
    points: &[Vec3],
    fits: &[Fit],
    cut: Option<&Cut>,
    surface: &Blend,
    tolerance: f32,
) -> Result<Buffer<f32>> {
    let confidences = blend_of(job, fits, |index| support_confidence(fits, cut, index))?;
    job.map(points.len(), 1024, |index| {
        let miss = surface.value(&points[index]) / tolerance;
        let confidence = confidences.value(&points[index]) / (1.0 + (miss * miss) * (miss * miss));
        if confidence > 0.0 { confidence.min(1.0) } else { 0.0 }
    })
}
