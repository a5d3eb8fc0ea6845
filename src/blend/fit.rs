//! A quadric at each site, at the scale that the noise and the shape there call for.
//!
//! Doubling the points of a fit halves its variance, and moves it by a known amount if nothing but
//! noise is at work. Where the fits round a site move by more, shape is being lost, and the widening
//! fades out (Lepski's rule, made gradual so that neighbours never jump apart).

use core::f32::consts::SQRT_2;

use super::Sites;
use super::consensus::replace_lone_fits;
use super::creases::fit_one_side;
use super::quadric::{Fit, Quadric};
use crate::cloud::Cloud;
use crate::graph::Links;
use crate::math::{quantile, smoothstep, square};
use crate::runtime::{Buffer, Job, Result, ranges};

/// The first fit's radius over the neighbourhood's, which makes up for its fading weights.
pub(super) const FIRST_RADIUS: f32 = 1.15;

/// Times that a fit may be widened, each by √2.
const WIDENINGS: u32 = 4;

/// Sites over which the noise is taken as constant.
const REGION: usize = 1024;

/// A point further from a fit than this many deviations of the noise belongs to something else.
const DEVIATIONS: f32 = 4.5;

/// But never one within this share of the radius, which on clean data the shape alone can give.
const LEAST_TOLERANCE: f32 = 0.06;

/// A fit that is already this accurate, over its first radius, is not widened.
const GOOD_ENOUGH: f32 = 1e-3;

/// Sites to a work item.
const CHUNK: usize = 512;

/// A site's quadric, and what it took.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Estimate {
    pub quadric: Quadric,
    /// The radius that it was in effect fitted over.
    pub radius: f32,
}

pub(crate) struct Fits {
    pub(super) all: Buffer<Estimate>,
    /// The standard deviation of the noise, region by region.
    noise: Buffer<f32>,
}

impl Fits {
    pub(super) fn noise(&self, site: usize) -> f32 {
        self.noise[site / REGION]
    }
}

impl Fits {
    /// For each site, the radius of its fit and the noise round it.
    pub fn scales(&self) -> impl ExactSizeIterator<Item = (f32, f32)> + Clone {
        self.all.iter().enumerate().map(|(site, fit)| (fit.radius, self.noise(site)))
    }
}

/// How far from a fit of this radius a point may be, and still count.
pub(super) fn tolerance(noise: f32, radius: f32) -> f32 {
    (DEVIATIONS * noise).max(LEAST_TOLERANCE * radius)
}

pub(crate) fn fit_quadrics(job: &Job, cloud: &Cloud, sites: &mut Sites) -> Result<Fits> {
    let first = job.map(sites.all.len(), CHUNK, |index| {
        let (site, point) = (&sites.all[index], sites.tree.points()[index]);
        let plane = Fit { quadric: Quadric::flat(point, site.normal), ..Fit::default() };
        let refit = |fit: Fit| {
            fit.quadric.refit(&cloud.tree, FIRST_RADIUS * site.radius, f32::INFINITY).unwrap_or(fit)
        };
        let once = refit(plane);
        // From a point well off the surface, the ball held a lopsided share of the noise.
        if once.quadric.height(&point).abs() > site.radius / 10.0 { refit(once) } else { once }
    })?;
    let noise = job.map(first.len().div_ceil(REGION), 16, |region| {
        let end = first.len().min((region + 1) * REGION);
        let members = first[end.saturating_sub(REGION)..end].iter().step_by(4);
        quantile(
            &mut members.map(|fit| fit.residual).collect::<heapless::Vec<f32, { REGION / 4 }>>(),
            0.5,
        )
    })?;
    let mut fits = Fits { all: job.buffer(), noise };
    let mut latest = fit_one_side(job, cloud, sites, first, &fits)?;
    replace_lone_fits(job, sites, &mut latest)?;
    let estimate = |index: usize| Estimate {
        quadric: latest[index].quadric,
        radius: FIRST_RADIUS * sites.all[index].radius,
    };
    fits.all = job.map(latest.len(), 8 * CHUNK, estimate)?;
    widen(job, cloud, sites, &latest, &mut fits)?;
    Ok(fits)
}

/// A site on its way through the scales.
#[derive(Clone, Copy, Default)]
struct Growth {
    /// The share of the estimate that the latest fit has.
    share: f32,
    weight: f32,
    tolerance: f32,
    wider: Quadric,
}

fn widen(job: &Job, cloud: &Cloud, sites: &Sites, first: &[Fit], fits: &mut Fits) -> Result<()> {
    let len = first.len();
    let mut growths = job.map(len, 8 * CHUNK, |index| Growth {
        share: 1.0,
        weight: first[index].weight,
        tolerance: first[index]
            .tolerance
            .min(2.5 * tolerance(fits.noise(index), sites.all[index].radius)),
        wider: first[index].quadric,
    })?;
    let mut moves = job.filled(len, 0f32)?;
    let mut factor = FIRST_RADIUS;
    for step in 0..WIDENINGS as f32 as u32 {
        factor *= SQRT_2;
        let work = ranges(len, CHUNK).zip(growths.chunks_mut(CHUNK)).zip(moves.chunks_mut(CHUNK));
        job.for_each(work, |((range, growths), moves)| {
            for ((index, growth), moved) in range.zip(growths).zip(moves) {
                *moved = growth.step(cloud, fits.noise(index), sites.all[index].radius, factor);
            }
        })?;
        moves = spread(job, &sites.links, moves, (5.0 as usize) << step.min(2))?;
        let work = ranges(len, 8 * CHUNK)
            .zip(growths.chunks_mut(8 * CHUNK))
            .zip(fits.all.chunks_mut(8 * CHUNK));
        job.for_each(work, |((range, growths), estimates)| {
            for ((index, growth), estimate) in range.zip(growths).zip(estimates) {
                growth.share *= 1.0 - smoothstep((0.7, 1.8), moves[index]);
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
        let stopped = 1.8;
        let variance = noise * noise / self.weight;
        let is_worth_it = self.share > 0.05 && variance > square(GOOD_ENOUGH * radius);
        let refit = || self.wider.refit(&cloud.tree, factor * radius, self.tolerance);
        let Some(Fit { quadric, weight, .. }) = is_worth_it.then(refit).flatten() else {
            self.share = 0.0;
            return stopped;
        };
        let tilt = (quadric.normal - self.wider.normal).norm() * radius * 0.3;
        let moved = square(self.wider.height(&quadric.origin)) + square(tilt);
        (self.wider, self.weight) = (quadric, weight);
        (moved / variance).min(5.0)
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
