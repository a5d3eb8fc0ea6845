//! The closed mesh that an atlas starts from: its bodies, their genus, and the points of each.

use super::domain::MOST_GENUS;
use super::faces::Faces;
use super::handles::cut_thinnest;
use super::net::{Net, State};
use super::plate::bend;
use super::remesh::Flips;
use crate::cloud::Cloud;
use crate::math::{Bounds, Vec3, quantile};
use crate::mesh::Mesh;
use crate::runtime::{Buffer, Error, Job, Result};

/// A point is an outlier if it is further from the seed than this many spacings plus this many
/// times the median distance.
const NEAR: (f32, f32) = (1.5, 6.0);

/// A part of the seed with fewer points than this is no body.
const FEWEST_POINTS: usize = 12;

/// A handle may be false if a path round it is shorter than this share of its body's diagonal.
const THIN: f32 = 0.3;

/// A point goes with a handle that is cut if that takes the seed so many spacings further from it.
/// At most this share of a body's points may go.
const CUT_AWAY: (f32, f32) = (0.25, 0.2);

/// The fewest edges across a body, as the root of its area over their length.
const FEWEST_EDGES: f32 = 8.0;

/// The least cosine between two faces whose edge may be flipped.
pub(super) const FLAT: f32 = 0.95;

/// One body before it has a domain.
pub(super) struct Seed {
    pub net: Net,
    pub points: Buffer<Vec3>,
}

/// The bodies of a closed mesh, the one with the most points first.
pub(crate) struct Seeds {
    pub(super) bodies: Buffer<Seed>,
    /// The cloud's points that belong to none.
    pub outliers: usize,
    /// The handles that were cut.
    pub false_handles: usize,
}

/// The furthest that a point may be from a surface, given the distances of all.
pub(super) fn furthest_inlier(cloud: &Cloud, distances: &mut [f32]) -> f32 {
    NEAR.0 * cloud.sampling.spacing + NEAR.1 * quantile(distances, 0.5)
}

impl Seeds {
    /// `mesh` must be sound, and in the frame of `cloud`. Each body gets `genus`, if one is stated.
    pub fn new(job: &Job, cloud: &Cloud, mesh: &Mesh, genus: Option<usize>) -> Result<Self> {
        let (whole, points) = (Net::new(job, mesh)?, cloud.points());
        let (faces, (parts, count)) = (Faces::new(job, &whole, &|_| 0.0)?, mesh.components(job)?);
        let landings = job.map(points.len(), 256, |index| {
            let landing = faces.nearest(&whole, &points[index], f32::INFINITY);
            landing.map_or((0, f32::INFINITY), |it| (parts[whole.from(3 * it.face)], it.distance))
        })?;
        let furthest = furthest_inlier(cloud, &mut job.collect(landings.iter().map(|it| it.1))?)
            .min(faces.bounds().size().norm() / 4.0);
        let inliers = landings.iter().zip(0u32..).filter(|(landing, _)| landing.1 <= furthest);
        let mut owned = job.collect(inliers.map(|(landing, index)| (landing.0, index)))?;
        job.sort(&mut owned)?;
        let mut groups = job.with_capacity(count)?;
        groups.extend(owned.chunk_by(|a, b| a.0 == b.0).filter(|it| it.len() >= FEWEST_POINTS))?;
        groups.sort_unstable_by_key(|group: &&[(u32, u32)]| (!group.len(), group[0].0));
        if groups.is_empty() {
            return Err(Error::NoSurface("too few of the points lie on a closed surface"));
        }

        let mut seeds = Self { bodies: job.buffer(), outliers: points.len(), false_handles: 0 };
        for group in &groups {
            let own = mesh.faces.iter().filter(|face| parts[face[0] as usize] == group[0].0);
            let all = job.collect(mesh.points.iter().copied())?;
            let mut part = Mesh::from_parts(mesh.frame, all, job.collect(own.copied())?);
            part.drop_unused_vertices(job)?;
            let (cuts, net) = (reduce_genus(job, &mut part, genus)?, Net::new(job, &part)?);
            let mut own = job.collect(group.iter().map(|entry| entry.1 as usize))?;
            if cuts > 0 {
                // The points of what was cut away would pull the stumps together again.
                let faces = Faces::new(job, &net, &|_| 0.0)?;
                let stays = job.map(own.len(), 256, |index| {
                    let reach = landings[own[index]].1 + CUT_AWAY.0 * cloud.sampling.spacing;
                    faces.nearest(&net, &points[own[index]], reach).is_some()
                })?;
                own.retain_flagged(&stays);
                if (own.len() as f32) < (1.0 - CUT_AWAY.1) * group.len() as f32 {
                    return Err(Error::NoSurface(
                        "the points show more handles than the stated genus, and those are too \
                         much of the body to be false; state a higher genus, or none",
                    ));
                }
            }
            seeds.false_handles += cuts;
            seeds.outliers -= own.len();
            let points = job.collect(own.iter().map(|&index| points[index]))?;
            seeds.bodies.push(Seed { net, points })?;
        }
        Ok(seeds)
    }

