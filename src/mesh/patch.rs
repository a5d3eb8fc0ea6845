//! Edge collapses in parallel, that keep the topology.
//!
//! Runs of faces are copied out as patches and edited apart. A vertex is removed only if its
//! patch holds all its faces, so edits cannot conflict. The strips along the seams are then cut
//! into patches of their own.

use super::stars::{Fan, Wedge};
use super::{Face, Mesh};
use crate::math::{Triangle, Vec3};
use crate::runtime::{Buffer, Context, Job, Result, Table};

/// Faces to a patch: a few milliseconds of work, within the cache.
const PATCH_FACES: usize = 4096;

/// Rounds of patches. Each leaves about a tenth of its vertices on seams for the next.
const ROUNDS: usize = 4;

/// Vertices with more faces than this are left alone.
const MOST_WEDGES: usize = 24;

/// Ends a list of corners, and marks a removed face.
const NONE: u32 = u32::MAX;

/// The faces round a vertex of a patch.
pub(super) type Star = heapless::Vec<Wedge, MOST_WEDGES>;

#[derive(Clone, Copy)]
struct Vertex {
    point: Vec3,
    /// Its index in the mesh.
    global: u32,
    /// The head of its list of corners, which may include those of removed faces.
    corner: u32,
    /// How many of its faces are in other patches.
    outside: u32,
}

/// A piece of a mesh, with vertices numbered on their own.
pub(super) struct Patch {
    vertices: Buffer<Vertex>,
    faces: Buffer<Face>,
    next_corner: Buffer<u32>,
    numbers: Table<u32>,
}

impl Patch {
    fn new(context: &Context, faces: usize) -> Result<Self> {
        Ok(Self {
            vertices: context.with_capacity(3 * faces)?,
            faces: context.with_capacity(faces)?,
            next_corner: context.with_capacity(3 * faces)?,
            numbers: Table::with_capacity(context, 3 * faces)?,
        })
    }

    fn load(&mut self, points: &[Vec3], valences: &[u32], faces: impl Iterator<Item = Face>) {
        self.vertices.clear();
        self.faces.clear();
        self.next_corner.clear();
        self.numbers.clear();
        for face in faces {
            let face = face.map(|global| {
                let local = self.numbers.get_or_insert_within(global, self.vertices.len() as u32);
                if local as usize == self.vertices.len() {
                    let (point, outside) = (points[global as usize], valences[global as usize]);
                    self.vertices.push_within(Vertex { point, global, corner: NONE, outside });
                }
                let vertex = &mut self.vertices[local as usize];
                vertex.outside -= 1;
                let next = core::mem::replace(&mut vertex.corner, self.next_corner.len() as u32);
                self.next_corner.push_within(next);
                local
            });
            self.faces.push_within(face);
        }
    }

    /// The faces that are left.
    pub fn faces(&self) -> impl Iterator<Item = &Face> {
        self.faces.iter().filter(|face| face[0] != NONE)
    }

    #[inline]
    pub fn point(&self, vertex: u32) -> Vec3 {
        self.vertices[vertex as usize].point
    }

    #[inline]
    pub fn triangle(&self, face: &Face) -> Triangle {
        Triangle(face.map(|vertex| self.point(vertex)))
    }

    #[inline]
    fn is_whole(&self, vertex: u32) -> bool {
        self.vertices[vertex as usize].outside == 0
    }

    #[inline]
    fn wedges(&self, vertex: u32) -> impl Iterator<Item = Wedge> + Clone {
        let link = |corner: u32| (corner != NONE).then_some(corner as usize);
        core::iter::successors(link(self.vertices[vertex as usize].corner), move |&corner| {
            link(self.next_corner[corner])
        })
        .map(|corner| Wedge::at(&self.faces, corner))
        .filter(|wedge| wedge.from != NONE)
    }

    /// The faces of `vertex`, if it could be removed: none for one that has been.
    #[inline]
    pub fn star(&self, vertex: u32) -> Option<Star> {
        let mut star = Star::new();
        (self.is_whole(vertex) && self.wedges(vertex).all(|wedge| star.push(wedge).is_ok()))
            .then_some(star)
    }

