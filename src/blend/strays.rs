//! Dropping the sites that are outliers.
//!
//! Sites are grouped where each lies within the other's neighbourhood, which parts the sparse from
//! the dense however the density drifts. Scattered outliers and the clumps that reflections leave
//! then form groups of their own, which fill a volume; a real part, however small, is a surface.

use super::Sites;
use crate::cloud::Cloud;
use crate::graph::DisjointSets;
use crate::math::square;
use crate::runtime::{Job, Result};
use crate::spatial::set_bits;

/// Two sites are grouped within this many of the smaller of their radii. With less, noise would cut
/// sites off their surface; with more, outliers would chain onto it.
const GROUPED: f32 = 1.25;

/// A group with fewer sites than this cannot show that it is a surface.
const FEWEST: u32 = 16;

/// A group is a surface if its mean bulk is below this, or not much above the largest group's.
/// A dozen points of a volume give 0.42; a ball of thirty gives about 0.3.
const BULK: f32 = 0.33;
const LIKE_THE_LARGEST: f32 = 1.2;

/// The sites that lie on surfaces.
pub(crate) fn drop_strays(job: &Job, cloud: &Cloud, sites: Sites) -> Result<Sites> {
    let Sites { tree, mut all, links } = sites;
    let points = tree.points();
    let grouped = job.map(all.len(), 4096, |a| {
        let is_near = |b: usize| {
            (points[a] - points[b]).norm_squared()
                <= square(GROUPED * all[a].radius.min(all[b].radius))
        };
        links.of(a).iter().rev().fold(0u16, |bits, &b| bits << 1 | u16::from(is_near(b as usize)))
    })?;
    let mut sets = DisjointSets::new(job, all.len())?;
    for (a, &bits) in grouped.iter().enumerate() {
        for link in set_bits(bits.into()) {
            sets.join(a, links.of(a)[link] as usize);
        }
        job.pulse(a, all.len())?;
    }
    let (labels, count) = sets.labels()?;
    let mut groups = job.filled(count, (0u32, 0f64))?;
    for (site, &label) in all.iter().zip(&labels) {
        let (size, bulk) = &mut groups[label as usize];
        (*size, *bulk) = (*size + 1, *bulk + f64::from(site.bulk));
    }
    let mean_bulk = |&(size, bulk): &(u32, f64)| (bulk / f64::from(size)) as f32;
    let largest = groups.iter().copied().max_by_key(|group| group.0).unwrap_or_default();
    let limit = BULK.max(LIKE_THE_LARGEST * mean_bulk(&largest));
    let is_surface =
        |group: &(u32, f64)| group.0 >= FEWEST.min(largest.0) && mean_bulk(group) <= limit;
    if groups.iter().all(is_surface) {
        return Ok(Sites { tree, all, links });
    }
    drop((tree, links, sets));
    let mut labels = labels.iter();
    all.retain(|_| labels.next().is_some_and(|&label| is_surface(&groups[label as usize])));
    Sites::arrange(job, cloud, &all)
}
