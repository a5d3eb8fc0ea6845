//! Carrying the faces on either side of a sharp edge right up to it.
//!
//! A fit near an edge has too few points on its own side to be told from a rounded one. So the fits
//! that lie clear of the edge are widened on their own sheets, and are offered to the sites between
//! them. They are taken where together they explain the points better than a smooth surface does, and
//! as well as the noise allows, which they cannot do on a fillet.

use super::Sites;
use super::fit::{CHUNK, FIRST_RADIUS, Fits, is_straddling, tolerance};
use super::quadric::{Fit, Quadric};
use crate::cloud::Cloud;
use crate::math::{Vec3, square};
use crate::runtime::{Buffer, Job, Result};

/// A site is clear of edges if the cosine to each of its neighbours' normals is above this.
const CALM: f32 = 0.94;

/// Clear sites are looked for within this many radii: the width of the band along an edge.
const BAND: f32 = 3.0;

/// Two of them are on one sheet if their cosine is above the first of these, and one is within the
/// second, in radii, of the other's quadric.
const SAME_SHEET: (f32, f32) = (0.82, 0.6);

/// Sheets that meet at a site: enough for a corner.
const SHEETS: usize = 3;

/// The radii, over the neighbourhood's, to which a clear fit is widened in turn.
const WIDTHS: [f32; 2] = [2.3, 4.2];

/// The second width is kept if it raises the residual by no more than this factor.
const STILL_FITS: f32 = 1.12;

/// Points count for a sheet within this many deviations. More would let the other face bend it.
const DEVIATIONS: f32 = 3.5;

/// On clean data, this share of a radius stands in for the noise.
const LEAST_NOISE: f32 = 0.008;

/// The sheets must leave at most this many times the noise's variance, and at least so much less
/// than a smooth fit.
const VARIANCE: (f32, f32) = (1.9, 0.5);

/// Times that the evidence is averaged along the links. With fewer, chance would notch the edge.
const SPREADS: usize = 3;

/// Links over which an edge can still bend a fit as it widens.
const FELT: usize = 5;

const NONE: u32 = u32::MAX;

/// What the sheets round a site offer it.
#[derive(Clone, Copy, Default)]
struct Offer {
    /// The clear site whose sheet it is on.
    source: u32,
    /// The variance that the sheets leave, and that a smooth fit does, over the noise's.
    variances: [f32; 2],
}

impl Offer {
    /// For a site at `point`, from `sheets` and their sources. A smooth fit left `residual`.
    fn new(
        cloud: &Cloud,
        (point, radius): (Vec3, f32),
        sheets: &[(u32, Quadric)],
        noise: f32,
        residual: f32,
    ) -> Self {
        let nearest = |at: &Vec3| {
            let misses = sheets.iter().map(|sheet| (square(sheet.1.height(at) / noise), sheet));
            misses.fold((f32::MAX, &sheets[0]), |best, one| if one.0 < best.0 { one } else { best })
        };
        let (source, own) = nearest(&point).1;
        let own = own.under(&point);
        // Two parts of one curved surface, carried on to the same place, agree there.
        let is_distinct = sheets.iter().any(|(_, sheet)| {
            sheet.under(&point).normal.dot(&own.normal).abs() < SAME_SHEET.0
                || sheet.height(&own.origin).abs() > SAME_SHEET.1 * radius
        });
        let (reach, mut total, mut sum) = (FIRST_RADIUS * radius, f32::MIN_POSITIVE, 0.0);
        cloud.tree.within(&point, reach, |other, squared| {
            let weight = 1.0 - squared / (reach * reach);
            total += weight;
            sum += weight * nearest(&cloud.points()[other]).0.min(square(2.0 * DEVIATIONS));
            true
        });
        let rounded = if is_distinct { square(residual / noise) } else { 0.0 };
        Self { source: *source, variances: [sum / total, rounded] }
    }
}

