//! How far the samples are from the surface, patch by patch.

use core::fmt;

use super::samples::{Role, Sample, Scope};
use crate::math::{Vec3, square};
use crate::runtime::{Buffer, Job, Result};

/// How far samples may be from the surface, in the cloud's frame.
#[derive(Clone, Copy)]
pub(super) struct Limits {
    /// For a point of the scan: the paper's ε.
    pub tolerance: f32,
    /// For the dense mesh and its boundary. Passing it asks for refinement, but is no shortfall.
    pub slack: f32,
    /// For the root mean square of the points. It is no shortfall either.
    pub typical: f32,
}

/// Why a fit stopped with points beyond the tolerance.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Shortfall {
    /// More refinement would have passed [`max_patches`](crate::SplineOptions::max_patches).
    MaxPatches,
    /// The patches that miss have too few points to be split: the tolerance is below the noise,
    /// or the detail is finer than the sampling.
    Sampling,
    /// A closer surface would have folded or crossed itself.
    Soundness,
}

impl fmt::Display for Shortfall {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::MaxPatches => "it needs more patches than are allowed",
            Self::Sampling => "it is finer than the scan's noise or sampling supports",
            Self::Soundness => "a closer surface would fold or cross itself",
        })
    }
}

/// The distances of a set of points.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Tally {
    pub points: usize,
    pub beyond: usize,
    pub max: f32,
    pub furthest: Vec3,
    squares: f64,
    /// The same without the points that the surface is lifted off.
    pub roughness: f64,
    /// The sum of the squares of what they exceed the tolerance by.
    pub excess: f64,
}

impl Tally {
    pub fn rms(&self) -> f32 {
        libm::sqrt(self.squares / self.points.max(1) as f64) as f32
    }

    fn add(&mut self, other: &Self) {
        self.points += other.points;
        self.beyond += other.beyond;
        self.squares += other.squares;
        self.roughness += other.roughness;
        self.excess += other.excess;
        if other.max > self.max {
            (self.max, self.furthest) = (other.max, other.furthest);
        }
    }
}

/// The errors of one surface.
pub(crate) struct Errors {
    pub all: Tally,
    pub patches: Buffer<Tally>,
    /// For each patch, the largest distance of any sample over its limit.
    pub(super) ratios: Buffer<f32>,
}

impl Errors {
    pub(super) fn measure(
        job: &Job,
        samples: &[Sample],
        patches: usize,
        limits: Limits,
        scope: Scope,
    ) -> Result<Self> {
        let (mut tallies, mut ratios) =
            (job.filled(patches, Tally::default())?, job.filled(patches, 0f32)?);
        for (step, sample) in samples.iter().enumerate() {
            job.pulse(step, samples.len())?;
            if !scope.has(sample) {
                continue;
            }
            let (patch, distance) = (sample.foot.patch as usize, sample.distance);
            ratios[patch] = ratios[patch].max(distance / limits.of(sample));
            if sample.role == Role::Point {
                let over = f64::from(distance - limits.tolerance).max(0.0);
                tallies[patch].add(&Tally {
                    points: 1,
                    beyond: usize::from(over > 0.0),
                    max: distance,
                    furthest: sample.position,
                    squares: f64::from(distance) * f64::from(distance),
                    roughness: if sample.lift == 0.0 { f64::from(square(distance)) } else { 0.0 },
                    excess: over * over,
                });
            }
        }
        let mut all = Tally::default();
        tallies.iter().for_each(|tally| all.add(tally));
        Ok(Self { all, patches: tallies, ratios })
    }

    /// What surfaces are ranked by: zero within the tolerance. Beyond it, twice the patches must take
    /// 30% off the excess.
    pub(super) fn cost(&self) -> f64 {
        self.all.excess * libm::sqrt(self.patches.len() as f64)
    }

    /// The largest distance of any sample over its limit.
    pub(super) fn worst(&self) -> f32 {
        self.ratios.iter().copied().fold(0.0, f32::max)
    }
}

impl Limits {
    #[inline]
    pub(super) fn of(&self, sample: &Sample) -> f32 {
        if sample.role == Role::Point { self.tolerance } else { self.slack + sample.lift.abs() }
    }
}
