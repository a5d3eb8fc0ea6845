//! Finding handles too thin to be real.
//!
//! Each edge gets a signature, such that a closed path's add up to zero exactly when it goes round no
//! handle (the tree-cotree decomposition of Eppstein 2003, with a random word for each generator).
//! Only the few edges whose signature is not zero can be on such a path, so searches start there.

use super::stars::Wedge;
use super::{CHUNK, Mesh, Stars};
use crate::graph::DisjointSets;
use crate::math::{Random, Vec3, ordered, square, unit_or_zero};
use crate::runtime::{Buffer, Job, Result, Table, ranges};

/// Marks an edge of the boundary, which has no twin.
const NONE: u32 = u32::MAX;

/// The vertices that one search may reach.
const MOST_REACHED: usize = 512;

/// A short path round a handle.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Neck {
    pub centre: Vec3,
    /// To the furthest point of the path.
    pub radius: f32,
    /// Whether the path goes round a strut, and not round a tunnel.
    pub is_solid: bool,
}

/// The necks, thinnest first and clear of each other, that are less than `longest` round.
pub(crate) fn thin_necks(
    job: &Job,
    mesh: &Mesh,
    longest: impl Fn(&Vec3) -> f32 + Sync,
) -> Result<Buffer<Neck>> {
    let stars = Stars::new(job, mesh.points.len(), &mesh.faces)?;
    let signatures = signatures(job, mesh, &stars)?;
    let corners = mesh.faces.as_flattened();
    let mut starts = job.collect(
        (0..corners.len()).filter(|&edge| signatures[edge] != 0).map(|edge| corners[edge]),
    )?;
    job.sort(&mut starts)?;
    starts.dedup();

    let mut found = job.filled(starts.len(), None)?;
    job.for_each_with(
        ranges(starts.len(), 128).zip(found.chunks_mut(128)),
        || {
            Ok(Search {
                mesh,
                stars: &stars,
                signatures: &signatures,
                reached: job.with_capacity(MOST_REACHED)?,
                numbers: Table::with_capacity(job, MOST_REACHED)?,
            })
        },
        |search, (range, found)| {
            for (&start, found) in starts[range].iter().zip(found) {
                *found = search.neck_near(start, longest(&mesh.points[start as usize]));
            }
        },
    )?;
    let mut order =
        job.collect((0..).zip(&found).filter_map(|(index, neck): (usize, _)| {
            Some((ordered(neck.as_ref()?.radius), index))
        }))?;
    job.sort(&mut order)?;
    let mut necks = job.buffer::<Neck>();
    for (step, neck) in order.iter().filter_map(|&(_, index)| found[index]).enumerate() {
        if necks
            .iter()
            .all(|other| (other.centre - neck.centre).norm() > 1.5 * (other.radius + neck.radius))
        {
            necks.push(neck)?;
        }
        job.pulse(64 * step + 63, 64 * order.len())?;
    }
    Ok(necks)
}

/// The edge that leaves a wedge's vertex. Edges are numbered as the corners that they leave.
fn leaving(mesh: &Mesh, vertex: u32, wedge: Wedge) -> usize {
    3 * wedge.face + mesh.faces[wedge.face].iter().position(|&corner| corner == vertex).unwrap_or(0)
}

