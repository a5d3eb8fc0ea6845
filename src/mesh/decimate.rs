//! Edge collapses by quadric error, which leave faces as large as the shape allows.
//!
//! Each vertex carries planes, weighted so that an error of 1 is the tolerance at its place. When
//! they are the tangent planes of the true surface, not those of the faces, a merged vertex lands on
//! the sharp edge that contouring cut off, and faces straddle a curved surface instead of sagging.

use super::patch::{MOST_WEDGES, Patch, Star, edit_in_patches};
use super::planes::{Packed, Planes};
use super::stars::{Fan, Wedge};
use super::{CHUNK, Face, Footing, Mesh, Stars};
use crate::math::{Triangle, Vec3, ordered, square, unit_or_zero};
use crate::runtime::{Buffer, Cells, Heap, Job, Result, ranges};

/// The error that the middle of an edge may have, over a vertex's. On a smooth surface it is nearly that
/// anyway; an edge that cuts across a ridge has far more.
const MIDDLE: f32 = 50.0;

/// An edge cuts across a ridge only if collapsing it divides that error by this much.
const RIDGE: f32 = 8.0;

/// No face is made thinner than this [quality](Triangle::quality), unless it replaces a thinner.
const THINNEST: f32 = 0.2;

/// The cosine of the most that a face may turn in one collapse.
const TURN: f32 = 0.35;

/// No face may lean further back from its vertex's mean normal than this sine. A sharp edge between
/// many faces and few gives up to zero.
const FOLDED: f32 = 0.1;

/// What holds a vertex in place.
#[derive(Clone, Copy, Default)]
pub(crate) struct Support {
    pub footing: Footing,
    /// The surface's unit normal and the vertex's height above it. With none, its faces' planes.
    pub tangent: Option<(Vec3, f32)>,
    /// How far the surface may move there.
    pub tolerance: f32,
    /// The length of edge that would catch all the shape that the points show there.
    pub detail: f32,
}

/// How far a pass goes.
#[derive(Clone, Copy)]
pub(super) struct Limits {
    /// The error that a collapse may leave.
    pub error: f32,
    /// The length of edge that counts as an error of 1. It makes flat parts coarsen evenly.
    pub length: f32,
    /// The share of its faces that a patch may lose.
    pub share: f32,
    /// Whether to restore the ridges that contouring cut off, whatever that costs.
    pub ridges: bool,
}

/// A mesh that is being decimated.
pub(super) struct Decimation {
    vertices: Cells<Packed>,
    pub faces: Buffer<Face>,
}

impl Decimation {
    /// Starts from `mesh` with its vertices at `points`, and their `support` by index. A boundary
    /// may give way by `rim` within the surface, or by the detail there if that is less.
    pub fn new(
        job: &Job,
        mesh: &Mesh,
        points: &[Vec3],
        rim: f32,
        support: impl Fn(usize) -> Support + Sync,
    ) -> Result<Self> {
        let stars = Stars::new(job, mesh.points.len(), &mesh.faces)?;
        let vertices = Cells::new(job, mesh.points.len())?;
        job.for_each(ranges(mesh.points.len(), CHUNK / 2), |range| {
            for vertex in range.filter(|&vertex| stars.wedges(vertex).len() > 0) {
                let (point, wedges) = (points[vertex], stars.wedges(vertex));
                let along = |other: u32| points[other as usize] - point;
                let areas = wedges.clone().map(|wedge| along(wedge.from).cross(&along(wedge.to)));
                let (outward, area) = areas
                    .clone()
                    .fold((Vec3::zeros(), 0.0), |(sum, area), one| (sum + one, area + one.norm()));
                let Support { tangent, tolerance, detail, .. } = support(vertex);
                let (mut planes, weight) = (Planes::none(point, area), 1.0 / square(tolerance));
                match tangent.filter(|(normal, _)| {
                    point == mesh.points[vertex] && normal.dot(&outward) > 0.0
                }) {
                    Some((normal, height)) => planes.add(&normal, height, area * weight),
                    None => areas.for_each(|one| {
                        planes.add(&unit_or_zero(one / area), 0.0, one.norm() * weight)
                    }),
                }
                if let Some(ends) = rim_neighbours(wedges) {
                    for across in ends.map(|end| unit_or_zero(along(end).cross(&(outward / area))))
                    {
                        planes.add(&across, 0.0, area / square(rim.min(detail).max(tolerance)));
                    }
                }
                vertices.set(vertex, &planes.pack());
            }
        })?;
        drop(stars);
        Ok(Self { vertices, faces: job.collect(mesh.faces.iter().copied())? })
    }