/// Replaces the `fits` along sharp edges. `smooth` comes from [`suspect_sites`].
pub(super) fn sharpen(
    job: &Job,
    cloud: &Cloud,
    sites: &Sites,
    regions: &Fits,
    smooth: &[Option<f32>],
    fits: &mut [Fit],
) -> Result<()> {
    let noise = |site: usize| regions.noise(site).max(LEAST_NOISE * sites.all[site].radius);
    let mut near = job.collect((0..fits.len()).filter(|&site| smooth[site].is_some()))?;
    let mut sheets =
        job.map(near.len(), CHUNK, |index| sheets_round(sites, smooth, fits, near[index]))?;
    let mut has_two = sheets.iter().map(|sheets| sheets[1] != NONE);
    near.retain(|_| has_two.next() == Some(true));
    sheets.retain(|sheets| sheets[1] != NONE);

    let mut sources = job.collect(sheets.as_flattened().iter().copied().filter(|&s| s != NONE))?;
    job.sort(&mut sources)?;
    sources.dedup();
    let wide = job.map(sources.len(), CHUNK / 8, |index| {
        let site = sources[index] as usize;
        widened(cloud, fits[site], sites.all[site].radius, noise(site))
    })?;
    let wide_at = |site: u32| &wide[sources.partition_point(|&source| source < site)];

    let mut offers = job.map(near.len(), CHUNK, |index| {
        let (site, sheets) = (near[index], sheets[index].iter().filter(|&&source| source != NONE));
        let sheets: heapless::Vec<_, SHEETS> =
            sheets.map(|&source| (source, wide_at(source).quadric)).collect();
        let place = (sites.tree.points()[site], sites.all[site].radius);
        Offer::new(cloud, place, &sheets, noise(site), smooth[site].unwrap_or(0.0))
    })?;
    for _ in 0..SPREADS {
        offers = pooled(job, sites, &near, &offers)?;
    }

    let mut is_felt = job.filled(fits.len(), false)?;
    for (&site, Offer { source, variances: [sharp, rounded] }) in near.iter().zip(&offers) {
        if *sharp < VARIANCE.0 && rounded - sharp > VARIANCE.1 {
            let sheet = wide_at(*source);
            fits[site] = Fit { quadric: sheet.quadric.under(&sites.tree.points()[site]), ..*sheet };
            is_felt[site] = true;
        }
    }
    for _ in 0..if is_felt.contains(&true) { FELT } else { 0 } {
        let is_beside = |site| sites.links.of(site).iter().any(|&other| is_felt[other as usize]);
        is_felt = job.map(fits.len(), 16 * CHUNK, |site| is_felt[site] || is_beside(site))?;
    }
    for (site, fit) in fits.iter_mut().enumerate().filter(|(site, _)| is_felt[*site]) {
        fit.tolerance = fit.tolerance.min(tolerance(regions.noise(site), sites.all[site].radius));
    }
    Ok(())
}

/// For each site that may be near an edge, the residual of its `first` fit.
pub(super) fn suspect_sites(
    job: &Job,
    sites: &Sites,
    regions: &Fits,
    first: &[Fit],
) -> Result<Buffer<Option<f32>>> {
    job.map(first.len(), 8 * CHUNK, |site| {
        let fit = &first[site];
        let turns = |&other: &u32| {
            fit.quadric.normal.dot(&first[other as usize].quadric.normal).abs() < CALM
        };
        (is_straddling(fit, regions.noise(site), sites.all[site].radius)
            || sites.links.of(site).iter().any(turns))
        .then_some(fit.residual)
    })
}

/// The nearest clear site on each sheet round `site`.
fn sheets_round(sites: &Sites, smooth: &[Option<f32>], fits: &[Fit], site: usize) -> [u32; SHEETS] {
    let radius = sites.all[site].radius;
    let mut nearest = [(f32::MAX, NONE); SHEETS];
    sites.tree.within(&sites.tree.points()[site], BAND * radius, |other, squared| {
        if smooth[other].is_none() {
            let theirs = &fits[other].quadric;
            let is_theirs = |known: u32| {
                let known = &fits[known as usize].quadric;
                known.normal.dot(&theirs.normal).abs() > SAME_SHEET.0
                    && known.normal.dot(&(theirs.origin - known.origin)).abs()
                        < SAME_SHEET.1 * radius
            };
            let slot = nearest.iter_mut().find(|slot| slot.1 == NONE || is_theirs(slot.1));
            if let Some(slot) = slot.filter(|slot| squared < slot.0) {
                *slot = (squared, other as u32);
            }
        }
        true
    });
    nearest.map(|slot| slot.1)
}

/// A clear fit, widened on its own sheet until it reaches the edge.
fn widened(cloud: &Cloud, fit: Fit, radius: f32, noise: f32) -> Fit {
    let tolerance = DEVIATIONS * noise.max(fit.residual);
    let refit = |fit: &Fit, width: f32| fit.quadric.refit(&cloud.tree, width * radius, tolerance);
    // A narrow fit's curvature is mostly noise, and would steer it off the points further out.
    let Some(once) = refit(&fit, WIDTHS[0]) else { return fit };
    let narrow = refit(&once, WIDTHS[0]).unwrap_or(once);
    if noise <= LEAST_NOISE * radius {
        return narrow;
    }
    let wider = refit(&narrow, WIDTHS[1]).and_then(|once| refit(&once, WIDTHS[1]));
    wider.filter(|wider| wider.residual < STILL_FITS * narrow.residual).unwrap_or(narrow)
}

/// The offers to the `near` sites, each with the mean of its own evidence and its neighbours'.
fn pooled(job: &Job, sites: &Sites, near: &[usize], offers: &[Offer]) -> Result<Buffer<Offer>> {
    job.map(near.len(), 4 * CHUNK, |index| {
        let others = sites.links.of(near[index]).iter();
        let others = others.filter_map(|&other| near.binary_search(&(other as usize)).ok());
        let (mut sums, mut count) = (offers[index].variances, 1.0);
        for other in others {
            sums = [0, 1].map(|which| sums[which] + offers[other].variances[which]);
            count += 1.0;
        }
        Offer { variances: sums.map(|sum| sum / count), ..offers[index] }
    })
}
