//! A quadric at each site, and the noise round it.

use super::Sites;
use super::consensus::{replace_lone_fits, replace_odd_fits};
use super::creases::fit_one_side;
use super::edges::{sharpen, suspect_sites};
use super::quadric::{Fit, Quadric};
use super::widen::widen;
use crate::cloud::Cloud;
use crate::math::quantile;
use crate::runtime::{Buffer, Job, Result};

/// The first fit's radius over the neighbourhood's, which makes up for its fading weights.
pub(super) const FIRST_RADIUS: f32 = 1.15;

/// A fit whose precision is below this share of its weight rests on little more than one scan line,
/// as on a rim, and is made again over so many radii.
const LOPSIDED: (f32, f32) = (0.15, 1.8);

/// Sites over which the noise is taken as constant.
const REGION: usize = 1024;

/// A point further from a fit than this many deviations of the noise belongs to something else.
const DEVIATIONS: f32 = 4.5;

/// But never one within this share of the radius, which on clean data the shape alone can give.
const LEAST_TOLERANCE: f32 = 0.06;

/// A fit straddles if its residual is above this share of the tolerance: 1.6 times the noise.
const STRADDLING: f32 = 0.36;

/// Sites to a work item.
pub(super) const CHUNK: usize = 512;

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

/// How far from a fit of this radius a point may be, and still count.
pub(super) fn tolerance(noise: f32, radius: f32) -> f32 {
    (DEVIATIONS * noise).max(LEAST_TOLERANCE * radius)
}

/// Whether a fit misses its points by more than the noise explains.
pub(super) fn is_straddling(fit: &Fit, noise: f32, radius: f32) -> bool {
    fit.residual > STRADDLING * tolerance(noise, radius)
}

pub(crate) fn fit_quadrics(job: &Job, cloud: &Cloud, sites: &mut Sites) -> Result<Fits> {
    let first = job.map(sites.all.len(), CHUNK, |index| {
        let (site, point) = (&sites.all[index], sites.tree.points()[index]);
        let plane = Fit { quadric: Quadric::flat(point, site.normal), ..Fit::default() };
        let refit = |fit: Fit, width: f32| {
            fit.quadric.refit(&cloud.tree, width * site.radius, f32::INFINITY).unwrap_or(fit)
        };
        let once = refit(plane, FIRST_RADIUS);
        if once.precision < LOPSIDED.0 * once.weight {
            return refit(plane, LOPSIDED.1);
        }
        // From a point well off the surface, the ball held a lopsided share of the noise.
        let is_off = once.quadric.height(&point).abs() > site.radius / 10.0;
        if is_off { refit(once, FIRST_RADIUS) } else { once }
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
    let smooth = suspect_sites(job, sites, &fits, &first)?;
    let mut latest = fit_one_side(job, cloud, sites, first, &fits)?;
    replace_lone_fits(job, sites, &mut latest)?;
    sharpen(job, cloud, sites, &fits, &smooth, &mut latest)?;
    drop(smooth);
    widen(job, cloud, sites, latest, &mut fits)?;
    replace_odd_fits(job, sites, &mut fits)?;
    Ok(fits)
}
