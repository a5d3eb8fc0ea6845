//! Widening each fit to the scale that the noise and the shape there call for.
//!
//! Doubling the points of a fit halves its variance, and moves it by a known amount if nothing but
//! noise is at work. Where the fits round a site move by more, shape is being lost, and the widening
//! fades out (Lepski's rule, made gradual so that neighbours never jump apart).

use core::f32::consts::SQRT_2;

use super::Sites;
use super::fit::{CHUNK, Estimate, FIRST_RADIUS, Fits, tolerance};
use super::quadric::{Fit, Quadric};
use crate::cloud::Cloud;
use crate::graph::Links;
use crate::math::{smoothstep, square};
use crate::runtime::{Buffer, Job, Result, ranges};

/// For each widening by √2, the times that its moves are averaged along the links. With fewer,
/// chance decides where widening stops, and leaves rough spots.
const SPREADS: [usize; 4] = [8, 12, 14, 14];

/// Widening fades out between these mean squared moves, over the narrower fit's noise. Less leaves
/// rough spots, and more rounds detail off.
const FADE: (f32, f32) = (0.7, 1.6);

/// What noise alone gives.
const CHANCE: f32 = 0.45;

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

/// A fit wider than the first of these, in radii, serves the sites within the second's share of its
/// own radius too. That saves most of the work, and costs one per cent of accuracy.
const BORROWED: (f32, f32) = (1.5, 0.25);

/// A fit is borrowed only if the cosine between its normal and the site's own is above this.
const ALIKE: f32 = 0.95;

/// A site on its way through the scales.
#[derive(Clone, Copy, Default)]
struct Growth {
    /// The share of the estimate that the latest fit has.
    share: f32,
    precision: f32,
    tolerance: f32,
    radius: f32,
    wider: Quadric,
    /// How far that moved, if it was fitted here in the latest round.
    moved: Option<f32>,
}

pub(super) fn widen(
    job: &Job,
    cloud: &Cloud,
    sites: &Sites,
    first: Buffer<Fit>,
    fits: &mut Fits,
) -> Result<()> {
    let len = first.len();
    let mut growths = job.map(len, 8 * CHUNK, |index| Growth {
        share: 1.0,
        precision: first[index].precision,
        tolerance: first[index]
            .tolerance
            .min(LENIENCE * tolerance(fits.noise(index), sites.all[index].radius)),
        radius: first[index].radius,
        moved: None,
        wider: first[index].quadric,
    })?;
    drop(first);
    let mut factor = FIRST_RADIUS;
    fits.all = job.map(len, 8 * CHUNK, |index| Estimate {
        quadric: growths[index].wider,
        radius: factor * sites.all[index].radius,
    })?;
    let mut moves = job.filled(len, 0f32)?;
    for times in SPREADS {
        factor *= SQRT_2;
        let work = ranges(len, CHUNK).zip(growths.chunks_mut(CHUNK)).zip(moves.chunks_mut(CHUNK));
        job.for_each(work, |((range, growths), moves)| {
            for (slot, (index, moved)) in range.clone().zip(moves).enumerate() {
                let (earlier, rest) = growths.split_at_mut(slot);
                let others = sites.links.of(index).iter();
                let beside = others
                    .filter_map(|&other| earlier.get((other as usize).wrapping_sub(range.start)));
                *moved =
                    rest[0].step(cloud, fits.noise(index), sites.all[index].radius, factor, beside);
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
    /// the fit, over the variance that the narrower fit had.
    /// A fit of the sites `beside` it, which have had their turn, is borrowed if it would do as well.
    fn step<'a>(
        &mut self,
        cloud: &Cloud,
        noise: f32,
        radius: f32,
        factor: f32,
        mut beside: impl Iterator<Item = &'a Self>,
    ) -> f32 {
        self.moved = None;
        let variance = noise * noise / self.precision;
        let is_worth_it = self.share > LEAST_SHARE && variance > square(GOOD_ENOUGH * radius);
        if is_worth_it && factor * radius <= self.radius {
            return CHANCE;
        }
        let (prior, reach) = (&self.wider, factor * radius);
        let lends = |other: &&Self| {
            other.moved.is_some()
                && other.tolerance <= 1.5 * self.tolerance
                && (other.wider.origin - prior.origin).norm_squared() < square(BORROWED.1 * reach)
                && other.wider.normal.dot(&prior.normal).abs() > ALIKE
                && other.wider.height(&prior.origin).abs() < self.tolerance / 2.0
        };
        if is_worth_it
            && factor > BORROWED.0
            && let Some(other) = beside.find(lends)
        {
            self.wider = other.wider.under(&prior.origin).facing(&prior.normal);
            self.precision = other.precision;
            return other.moved.unwrap_or(CHANCE);
        }
        let refit = || prior.refit(&cloud.tree, reach, self.tolerance);
        let Some(Fit { quadric, precision, .. }) = is_worth_it.then(refit).flatten() else {
            self.share = 0.0;
            return FADE.1;
        };
        let tilt = (quadric.normal - prior.normal).norm() * radius * LEVER;
        let moved = square(prior.height(&quadric.origin)) + square(tilt);
        (self.wider, self.precision) = (quadric, precision);
        *self.moved.insert((moved / variance).min(MOST_MOVE))
    }
}

/// Averages `values` along the links, so many times.
fn spread(job: &Job, links: &Links, mut values: Buffer<f32>, times: usize) -> Result<Buffer<f32>> {
    let share = 1.0 / (links.degree + 1) as f32;
    for _ in 0..times {
        let mean = |site| {
            links.of(site).iter().fold(values[site], |sum, &other| sum + values[other as usize])
                * share
        };
        values = job.map(values.len(), 16 * CHUNK, mean)?;
    }
    Ok(values)
}
