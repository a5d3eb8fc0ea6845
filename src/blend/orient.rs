//! Which way each quadric faces.
//!
//! A spanning tree lets one bad link turn half a model over. Here small patches are formed from
//! links that are beyond doubt, and are then merged by the vote of all the links between them,
//! strongest first, so that a contradiction ends up on the weakest seam. If rays from
//! outside show that this went wrong, they join the vote. Whole parts are then
//! turned by their volume, by the winding number of the parts round them, and by what the scan says.

use super::exposure::{STRIDE, exposed_sides};
use super::{Fits, Sites};
use crate::cloud::Cloud;
use crate::cloud::signs::{FACING, Unsigned, turn};
use crate::field::OrientedPoints;
use crate::graph::{DisjointSets, Links};
use crate::math::{Vec3, ordered};
use crate::runtime::{Buffer, Job, Result, ranges};
use crate::spatial::PointTree;

/// A first patch lies within an aligned run of this many sites, which bounds the harm of a mistake.
const PATCH: usize = 128;

/// Links of less doubt than this form the first patches: normals within about 20°.
const CERTAIN: f32 = 0.25;

/// A vote at full strength. Votes are integers, so that their sums do not depend on order.
const VOTE: f32 = 64.0;

/// Rays get a say only if this share of them contradict the links. A few always leave through a gap.
const CONTRADICTED: f32 = 0.03;

/// The votes of a ray: half a vote for each site that it stands for, so that the rays of a first patch
/// outweigh one of its seams, and a single ray does not.
const RAY_VOTES: f32 = STRIDE as f32 / 2.0;

/// Sites of a part at which the winding number is taken.
const PROBES: u32 = 15;

/// The votes between two sets: positive if they agree as they stand.
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
struct Seam {
    ends: [u32; 2],
    votes: i32,
}

/// The quadrics' origins with outward normals. The quadrics are turned to match.
pub(crate) fn orient(
    job: &Job,
    cloud: &Cloud,
    sites: Sites,
    fits: &mut Fits,
) -> Result<OrientedPoints> {
    let Sites { all, links, tree } = sites;
    drop(tree);
    let tree = PointTree::new(job, job.collect(fits.all.iter().map(|fit| fit.quadric.origin))?)?;
    let mut normals = job.collect(fits.all.iter().map(|fit| fit.quadric.normal))?;
    let radii = job.collect(all.iter().map(|site| site.radius))?;
    let said = |directions: &Option<Buffer<Vec3>>, site: usize, normal: &Vec3| {
        let cosine = directions.as_ref()?[all[site].point as usize].dot(normal);
        (cosine.abs() > FACING).then_some(cosine.signum())
    };

    // The last member stands for the scanner, or for the outside: what it sees faces it.
    let (scanner, points) = (all.len(), Unsigned { tree: &tree, normals: &normals, radii: &radii });
    let sight =
        |site: usize| Some(Seam::new(site, scanner, said(&cloud.views, site, &normals[site])?));
    let mut sets = consistent_sets(job, points, &links, (0..scanner).filter_map(sight))?;
    if cloud.views.is_none() {
        let exposed = exposed_sides(job, points)?;
        if is_contradicted(job, &exposed, &mut sets)? {
            let rays =
                exposed.iter().map(|&(site, side)| Seam::new(site, scanner, side * RAY_VOTES));
            sets = consistent_sets(job, points, &links, rays)?;
        }
    }
    drop(links);
    turn(&mut normals, |site| sets.find(site).1);

    let (parts, count) = sets.labels()?;
    let mut inward = Unsigned { tree: &tree, normals: &normals, radii: &radii }
        .face_inward(job, &parts, count)?;
    inward[parts[scanner] as usize] = sets.find(scanner).1;
    turn(&mut normals, |site| inward[parts[site] as usize]);

    let mut points = OrientedPoints::new(job, tree, normals, radii)?;
    let given = |site: usize| said(&cloud.normals, site, &points.normals[site]).unwrap_or(0.0);
    let mut wrong = wrong_parts(job, &points, &parts[..scanner], count, given)?;
    wrong[parts[scanner] as usize] = false;
    if wrong.contains(&true) {
        turn(&mut points.normals, |site| wrong[parts[site] as usize]);
        points = OrientedPoints::new(job, points.tree, points.normals, points.radii)?;
    }
    for (fit, normal) in fits.all.iter_mut().zip(&points.normals) {
        fit.quadric = fit.quadric.facing(normal);
    }
    Ok(points)
}

