//! Fits that keep to one side of a sharp edge or a thin wall.
//!
//! A fit that straddles two surfaces misses its points by more than the noise. Its site then tries
//! the fits of its neighbours, some of which lie clear of the edge, and the planes through its nearest
//! points, and goes on from whichever explains the most points closely.

use super::Sites;
use super::fit::{FIRST_RADIUS, Fits, is_straddling, tolerance};
use super::quadric::{Fit, Quadric};
use crate::cloud::Cloud;
use crate::math::{Vec3, square};
use crate::runtime::{Buffer, Job, Result, ranges};

/// A one-sided fit is this much wider than the first, to make up for the points that it leaves out.
const WIDER: f32 = 1.2;

/// A candidate explains a point that is within this share of the tolerance.
const CLOSE: f32 = 0.7;

/// The score of a candidate that misses the site's own point, which may be an outlier, beside 1 more
/// for one that meets it.
const WITHOUT_OWN: f32 = 0.3;

/// A candidate must beat the site's own fit by this factor, or chance would pick one in noise.
const MARGIN: f32 = 1.15;

/// A side must hold this share of the points. At a corner it has a third.
const LEAST_SHARE: f32 = 0.35;

/// Three points make a plane only if the sine of their angle is above this.
const LEAST_SINE: f32 = 0.3;

/// Points that a candidate is scored on.
const WITNESSES: usize = 48;

/// Nearest points from which planes are made.
const CORNERS: usize = 5;

/// Rounds, in each of which good fits spread by one link towards an edge.
const ROUNDS: usize = 2;

/// Sites to a work item.
const CHUNK: usize = 1024;

pub(super) fn fit_one_side(
    job: &Job,
    cloud: &Cloud,
    sites: &Sites,
    mut fits: Buffer<Fit>,
    regions: &Fits,
) -> Result<Buffer<Fit>> {
    let straddles =
        |&index: &usize| is_straddling(&fits[index], regions.noise(index), sites.all[index].radius);
    let suspects = job.collect((0..fits.len()).filter(straddles))?;
    let mut better = job.filled(suspects.len(), Fit::default())?;
    for _ in 0..ROUNDS {
        job.for_each(
            ranges(suspects.len(), CHUNK / 8).zip(better.chunks_mut(CHUNK / 8)),
            |(range, better)| {
                for (&index, better) in suspects[range].iter().zip(better) {
                    *better = best_side(cloud, sites, &fits, index, regions.noise(index))
                        .unwrap_or(fits[index]);
                }
            },
        )?;
        suspects.iter().zip(&better).for_each(|(&index, &fit)| fits[index] = fit);
    }
    Ok(fits)
}

fn best_side(cloud: &Cloud, sites: &Sites, fits: &[Fit], index: usize, noise: f32) -> Option<Fit> {
    let (point, radius) = (sites.tree.points()[index], sites.all[index].radius);
    let (reach, tolerance) = (WIDER * FIRST_RADIUS * radius, tolerance(noise, radius));

    // An even sample of the points round the site, with their weights.
    let mut witnesses = heapless::Vec::<(Vec3, f32), WITNESSES>::new();
    let (stride, mut seen) = (1 + (fits[index].weight * 5.0) as usize / WITNESSES, 0);
    cloud.tree.within(&point, reach, |other, squared| {
        seen += 1;
        seen % stride != 0
            || witnesses.push((cloud.points()[other], 1.0 - squared / (reach * reach))).is_ok()
    });
    let closeness = |quadric: &Quadric, at: &Vec3| {
        (1.0 - square(quadric.height(at) / (CLOSE * tolerance))).max(0.0)
    };
    let score = |quadric: &Quadric| {
        let support: f32 =
            witnesses.iter().map(|(at, weight)| weight * closeness(quadric, at)).sum();
        support * (WITHOUT_OWN + closeness(quadric, &point))
    };

    let links = sites.links.of(index);
    let theirs = links.iter().map(|&other| fits[other as usize].quadric);
    let offset = |link: usize| sites.tree.points()[links[link] as usize] - point;
    let pairs = (1..CORNERS).flat_map(|a| (0..a).map(move |b| (a, b)));
    let normals = pairs.filter_map(|(a, b)| {
        offset(a).cross(&offset(b)).try_normalize(LEAST_SINE * offset(a).norm() * offset(b).norm())
    });
    let candidates = theirs.chain(normals.map(|normal| Quadric::flat(point, normal)));
    let own = fits[index].quadric;
    let mut best = (score(&own) * MARGIN, own);
    for candidate in candidates {
        let score = score(&candidate);
        if score > best.0 {
            best = (score, candidate);
        }
    }
    let fit = best.1.under(&point).refit(&cloud.tree, reach, tolerance)?;
    let total: f32 =
        witnesses.iter().map(|(_, weight)| weight * weight).sum::<f32>() * stride as f32;
    (fit.weight > LEAST_SHARE * total).then_some(fit)
}