    /// Whether merging `vertex`, whose faces are `star`, into its neighbour `target` keeps the
    /// topology and cannot conflict with another patch.
    pub fn can_collapse(&self, vertex: u32, star: &Star, target: u32) -> bool {
        // The third vertices of the faces on either side of the edge.
        let left = star.iter().find(|wedge| wedge.from == target).map(|wedge| wedge.to);
        let right = star.iter().find(|wedge| wedge.to == target).map(|wedge| wedge.from);
        let on_rim = Fan::openings(star.iter().copied()).next().is_some();
        if left == right || on_rim != (left.is_none() || right.is_none()) {
            return false;
        }
        let is_new = |other: u32| other != target && Some(other) != left && Some(other) != right;
        let gained =
            star.iter().flat_map(|wedge| [wedge.from, wedge.to]).filter(|&other| is_new(other));
        // An edge between two seam vertices might exist already, in another patch.
        if !self.is_whole(target)
            && (gained.clone().any(|other| !self.is_whole(other)) || star.len() <= 3)
        {
            return false;
        }
        let mut faces = 0;
        let link_holds = self.wedges(target).all(|wedge| {
            faces += 1;
            !gained
                .clone()
                .any(|other| other != vertex && (other == wedge.from || other == wedge.to))
        });
        // A lone triangle and a tetrahedron pass that test, but have nothing to spare.
        link_holds && star.len() + faces > if on_rim { 2 } else { 6 }
    }

    /// Merges `vertex` into `target`, which stays where it is.
    pub fn collapse(&mut self, vertex: u32, target: u32) {
        let mut corner = core::mem::replace(&mut self.vertices[vertex as usize].corner, NONE);
        while corner != NONE {
            let (face, next) =
                (&mut self.faces[corner as usize / 3], self.next_corner[corner as usize]);
            if face.contains(&target) {
                *face = [NONE; 3];
            } else if face[0] != NONE {
                face[corner as usize % 3] = target;
                self.next_corner[corner as usize] =
                    core::mem::replace(&mut self.vertices[target as usize].corner, corner);
            }
            corner = next;
        }
    }
}

/// The faces of `mesh` after `edit` has been over it patch by patch. No `pinned` vertex is
/// removed. `make` builds a worker's scratch for patches of so many faces.
pub(super) fn edit_in_patches<S: Send>(
    job: &Job,
    mesh: &Mesh,
    pinned: &[bool],
    make: impl Fn(usize) -> Result<S>,
    edit: impl Fn(&mut S, &mut Patch) + Sync,
) -> Result<Buffer<Face>> {
    /// A face at work, and which of its corners were left on a seam.
    #[derive(Clone, Copy)]
    struct Slot {
        face: Face,
        on_seam: [bool; 3],
    }

    let slot = |&face: &Face| Slot { face, on_seam: [false; 3] };
    let mut slots = job.collect(mesh.faces.iter().map(slot))?;
    let mut done = job.buffer::<Face>();
    let mut waiting = job.collect(pinned.iter().map(|pinned| !pinned))?;
    let mut counts = job.filled(mesh.points.len(), 0u32)?;
    for round in 1..=ROUNDS {
        // A pinned vertex seems to have a face elsewhere.
        counts.iter_mut().zip(pinned).for_each(|(count, &pinned)| *count = pinned.into());
        slots
            .iter()
            .map(|slot| &slot.face)
            .chain(&done)
            .flatten()
            .for_each(|&vertex| counts[vertex as usize] += 1);
        let size = PATCH_FACES.min(slots.len().max(1));
        job.for_each_with(
            slots.chunks_mut(size),
            || Ok((Patch::new(job, size)?, make(size)?)),
            |(patch, scratch), slots| {
                patch.load(&mesh.points, &counts, slots.iter().map(|slot| slot.face));
                edit(scratch, patch);
                for (slot, face) in slots.iter_mut().zip(&patch.faces) {
                    let vertices = face.map(|vertex| patch.vertices.get(vertex as usize));
                    slot.face = vertices.map(|vertex| vertex.map_or(NONE, |vertex| vertex.global));
                    slot.on_seam =
                        vertices.map(|vertex| vertex.is_some_and(|vertex| vertex.outside > 0));
                }
            },
        )?;
        slots.retain(|slot| slot.face[0] != NONE);

        // The next round gets two rings of faces round each vertex that has always been on a seam.
        counts.fill(0);
        for slot in &slots {
            (0..3).for_each(|place| waiting[slot.face[place] as usize] &= slot.on_seam[place]);
            if round < ROUNDS && slot.face.iter().any(|&vertex| waiting[vertex as usize]) {
                slot.face.iter().for_each(|&vertex| counts[vertex as usize] = 1);
            }
        }
        let goes_on = |slot: &Slot| slot.face.iter().any(|&vertex| counts[vertex as usize] == 1);
        done.reserve_exact(slots.len())?;
        slots.retain(|slot| goes_on(slot) || (done.push_within(slot.face), false).1);
    }
    Ok(done)
}
