//! Replacing the quadrics that their neighbours do not bear out.
//!
//! A site on an outlier near the surface, or on a chance cluster of noise, fits itself well enough.
//! What gives it away is that no neighbour passes through it.

use super::Sites;
use super::fit::{Estimate, Fits};
use super::quadric::Fit;
use crate::math::{ordered, square, symmetric_times};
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

/// A final quadric is odd if it is this many times further from its neighbours than they are from
/// theirs, and further than this many deviations of the noise.
const ODD: (f32, f32) = (3.0, 0.5);

/// A turn of the normal counts as the height that it gives this many radii away.
const LEVER: f32 = 0.5;

/// Replaces each widened quadric that stands out from a calm neighbourhood with the calmest there.
/// Such a fit kept to a few points that chance had lined up, and could never see past them.
pub(super) fn replace_odd_fits(job: &Job, sites: &Sites, fits: &mut Fits) -> Result<()> {
    let all = &*fits.all;
    let discords = job.map(all.len(), CHUNK, |site| {
        let (own, lever) = (&all[site].quadric, LEVER * sites.all[site].radius);
        let mut least = [f32::MAX; WITNESSES + 1];
        for theirs in sites.links.of(site).iter().map(|&other| &all[other as usize].quadric) {
            let offset = own.origin - theirs.origin;
            let bent = symmetric_times(&theirs.bend, &offset);
            let turn = own.normal.cross(&(theirs.normal - bent * 2.0)).norm_squared();
            let mut discord = square(offset.dot(&(theirs.normal - bent))) + turn * lever * lever;
            least
                .iter_mut()
                .for_each(|slot| (*slot, discord) = (slot.min(discord), slot.max(discord)));
        }
        least[WITNESSES]
    })?;
    let models = job.map(all.len(), CHUNK, |site| {
        let others = sites.links.of(site).iter().map(|&other| other as usize);
        let calmer = others.filter(|&other| discords[site] > square(ODD.0) * discords[other]);
        let is_odd = discords[site] > square(ODD.1 * fits.noise(site))
            && 2 * calmer.clone().count() > sites.links.degree;
        let miss =
            |&other: &usize| ordered(all[other].quadric.height(&sites.tree.points()[site]).abs());
        is_odd.then(|| calmer.min_by_key(miss)).flatten().map(|other| other as u32)
    })?;
    let changes = models.iter().enumerate().filter_map(|(site, model)| {
        let model = all[(*model)? as usize];
        let offset =
            (all[site].quadric.origin - model.quadric.origin).cap_magnitude(sites.all[site].radius);
        Some((
            site,
            Estimate { quadric: model.quadric.under(&(model.quadric.origin + offset)), ..model },
        ))
    });
    job.collect(changes)?.iter().for_each(|&(site, estimate)| fits.all[site] = estimate);
    Ok(())
}