/// The sites in sets that are oriented alike, with the `known` votes for the last member counted in.
fn consistent_sets(
    job: &Job,
    points: Unsigned,
    links: &Links,
    known: impl Iterator<Item = Seam>,
) -> Result<DisjointSets> {
    let mut sets = DisjointSets::new(job, points.normals.len() + 1)?;
    let mut seams = first_patches(job, points, links, &mut sets)?;
    seams.extend(known)?;
    merge_by_vote(job, seams, &mut sets)?;
    let bridges = points.bridges(job, &mut sets)?;
    merge_by_vote(
        job,
        job.collect(bridges.iter().map(|&[a, b]| Seam::of(points, a, b)))?,
        &mut sets,
    )?;
    Ok(sets)
}

/// Whether the sites that are `exposed` disagree, within their sets, on which side is the outside.
fn is_contradicted(job: &Job, exposed: &[(usize, f32)], sets: &mut DisjointSets) -> Result<bool> {
    let mut votes = job.collect(exposed.iter().map(|&(site, side)| {
        let (root, opposed) = sets.find(site);
        (root, opposed == (side < 0.0))
    }))?;
    job.sort(&mut votes)?;
    let minority = |set: &[(usize, bool)]| {
        let against = set.partition_point(|vote| !vote.1);
        against.min(set.len() - against)
    };
    let outvoted: usize = votes.chunk_by(|a, b| a.0 == b.0).map(minority).sum();
    Ok(outvoted > 2 && outvoted as f32 > CONTRADICTED * votes.len() as f32)
}

impl Seam {
    fn new(a: usize, b: usize, agreement: f32) -> Self {
        Self { ends: [a.min(b) as u32, a.max(b) as u32], votes: (agreement * VOTE) as i32 }
    }

    /// Cubed, so that what is nearly square counts for little.
    fn of(points: Unsigned, a: usize, b: usize) -> Self {
        let agreement = points.compare(a, b).agreement;
        Self::new(a, b, agreement * agreement * agreement)
    }

    /// The same votes, between the roots of its ends' sets.
    fn between_roots(self, mut find: impl FnMut(usize) -> (usize, bool)) -> Self {
        let [(a, a_opposed), (b, b_opposed)] = self.ends.map(|end| find(end as usize));
        Self {
            votes: if a_opposed == b_opposed { self.votes } else { -self.votes },
            ..Self::new(a, b, 0.0)
        }
    }
}

/// Adds up the votes of sorted seams that have the same ends, and returns how many seams are left.
fn tally(seams: &mut [Seam]) -> usize {
    let mut count: usize = 0;
    for index in 0..seams.len() {
        let seam = seams[index];
        if count > 0 && seams[count - 1].ends == seam.ends {
            seams[count - 1].votes = seams[count - 1].votes.saturating_add(seam.votes);
        } else if seam.ends[0] != seam.ends[1] {
            seams[count] = seam;
            count += 1;
        }
    }
    count
}

/// Joins the first patches in `sets`, and returns the votes of the links between them.
fn first_patches(
    job: &Job,
    points: Unsigned,
    links: &Links,
    sets: &mut DisjointSets,
) -> Result<Buffer<Seam>> {
    const RUN: usize = 8 * PATCH;
    let len = points.normals.len();
    let others = |site: usize| links.of(site).iter().map(|&other| other as usize);
    let mut roots = job.filled(len, (0u32, false))?;
    job.for_each_with(
        ranges(len, RUN).zip(roots.chunks_mut(RUN)),
        || DisjointSets::new(job, RUN.min(len)),
        |local, (run, roots)| {
            local.reset();
            for a in run.clone() {
                for b in others(a).filter(|b| b / PATCH == a / PATCH) {
                    let comparison = points.compare(a, b);
                    if comparison.doubt < CERTAIN {
                        local.join_signed(a - run.start, b - run.start, || {
                            comparison.agreement < 0.0
                        });
                    }
                }
            }
            for (slot, root) in roots.iter_mut().enumerate() {
                let (member, opposed) = local.find(slot);
                *root = ((run.start + member) as u32, opposed);
            }
        },
    )?;
    let root = |site: usize| (roots[site].0 as usize, roots[site].1);
    for site in 0..len {
        sets.join_signed(site, root(site).0, || root(site).1);
    }

    // Each run is tallied twice, to size its output and then to fill it.
    let tallied = |seams: &mut Buffer<Seam>, run: core::ops::Range<usize>| {
        seams.clear();
        for a in run {
            for b in others(a).filter(|&b| root(a).0 != root(b).0) {
                seams.push_within(Seam::of(points, a, b).between_roots(root));
            }
        }
        seams.sort_unstable_by_key(|seam| seam.ends);
        tally(seams)
    };
    let scratch = || job.with_capacity(RUN.min(len) * links.degree);
    let mut counts = job.filled(len.div_ceil(RUN), 0)?;
    job.for_each_with(ranges(len, RUN).zip(&mut counts), scratch, |seams, (run, count)| {
        *count = tallied(seams, run)
    })?;
    let mut seams = job.filled(counts.iter().sum(), Seam::default())?;
    job.for_each_with(
        ranges(len, RUN).zip(&mut job.split(&mut seams, counts.iter().copied())?),
        scratch,
        |seams, (run, output)| {
            let count = tallied(seams, run);
            output.copy_from_slice(&seams[..count]);
        },
    )?;
    Ok(seams)
}

