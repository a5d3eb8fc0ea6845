//! Replacing the quadrics that their neighbours do not bear out.
//!
//! A site on an outlier near the surface, or on a chance cluster of noise, fits itself well enough.
//! What gives it away is that no neighbour passes through it.

use super::Sites;
use super::quadric::Fit;
use crate::runtime::{Job, Result};

/// Two quadrics agree if each passes within this share of a radius of the other's origin.
const NEAR: f32 = 0.1;

/// And if the cosine between their normals is above this.
const ALIKE: f32 = 0.8;

/// The neighbours that must agree. A site at a corner has no more; two outliers may be together.
const WITNESSES: usize = 2;

/// Sites to a work item.
const CHUNK: usize = 2048;

/// Gives each lone site the quadric and radius of its nearest neighbour that is not alone.
pub(super) fn replace_lone_fits(job: &Job, sites: &mut Sites, fits: &mut [Fit]) -> Result<()> {
    let others = |site: usize| {
        sites.links.of(site).iter().map(|&other| other as usize).filter(move |&other| other != site)
    };
    let agree = |a: usize, b: usize| {
        let (one, other) = (&fits[a].quadric, &fits[b].quadric);
        let near = NEAR * sites.all[a].radius.min(sites.all[b].radius);
        one.normal.dot(&other.normal).abs() > ALIKE
            && one.height(&other.origin).abs().max(other.height(&one.origin).abs()) < near
    };
    let is_lone = job.map(fits.len(), CHUNK, |site| {
        others(site).filter(|&other| agree(site, other)).nth(WITNESSES - 1).is_none()
    })?;
    for site in (0..fits.len()).filter(|&site| is_lone[site]) {
        if let Some(other) = others(site).find(|&other| !is_lone[other]) {
            let (model, radius) = (fits[other], sites.all[other].radius);
            let offset = fits[site].quadric.origin - model.quadric.origin;
            // No further from the neighbour than its quadric is good for.
            let place = model.quadric.origin + offset.cap_magnitude(radius / 2.0);
            fits[site] = Fit { quadric: model.quadric.under(&place), ..model };
            sites.all[site].radius = radius;
        }
    }
    Ok(())
}