    /// Smooths each body, as a thin plate through its points.
    pub fn bend(&mut self, job: &Job, cloud: &Cloud) -> Result<()> {
        self.bodies.iter_mut().try_for_each(|Seed { net, points }| {
            let spacing = libm::sqrtf(net.area() / points.len() as f32);
            bend(job, net, cloud.frame, points, spacing)
        })
    }
}

/// Cuts handles until a connected mesh has the stated genus, and says how many.
fn reduce_genus(job: &Job, mesh: &mut Mesh, stated: Option<usize>) -> Result<usize> {
    let found = (mesh.faces.len() / 2 + 2 - mesh.points.len()) / 2;
    let Some(extra) = found.checked_sub(stated.unwrap_or(found)) else {
        return Err(Error::NoSurface(
            "the points show fewer handles than the stated genus, and none can be invented; state \
             a lower genus, or none",
        ));
    };
    if found - extra > MOST_GENUS {
        return Err(Error::NoSurface(
            "a body has over 16 handles; if most are false, state its genus",
        ));
    }
    let longest = THIN * Bounds::of(mesh.points.iter().copied()).size().norm();
    (0..extra).try_for_each(|_| cut_thinnest(job, mesh, longest)).map(|()| extra)
}

impl Seed {
    /// Splits the faces between some vertices, for so many rounds.
    pub fn split_round(&mut self, job: &Job, vertices: &[usize], rounds: usize) -> Result<()> {
        let (net, flips) = (&mut self.net, Flips { domain: None, flatness: FLAT });
        vertices.iter().for_each(|&vertex| net.vertices[vertex].is_wary = true);
        net.states.fill(State::Fresh);
        let pick = |net: &Net, face| net.is_marked(face).then(|| net.longest(face));
        net.refine_for(job, rounds, Some(flips), &pick, &|net, edge| net.middle(None, edge))?;
        net.vertices.iter_mut().for_each(|vertex| vertex.is_wary = false);
        Ok(())
    }

    /// Splits edges until a chart of so many points is `edges` of them in radius.
    pub fn refine(&mut self, job: &Job, points: usize, edges: f32) -> Result<()> {
        let share = points as f32 / self.points.len() as f32;
        let size = libm::sqrtf(self.net.area());
        let longest =
            (size * libm::sqrtf(share / core::f32::consts::PI) / edges).min(size / FEWEST_EDGES);
        let flips = Flips { domain: None, flatness: FLAT };
        self.net.states.fill(State::Fresh);
        self.net.flip_fresh(job, flips)?;
        let pick = |net: &Net, face| Some(net.longest(face)).filter(|&it| net.length(it) > longest);
        self.net.refine(job, Some(flips), &pick, &|net, edge| net.middle(None, edge))
    }
}
