//! An even subset of the points, each with the neighbourhood that first shows the surface there.

use crate::cloud::{Cloud, Sampling};
use crate::graph::Links;
use crate::math::{Vec3, smoothstep, square};
use crate::runtime::{Buffer, Error, Job, Result, ranges};
use crate::spatial::{Item, PointTree, Search, kd_order};

/// Points to a region, whose sampling is measured on its own: a scan's density and noise change
/// with the range. Smaller regions would take a detail of the shape for noise.
const REGION: usize = 4096;

/// No site is nearer to an earlier one than this share of its radius, on clean data and on noisy.
/// Noise calls for wide fits, which closer sites would only repeat; on clean data they catch detail.
const APART: (f32, f32) = (0.3, 0.45);

/// Data goes from clean to noisy as its neighbourhoods grow between these numbers of points.
const NOISY: (f32, f32) = (12.0, 34.0);

/// A neighbourhood grows to at most this many times its region's, to get off a scan line.
const MOST_GROWTH: usize = 24;

/// A point this many radii from the centroid of its neighbours is not among them, but hovers over
/// them. On the rim of a sheet it is 0.42 radii away, and at a corner 0.6.
const ASIDE: f32 = 0.68;

/// So does one whose nearest quarter of them are this many radii away. On a surface it is a half.
const ALONE: f32 = 0.8;

/// A neighbourhood below this share of its region's radius may be a ribbon of noise.
const CROWDED: f32 = 0.6;

/// Times that radii are evened out. More would blur a real change of density.
const EVENINGS: usize = 2;

/// Links from each site.
const DEGREE: usize = 10;

#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Site {
    /// Its index in the cloud.
    pub point: u32,
    pub normal: Vec3,
    pub radius: f32,
    /// The neighbourhood's thickness over its length.
    pub bulk: f32,
}

pub(crate) struct Sites {
    pub(super) tree: PointTree,
    pub(super) all: Buffer<Site>,
    /// Each site's nearest others.
    pub(super) links: Links,
}

impl Sites {
    /// Neighbourhoods start from `k` points, or from as many as each region needs.
    pub fn pick(job: &Job, cloud: &Cloud, k: Option<usize>) -> Result<Self> {
        if !cloud.sampling.spans_area {
            return Err(Error::NoSurface("the points lie along a line or curve"));
        }
        let len = cloud.points().len();
        let mut found = job.filled(len, Site::default())?;
        job.for_each_with(
            ranges(len, REGION).zip(found.chunks_mut(REGION)),
            || Search::new(job, &cloud.tree, Sampling::MOST_NEIGHBOURS),
            |search, (region, found)| {
                // The last region may be short, so it is measured with some of the one before.
                let measured = region.end.saturating_sub(REGION)..region.end;
                let disc = k.map_or_else(
                    || Sampling::disc_in(search, cloud.points(), measured),
                    |k| (k, 0.0),
                );
                pick_in_region(search, cloud.points(), region.start, disc, found);
            },
        )?;
        found.retain(|site| site.radius > 0.0);
        Self::arrange(job, cloud, &found)
    }

    /// Raises each radius to the mean of those round it. By chance, random points crowd here and
    /// there, and the room beside such a place would pass for a gap.
    pub fn even_out(&mut self, job: &Job) -> Result<()> {
        for _ in 0..EVENINGS {
            let means = job.map(self.all.len(), REGION, |site| {
                let radii =
                    self.links.of(site).iter().map(|&other| self.all[other as usize].radius);
                radii.sum::<f32>() / DEGREE as f32
            })?;
            self.all
                .iter_mut()
                .zip(&means)
                .for_each(|(site, mean)| site.radius = site.radius.max(*mean));
        }
        Ok(())
    }

    /// Puts `sites` in order and links them.
    pub(super) fn arrange(job: &Job, cloud: &Cloud, sites: &[Site]) -> Result<Self> {
        let item = |index: usize| Item {
            position: cloud.points()[sites[index].point as usize],
            id: index as u32,
        };
        let mut items = job.map(sites.len(), 1 << 14, item)?;
        kd_order(job, &mut items)?;
        let all = job.map(items.len(), 1 << 14, |index| sites[items[index].id as usize])?;
        let tree = PointTree::new(job, job.collect(items.iter().map(|item| item.position))?)?;
        drop(items);

        let mut links =
            Links { targets: job.filled(all.len().saturating_mul(DEGREE), 0)?, degree: DEGREE };
        job.for_each_with(
            ranges(all.len(), REGION).zip(links.targets.chunks_mut(REGION * DEGREE)),
            || Search::new(job, &tree, DEGREE + 1),
            |search, (range, links)| {
                for (index, links) in range.zip(links.chunks_mut(DEGREE)) {
                    links.fill(index as u32);
                    let others = search.around(index, DEGREE + 1).indices().skip(1);
                    links.iter_mut().zip(others).for_each(|(link, other)| *link = other as u32);
                }
            },
        )?;
        Ok(Self { tree, all, links })
    }
}

/// Goes through a region in order, and makes a site of each point that none is near yet.
fn pick_in_region(
    search: &mut Search,
    points: &[Vec3],
    start: usize,
    (k, typical): (usize, f32),
    found: &mut [Site],
) {
    const COVERED: f32 = -1.0;
    let apart = APART.0 + (APART.1 - APART.0) * smoothstep(NOISY, k as f32);
    let most = (MOST_GROWTH * k).min(Sampling::MOST_NEIGHBOURS);
    for (slot, index) in (start..).take(found.len()).enumerate() {
        if found[slot].radius == COVERED {
            continue;
        }
        let (mut near, mut spread) = Sampling::disc_around(search, points, index, k, most);
        if near.radius() < CROWDED * typical {
            let k = near.len();
            let k = Sampling::past_ribbon(search, points, index, k).unwrap_or(k);
            (near, spread) = Sampling::disc_around(search, points, index, k, k);
        }
        let is_aside = (spread.centroid - points[index]).norm() > ASIDE * near.radius();
        if is_aside || near.first(near.len() / 4).radius() > ALONE * near.radius() {
            continue;
        }
        let limit = square(apart * near.radius());
        for other in near
            .indices()
            .take_while(|&other| (points[other] - points[index]).norm_squared() < limit)
        {
            if let Some(later) = found.get_mut(other.wrapping_sub(start)).filter(|_| other > index)
            {
                later.radius = COVERED;
            }
        }
        found[slot] = Site {
            point: index as u32,
            normal: spread.normal,
            radius: near.radius(),
            bulk: spread.thickness() * spread.roundness(),
        };
    }
}