    pub fn pass(&mut self, job: &Job, pinned: &[bool], limits: Limits) -> Result<()> {
        let vertices = &self.vertices;
        let point = |vertex: u32| Planes::unpack(vertices.get(vertex as usize)).point;
        let scratch = |faces: usize| {
            let room = Patch::most_vertices(faces);
            Ok(Worker {
                planes: job.with_capacity(room)?,
                heirs: job.with_capacity(room)?,
                queue: Heap::with_capacity(job, 2 * faces)?,
                limits,
            })
        };
        edit_in_patches(job, &mut self.faces, pinned, point, scratch, |worker, patch| {
            worker.run(patch, vertices)
        })
    }

    /// The result, which `source` was decimated into.
    pub fn finish(self, job: &Job, source: &Mesh) -> Result<Mesh> {
        let points = job.map(source.points.len(), 4 * CHUNK, |vertex| {
            Planes::unpack(self.vertices.get(vertex)).point
        })?;
        Ok(Mesh::from_parts(source.frame, points, self.faces))
    }
}

/// A boundary vertex's two neighbours along the boundary.
#[inline]
fn rim_neighbours(wedges: impl Iterator<Item = Wedge> + Clone) -> Option<[u32; 2]> {
    // Round an inner vertex, each neighbour is named twice.
    if wedges.clone().fold(0, |all, wedge| all ^ wedge.from ^ wedge.to) == 0 {
        return None;
    }
    let start = Fan::openings(wedges.clone()).next()?.from;
    Some([start, Fan::strip(wedges, start).last()?.to])
}

/// One worker's scratch.
struct Worker {
    planes: Buffer<Planes>,
    /// The vertex that each was merged into, or itself.
    heirs: Buffer<u16>,
    /// A cost above an edge's two ends.
    queue: Heap<u64>,
    limits: Limits,
}

impl Worker {
    fn run(&mut self, patch: &mut Patch, vertices: &Cells<Packed>) {
        self.planes.clear();
        self.heirs.clear();
        self.queue.clear();
        for (vertex, global) in patch.globals().enumerate() {
            self.planes.push_within(Planes::unpack(vertices.get(global as usize)));
            self.heirs.push_within(vertex as u16);
        }
        for &[a, b, c] in patch.faces() {
            // An inner edge is in two faces, once each way; a boundary edge is in one.
            for (from, to) in [(a, b), (b, c), (c, a)] {
                if (from < to || patch.is_on_rim(from))
                    && patch.is_whole(from)
                    && patch.is_whole(to)
                {
                    self.enqueue(self.plan(patch, from, to).0, from, to);
                }
            }
        }
        let mut spare = libm::ceilf(self.limits.share * patch.faces().count() as f32) as usize;
        while let Some(entry) = self.queue.pop().filter(|_| spare > 0) {
            let [a, b] = [(entry >> 16) as u16, entry as u16].map(|vertex| self.heir(vertex));
            if a == b {
                continue;
            }
            // Costs mostly rise as vertices merge, so entries are brought up to date only here.
            let (cost, merged) = self.plan(patch, a, b);
            if u64::from(ordered(cost)) > entry >> 32 {
                self.enqueue(cost, a, b);
            } else if let Some((kept, lost)) = self.try_collapse(patch, a, b, &merged) {
                vertices.set(patch.global(kept) as usize, &merged.pack());
                spare = spare.saturating_sub(lost);
            }
        }
    }

    #[inline]
    fn heir(&self, mut vertex: u16) -> u32 {
        while self.heirs[usize::from(vertex)] != vertex {
            vertex = self.heirs[usize::from(vertex)];
        }
        vertex.into()
    }

    #[inline]
    fn enqueue(&mut self, cost: f32, a: u32, b: u32) {
        if cost <= self.limits.error {
            self.queue.push_if_room(u64::from(ordered(cost)) << 32 | u64::from(a << 16 | b));
        }
    }