/// In rounds, each set joins the one that it has the clearest vote on, until no seam is left.
fn merge_by_vote(job: &Job, mut seams: Buffer<Seam>, sets: &mut DisjointSets) -> Result<()> {
    let mut strongest = job.filled(sets.len(), 0u32)?;
    loop {
        seams.iter_mut().for_each(|seam| *seam = seam.between_roots(|member| sets.find(member)));
        job.sort(&mut seams)?;
        let count = tally(&mut seams);
        seams.truncate(count);
        if seams.is_empty() {
            return Ok(());
        }
        seams.iter().flat_map(|seam| seam.ends).for_each(|end| strongest[end as usize] = 0);
        for seam in &seams {
            seam.ends.iter().for_each(|&end| {
                strongest[end as usize] = strongest[end as usize].max(seam.votes.unsigned_abs())
            });
        }
        let is_chosen = |seam: &&Seam| {
            seam.ends.iter().any(|&end| strongest[end as usize] == seam.votes.unsigned_abs())
        };
        let mut chosen = job.collect(
            seams.iter().filter(is_chosen).map(|seam| (!seam.votes.unsigned_abs(), *seam)),
        )?;
        job.sort(&mut chosen)?;
        for (_, Seam { ends: [a, b], votes }) in &chosen {
            sets.join_signed(*a as usize, *b as usize, || *votes < 0);
        }
    }
}

/// Which of the parts, all turned outward so far, should face the other way: a closed one that lies
/// inside an odd number of others, and an open one whose `given` normals mostly say so.
fn wrong_parts(
    job: &Job,
    points: &OrientedPoints,
    parts: &[u32],
    count: usize,
    given: impl Fn(usize) -> f32,
) -> Result<Buffer<bool>> {
    let mut totals = job.filled(count, (0u32, 0i32))?;
    for (site, &part) in parts.iter().enumerate() {
        let (size, votes) = &mut totals[part as usize];
        (*size, *votes) = (*size + 1, *votes + given(site) as i32);
    }
    let mut seen = job.filled(count, 0u32)?;
    let is_probe = |site: &usize| {
        let part = parts[*site] as usize;
        seen[part] += 1;
        seen[part].is_multiple_of(totals[part].0.div_ceil(PROBES))
    };
    let probes = job.collect((0..parts.len()).filter(is_probe))?;
    let mut windings = job.map(probes.len(), 256, |probe| {
        let winding = points.winding_at(probes[probe]);
        (parts[probes[probe]], ordered(winding), winding.to_bits())
    })?;
    job.sort(&mut windings)?;

    let mut wrong = job.filled(count, false)?;
    for part in windings.chunk_by(|a, b| a.0 == b.0) {
        let (part, _, median) = part[part.len() / 2];
        let (winding, (size, votes)) = (f32::from_bits(median), totals[part as usize]);
        // On a closed surface it is a half more than the number of others round it.
        let depth = libm::floorf(winding);
        let is_closed = winding > 0.0 && (winding - depth - 0.5).abs() < 0.15;
        wrong[part as usize] =
            if is_closed { depth % 2.0 == 1.0 } else { votes < -(size as i32) / 5 };
    }
    Ok(wrong)
}