/// The same for an edge's two directions, and zero on the boundary.
pub(crate) fn signatures(job: &Job, mesh: &Mesh, stars: &Stars) -> Result<Buffer<u32>> {
    let corners = mesh.faces.as_flattened();
    let ends = |edge: usize| (corners[edge], Wedge::at(&mesh.faces, edge).from);
    let mut twins = job.map(corners.len(), 4 * CHUNK, |edge| {
        let (from, to) = ends(edge);
        stars
            .wedges(to as usize)
            .find(|wedge| wedge.from == from)
            .map_or(NONE, |wedge| leaving(mesh, to, wedge) as u32)
    })?;

    // A spanning tree of the vertices that holds the boundary is closed to the faces' tree.
    let mut sets = DisjointSets::new(job, mesh.points.len())?;
    for (from, to) in (0..corners.len()).filter(|&edge| twins[edge] == NONE).map(ends) {
        sets.join(from as usize, to as usize);
    }
    for (face, &[a, b, c]) in mesh.faces.iter().enumerate() {
        for (edge, (from, to)) in (3 * face..).zip([(a, b), (b, c), (c, a)]) {
            let twin = twins[edge];
            if (twin as usize) < edge && sets.join(from as usize, to as usize) {
                (twins[edge], twins[twin as usize]) = (NONE, NONE);
            }
        }
        job.pulse(face, mesh.faces.len())?;
    }
    drop(sets);

    let mut signatures = job.filled(corners.len(), 0u32)?;
    let mut is_reached = job.filled(mesh.faces.len(), false)?;
    // The faces' tree, depth first: the edge by which each face but a root was entered.
    let (mut entries, mut pending) =
        (job.with_capacity::<u32>(mesh.faces.len())?, job.buffer::<u32>());
    let mut random = Random::new(0);
    for root in 0..mesh.faces.len() {
        if !core::mem::replace(&mut is_reached[root], true) {
            pending.extend((3 * root as u32..).take(3))?;
        }
        while let Some(edge) = pending.pop() {
            let twin = twins[edge as usize];
            if twin == NONE {
                continue;
            }
            if !core::mem::replace(&mut is_reached[twin as usize / 3], true) {
                entries.push_within(twin);
                pending.extend([1, 2].map(|step| twin - twin % 3 + (twin + step) % 3))?;
                job.pulse(entries.len(), mesh.faces.len())?;
            } else if edge < twin {
                let word = random.bits() as u32;
                (signatures[edge as usize], signatures[twin as usize]) = (word, word);
            }
        }
    }
    // From the leaves up, each face's own edges are made to cancel.
    for entry in entries.iter().rev().map(|&entry| entry as usize) {
        let word = signatures[entry - entry % 3..][..3].iter().fold(0, |all, word| all ^ word);
        (signatures[entry], signatures[twins[entry] as usize]) = (word, word);
    }
    Ok(signatures)
}

#[derive(Clone, Copy)]
struct Reached {
    vertex: u32,
    parent: usize,
    /// Of the path from the start.
    signature: u32,
}

/// One worker's breadth-first search.
struct Search<'a> {
    mesh: &'a Mesh,
    stars: &'a Stars<'a>,
    signatures: &'a [u32],
    reached: Buffer<Reached>,
    numbers: Table<u32>,
}

impl Search<'_> {
    fn neck_near(&mut self, start: u32, longest: f32) -> Option<Neck> {
        self.reached.clear();
        self.numbers.clear();
        self.reached.push_within(Reached { vertex: start, parent: 0, signature: 0 });
        self.numbers.get_or_insert_within(start, 0);
        let (points, mut parent) = (&self.mesh.points, 0);
        while let Some(&Reached { vertex, signature, .. }) = self.reached.get(parent) {
            for wedge in self.stars.wedges(vertex as usize) {
                // Such a path is about a third as wide as it is long.
                if (points[wedge.from as usize] - points[start as usize]).norm_squared()
                    > square(longest / 3.0)
                    || self.reached.len() == MOST_REACHED
                {
                    continue;
                }
                let signature = signature ^ self.signatures[leaving(self.mesh, vertex, wedge)];
                let number =
                    self.numbers.get_or_insert_within(wedge.from, self.reached.len() as u32)
                        as usize;
                match self.reached.get(number) {
                    None => {
                        self.reached.push_within(Reached { vertex: wedge.from, parent, signature })
                    }
                    Some(met) if met.signature != signature => {
                        return self.neck(parent, number, longest);
                    }
                    Some(_) => {}
                }
            }
            parent += 1;
        }
        None
    }

    /// The path that an edge between two reached vertices closes, if it is short enough.
    fn neck(&self, one: usize, other: usize, longest: f32) -> Option<Neck> {
        // A parent has the lower number, so stepping up from the higher brings the two together.
        let climb =
            |&[a, b]: &[usize; 2]| (a != b).then(|| [a.min(b), self.reached[a.max(b)].parent]);
        let path =
            core::iter::successors(Some([one, other]), climb).map(|[a, b]| self.reached[a.max(b)]);
        let point = |reached: Reached| self.mesh.points[reached.vertex as usize];
        let count = path.clone().count();
        let rungs = path
            .clone()
            .take(count - 1)
            .map(|reached| (point(reached) - point(self.reached[reached.parent])).norm());
        let length =
            rungs.sum::<f32>() + (point(self.reached[one]) - point(self.reached[other])).norm();

        let centre = path.clone().map(point).sum::<Vec3>() / count as f32;
        let flux = |reached: Reached| {
            let faces = self
                .stars
                .wedges(reached.vertex as usize)
                .map(|wedge| self.mesh.triangle(&self.mesh.faces[wedge.face]));
            unit_or_zero(faces.map(|face| face.area_vector()).sum()).dot(&(point(reached) - centre))
        };
        let radius =
            path.clone().map(|reached| (point(reached) - centre).norm()).fold(0.0, f32::max);
        (length <= longest).then(|| Neck {
            centre,
            radius,
            is_solid: path.map(flux).sum::<f32>() > 0.0,
        })
    }
}