    /// The cost of collapsing an edge, and the vertex that it would leave.
    #[inline]
    fn plan(&self, patch: &Patch, a: u32, b: u32) -> (f32, Planes) {
        let (one, other) = (&self.planes[a as usize], &self.planes[b as usize]);
        let along = match (patch.is_on_rim(a), patch.is_on_rim(b)) {
            (true, false) => 0.0,
            (false, true) => 1.0,
            _ => 0.5,
        };
        let merged = one.merged(other, one.point.lerp(&other.point, along));
        let length = (one.point - other.point).norm_squared() / square(self.limits.length);
        // An edge across a ridge goes first, while the faces round it are small enough to let it.
        let middle = one.point.lerp(&other.point, 0.5);
        let most = (MIDDLE * self.limits.error).max(RIDGE * merged.own_error());
        if self.limits.ridges
            && one.error(&middle) > most
            && other.error(&middle) > most
            && length <= self.limits.error
        {
            return (length - self.limits.error, merged.forgiven(self.limits.error / 2.0));
        }
        (merged.own_error() + length, merged)
    }

    /// Collapses an edge if that is safe. Returns the end that stays, and how many faces went.
    fn try_collapse(
        &mut self,
        patch: &mut Patch,
        a: u32,
        b: u32,
        merged: &Planes,
    ) -> Option<(u32, usize)> {
        // A boundary vertex must be the one that stays.
        let (gone, kept) = if patch.is_on_rim(a) && !patch.is_on_rim(b) { (b, a) } else { (a, b) };
        let stars = [patch.star(gone)?, patch.star(kept)?];
        if !self.keeps_shape(patch, [gone, kept], &stars, merged)
            || !patch.can_collapse(gone, &stars[0], kept)
        {
            return None;
        }
        let lost = if patch.is_on_rim(gone) { 1 } else { 2 };
        patch.collapse(gone, kept);
        patch.move_vertex(kept, merged.point);
        (self.planes[kept as usize], self.heirs[gone as usize]) = (*merged, kept as u16);
        Some((kept, lost))
    }

    #[inline]
    fn keeps_shape(
        &self,
        patch: &Patch,
        ends: [u32; 2],
        stars: &[Star; 2],
        merged: &Planes,
    ) -> bool {
        let wedges = || {
            ends.into_iter()
                .zip(stars)
                .flat_map(|(end, star)| star.iter().map(move |wedge| (end, wedge)))
        };
        let middle_error = |one: &Planes, other: u32| {
            let other = &self.planes[other as usize];
            let middle = (one.point + other.point) / 2.0;
            one.error(&middle).min(other.error(&middle))
        };
        let reach = (patch.point(ends[0]) - patch.point(ends[1])).norm_squared();
        if (merged.point - patch.point(ends[0]).lerp(&patch.point(ends[1]), 0.5)).norm_squared()
            > reach
        {
            return false;
        }
        let (mut thinnest, mut worst) = (1f32, 0f32);
        let mut normals = heapless::Vec::<Vec3, { 2 * MOST_WEDGES }>::new();
        for (end, wedge) in
            wedges().filter(|(_, wedge)| !ends.contains(&wedge.from) && !ends.contains(&wedge.to))
        {
            let old = patch.triangle(&[end, wedge.from, wedge.to]);
            let new = Triangle([merged.point, old.0[1], old.0[2]]);
            let (normal, was) = (unit_or_zero(new.area_vector()), old.area_vector());
            if normal.dot(&was) <= TURN * was.norm() {
                return false;
            }
            normals.extend([normal]);
            thinnest = thinnest.min(new.quality());
            // The lesser of the two ends' errors counts, and the other's is seldom needed.
            let middle = (merged.point + old.0[1]) / 2.0;
            if merged.error(&middle) > worst.max(MIDDLE * self.limits.error) {
                worst = worst.max(middle_error(merged, wedge.from));
            }
        }
        // Turn by turn, faces could end up folded over each other.
        let outward: Vec3 = normals.iter().sum();
        if normals.iter().any(|normal| normal.dot(&outward) < -FOLDED * outward.norm()) {
            return false;
        }
        // What was already worse may stay so.
        let was_thinner = || {
            wedges().any(|(end, wedge)| {
                patch.triangle(&[end, wedge.from, wedge.to]).quality() < thinnest
            })
        };
        let was_worse = || {
            wedges()
                .any(|(end, wedge)| middle_error(&self.planes[end as usize], wedge.from) >= worst)
        };
        (thinnest >= THINNEST || was_thinner())
            && (worst <= MIDDLE * self.limits.error || was_worse())
    }
}
