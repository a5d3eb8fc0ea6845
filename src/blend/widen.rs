//! Widening each fit to the scale that the noise and the shape there call for.
//!
//! Doubling the points of a fit halves its variance, and moves it by a known amount if nothing but
//! noise is at work. Where the fits round a site move by more, shape is being lost, and the widening
//! fades out (Lepski's rule, made gradual so that neighbours never jump apart).

use core::f32::consts::SQRT_2;

use super::Sites;
use super::fit::{CHUNK, FIRST_RADIUS, Fits, tolerance};
use super::quadric::{Fit, Quadric};
use crate::cloud::Cloud;
use crate::graph::Links;
use crate::math::{smoothstep, square};
use crate::runtime::{Buffer, Job, Result, ranges};

/// For each widening by √2, the times that its moves are averaged along the links. With fewer,
/// chance decides where widening stops, and leaves rough spots.
const SPREADS: [usize; 4] = [5, 8, 10, 10];

/// Widening fades out between these mean squared moves, over the narrower fit's noise. At 1.6 as
/// much shape is lost as noise.
const FADE: (f32, f32) = (0.7, 1.8);

/// What noise alone gives.
const CHANCE: f32 = 0.6;

/// No site's move counts for more than this, or one edge would stop the widening far round it.
const MOST_MOVE: f32 = 5.0;

/// A turn of the normal counts as the move that it gives this many radii away, where it is blended.
const LEVER: f32 = 0.3;

/// Away from edges, points count up to this many tolerances from a fit. A tighter limit would hide
/// the misfit that has to stop the widening; outliers lie further off.
const LENIENCE: f32 = 2.5;

/// A fit that is already this accurate, over its radius, is not widened.
const GOOD_ENOUGH: f32 = 1e-3;

/// Nor is one that would get less than this share of the estimate.
const LEAST_SHARE: f32 = 0.05;

/// A site on its way through the scales.
#[derive(Clone, Copy, Default)]
struct Growth {
    /// The share of the estimate that the latest fit has.
    share: f32,
    weight: f32,
    tolerance: f32,
    radius: f32,
    wider: Quadric,
}

pub(super) fn widen(
    job: &Job,
    cloud: &Cloud,
    sites: &Sites,
    first: &[Fit],
    fits: &mut Fits,
) -> Result<()> {
    let len = first.len();
    let mut growths = job.map(len, 8 * CHUNK, |index| Growth {
        share: 1.0,
        weight: first[index].weight,
        tolerance: first[index]
            .tolerance
            .min(LENIENCE * tolerance(fits.noise(index), sites.all[index].radius)),
        radius: first[index].radius,
        wider: first[index].quadric,
    })?;
    let mut moves = job.filled(len, 0f32)?;
    let mut factor = FIRST_RADIUS;
    for times in SPREADS {
        factor *= SQRT_2;
        let work = ranges(len, CHUNK).zip(growths.chunks_mut(CHUNK)).zip(moves.chunks_mut(CHUNK));
        job.for_each(work, |((range, growths), moves)| {
            for ((index, growth), moved) in range.zip(growths).zip(moves) {
                *moved = growth.step(cloud, fits.noise(index), sites.all[index].radius, factor);
            }
        })?;
        moves = spread(job, &sites.links, moves, times)?;
        let work = ranges(len, 8 * CHUNK)
            .zip(growths.chunks_mut(8 * CHUNK))
            .zip(fits.all.chunks_mut(8 * CHUNK));
        job.for_each(work, |((range, growths), estimates)| {
            for ((index, growth), estimate) in range.zip(growths).zip(estimates) {
                growth.share *= 1.0 - smoothstep(FADE, moves[index]);
                if growth.share > 0.0 {
                    estimate.quadric = estimate.quadric.towards(&growth.wider, growth.share);
                    estimate.radius +=
                        growth.share * (factor * sites.all[index].radius - estimate.radius);
                }
            }
        })?;
        if growths.iter().all(|growth| growth.share == 0.0) {
            break;
        }
    }
    Ok(())
}

impl Growth {
    /// Refits at `factor` times the site's `radius`, and returns the square of how far that moved
    /// the fit, over the variance that the narrower fit's weight stands for.
    fn step(&mut self, cloud: &Cloud, noise: f32, radius: f32, factor: f32) -> f32 {
        let variance = noise * noise / self.weight;
        let is_worth_it = self.share > LEAST_SHARE && variance > square(GOOD_ENOUGH * radius);
        if is_worth_it && factor * radius <= self.radius {
            return CHANCE;
        }
        let refit = || self.wider.refit(&cloud.tree, factor * radius, self.tolerance);
        let Some(Fit { quadric, weight, .. }) = is_worth_it.then(refit).flatten() else {
            self.share = 0.0;
            return FADE.1;
        };
        let tilt = (quadric.normal - self.wider.normal).norm() * radius * LEVER;
        let moved = square(self.wider.height(&quadric.origin)) + square(tilt);
        (self.wider, self.weight) = (quadric, weight);
        (moved / variance).min(MOST_MOVE)
    }
}

/// Averages `values` along the links, so many times.
fn spread(job: &Job, links: &Links, mut values: Buffer<f32>, times: usize) -> Result<Buffer<f32>> {
    for _ in 0..times {
        let mean = |site| {
            links.of(site).iter().fold(values[site], |sum, &other| sum + values[other as usize])
                / (links.degree + 1) as f32
        };
        values = job.map(values.len(), 16 * CHUNK, mean)?;
    }
    Ok(values)
}
