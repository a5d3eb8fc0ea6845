//! Dropping the sites that are outliers.
//!
//! Sites are grouped where each lies within the other's neighbourhood, which parts the sparse from
//! the dense however the density drifts. Scattered outliers and the clumps that reflections leave
//! then form groups of their own, which fill a volume; a real part, however small, is a surface.

use super::Sites;
use super::quadric::Quadric;
use super::sites::Site;
use crate::cloud::Cloud;
use crate::graph::{DisjointSets, Links};
use crate::math::square;
use crate::runtime::{Buffer, Job, Result};
use crate::spatial::set_bits;

/// Two sites are grouped within this many of the smaller of their radii. With less, noise would cut
/// sites off their surface; with more, outliers would chain onto it.
const GROUPED: f32 = 1.25;

/// A group with fewer sites than this cannot show that it is a surface.
const FEWEST: u32 = 16;

/// A group is a surface if its mean bulk is below this, or not much above the model group's.
/// A dozen points of a volume give 0.42; a ball of thirty gives about 0.3.
const BULK: f32 = 0.33;
const LIKE_THE_MODEL: f32 = 1.2;

/// In a group with fewer sites than this, a clump can look thin by chance. Its points must also lie
/// on quadrics, to this share of their radius; a clump misses by twice as much.
const SMALL: u32 = 300;
const ROUGHNESS: f32 = 0.1;

/// They are fitted over this many radii: over fewer, a quadric passes through most of a small clump.
const JUDGED: f32 = 1.45;

/// Sums over the sites of a group.
#[derive(Clone, Copy, Default)]
struct Group {
    size: u32,
    bulk: f64,
    roughness: f32,
}

impl Group {
    fn mean_bulk(&self) -> f32 {
        (self.bulk / f64::from(self.size)) as f32
    }
}

/// With so many outliers that more than this share of the sites are sparse and bulky, they chain onto
/// the surface, and are left out of the grouping. Fewer may be a thin part that was thinly sampled.
const STORM: f32 = 0.15;

/// Sparse is this many times the radius.
const SPARSE: f32 = 1.5;

/// Sites to a work item.
const CHUNK: usize = 4096;

/// A site with less bulk than this is surely on a surface, unless those round it say otherwise.
const THIN: f32 = 0.25;

/// Links over which the radius of a surface is handed on to the bulky sites beside it.
const HANDED_ON: usize = 3;

/// The sites that would chain outliers onto a surface: those that are bulky, and sparse beside the
/// surface next to them or, in a storm, beside the whole scan. A thin limb is bulky too, but as dense.
fn adrift(job: &Job, cloud: &Cloud, sites: &[Site], links: &Links) -> Result<Buffer<bool>> {
    let round = |site: usize| links.of(site).iter().map(|&other| other as usize);
    let amid_bulk = job.map(sites.len(), CHUNK, |site| {
        round(site).map(|other| sites[other].bulk).sum::<f32>() > BULK * links.degree as f32
    })?;
    let is_thin = |site: usize| !amid_bulk[site] && sites[site].bulk < THIN;
    let mut beside =
        job.map(sites.len(), CHUNK, |site| is_thin(site).then_some(sites[site].radius))?;
    for _ in 0..HANDED_ON {
        beside = job.map(sites.len(), CHUNK, |site| {
            beside[site].or_else(|| {
                let known = round(site).filter_map(|other| beside[other]);
                let count = known.clone().count();
                (count > 0).then(|| known.sum::<f32>() / count as f32)
            })
        })?;
    }
    let is_lost =
        |site: usize| amid_bulk[site] && sites[site].radius > SPARSE * cloud.sampling.radius;
    let is_storm =
        (0..sites.len()).filter(|&site| is_lost(site)).count() as f32 > STORM * sites.len() as f32;
    job.map(sites.len(), CHUNK, |site| {
        (is_storm && is_lost(site))
            || beside[site].is_some_and(|radius| sites[site].radius > SPARSE * radius)
    })
}

/// The sites that lie on surfaces.
pub(crate) fn drop_strays(job: &Job, cloud: &Cloud, sites: Sites) -> Result<Sites> {
    let Sites { tree, mut all, links } = sites;
    let points = tree.points();
    let adrift = adrift(job, cloud, &all, &links)?;
    let grouped = job.map(all.len(), CHUNK, |a| {
        let is_near = |b: usize| {
            !adrift[a]
                && !adrift[b]
                && (points[a] - points[b]).norm_squared()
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
    let mut groups = job.filled(count, Group::default())?;
    for (site, &label) in all.iter().zip(&labels) {
        let group = &mut groups[label as usize];
        (group.size, group.bulk) = (group.size + 1, group.bulk + f64::from(site.bulk));
    }
    // Outliers can outnumber the sites of the surface, so the model is the thinnest large group.
    let most = groups.iter().map(|group| group.size).max().unwrap_or(0);
    let large = groups.iter().copied().filter(|group| group.size >= most / 4);
    let model = large.min_by(|a, b| a.mean_bulk().total_cmp(&b.mean_bulk())).unwrap_or_default();
    let is_small = |group: &Group| (FEWEST..SMALL.min(model.size)).contains(&group.size);
    let small =
        job.collect((0..all.len()).filter(|&site| is_small(&groups[labels[site] as usize])))?;
    let roughness = job.map(small.len(), 512, |index| {
        let (site, point) = (&all[small[index]], points[small[index]]);
        let fit = Quadric::flat(point, site.normal).refit(
            &cloud.tree,
            JUDGED * site.radius,
            f32::INFINITY,
        );
        fit.map_or(1.0, |fit| fit.residual / site.radius)
    })?;
    small
        .iter()
        .zip(&roughness)
        .for_each(|(&site, roughness)| groups[labels[site] as usize].roughness += roughness);

    let most_bulk = BULK.max(LIKE_THE_MODEL * model.mean_bulk());
    let most_roughness =
        ROUGHNESS.max(LIKE_THE_MODEL * cloud.sampling.noise / cloud.sampling.radius);
    let is_surface = |group: &Group| {
        group.size >= FEWEST.min(model.size)
            && group.mean_bulk() <= most_bulk
            && group.roughness <= most_roughness * group.size as f32
    };
    if groups.iter().all(is_surface) {
        return Ok(Sites { tree, all, links });
    }
    drop((tree, links, sets));
    let mut labels = labels.iter();
    all.retain(|_| labels.next().is_some_and(|&label| is_surface(&groups[label as usize])));
    Sites::arrange(job, cloud, &all)
}
