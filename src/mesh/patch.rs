//! Edge collapses in parallel, that keep the topology.
//!
//! Runs of faces are copied out as patches and edited apart. A vertex is removed only if its
//! patch holds all its faces, so edits cannot conflict. The strips along the seams are then cut
//! into patches of their own.

use super::Face;
use super::stars::Wedge;
use crate::math::{Triangle, Vec3};
use crate::runtime::{Buffer, Context, Job, Result, Table};

/// Faces to a patch: a few milliseconds of work, within the cache. A small mesh gets smaller patches,
/// so that the scratch stays in proportion to it.
const PATCH_FACES: (usize, usize) = (512, 4096);

/// Rounds of patches. Each leaves about a tenth of its vertices on seams for the next.
const ROUNDS: usize = 6;

/// Vertices with more faces than this are left alone.
pub(super) const MOST_WEDGES: usize = 24;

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
    /// The exclusive or of its faces' other vertices: zero if each is named twice.
    unpaired: u32,
}

/// A piece of a mesh, with vertices numbered on their own.
pub(super) struct Patch {
    vertices: Buffer<Vertex>,
    faces: Buffer<Face>,
    next_corner: Buffer<u32>,
    numbers: Table<u32>,
}

impl Patch {
    /// The room for vertices in a patch of so many faces. Scattered faces can need more, and are
    /// then left as they are.
    pub fn most_vertices(faces: usize) -> usize {
        faces + 8
    }

    fn new(context: &Context, faces: usize) -> Result<Self> {
        Ok(Self {
            vertices: context.with_capacity(Self::most_vertices(faces))?,
            faces: context.with_capacity(faces)?,
            next_corner: context.with_capacity(3 * faces)?,
            numbers: Table::with_capacity(context, Self::most_vertices(faces))?,
        })
    }

    /// Takes as many of `faces` as there is room for.
    fn load(
        &mut self,
        point: impl Fn(u32) -> Vec3,
        valences: &[u32],
        faces: impl Iterator<Item = Face>,
    ) {
        self.vertices.clear();
        self.faces.clear();
        self.next_corner.clear();
        self.numbers.clear();
        for face in faces {
            if self.vertices.len() + 3 > self.vertices.capacity() {
                break;
            }
            let face = face.map(|global| {
                let local = self.numbers.get_or_insert_within(global, self.vertices.len() as u32);
                if local as usize == self.vertices.len() {
                    let (point, outside) = (point(global), valences[global as usize]);
                    self.vertices.push_within(Vertex {
                        point,
                        global,
                        corner: NONE,
                        outside,
                        unpaired: 0,
                    });
                }
                local
            });
            for (place, &local) in face.iter().enumerate() {
                let vertex = &mut self.vertices[local as usize];
                vertex.outside -= 1;
                vertex.unpaired ^= face[(place + 1) % 3] ^ face[(place + 2) % 3];
                let next = core::mem::replace(&mut vertex.corner, self.next_corner.len() as u32);
                self.next_corner.push_within(next);
            }
            self.faces.push_within(face);
        }
    }

    /// Each vertex's index in the mesh.
    pub fn globals(&self) -> impl Iterator<Item = u32> {
        self.vertices.iter().map(|vertex| vertex.global)
    }

    #[inline]
    pub fn global(&self, vertex: u32) -> u32 {
        self.vertices[vertex as usize].global
    }

    /// Whether a whole vertex is on the mesh's boundary.
    #[inline]
    pub fn is_on_rim(&self, vertex: u32) -> bool {
        self.vertices[vertex as usize].unpaired != 0
    }

    /// Moves a whole vertex, within the patch only.
    #[inline]
    pub fn move_vertex(&mut self, vertex: u32, point: Vec3) {
        self.vertices[vertex as usize].point = point;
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

    /// Whether all the faces of a vertex are in this patch.
    #[inline]
    pub fn is_whole(&self, vertex: u32) -> bool {
        self.vertices[vertex as usize].outside == 0
    }

    #[inline]
    fn wedges(&self, vertex: u32) -> impl Iterator<Item = Wedge> {
        let mut corner = self.vertices[vertex as usize].corner;
        core::iter::from_fn(move || {
            while corner != NONE {
                let wedge = Wedge::at(&self.faces, corner as usize);
                corner = self.next_corner[corner as usize];
                if wedge.from != NONE {
                    return Some(wedge);
                }
            }
            None
        })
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
        let on_rim = self.is_on_rim(vertex);
        if left == right || on_rim != (left.is_none() || right.is_none()) {
            return false;
        }
        let mut gained = heapless::Vec::<u32, { MOST_WEDGES + 1 }>::new();
        // Each neighbour is the `from` of a wedge, but for the last one on a boundary.
        let last = star
            .iter()
            .map(|wedge| wedge.to)
            .filter(|&to| on_rim && star.iter().all(|wedge| wedge.from != to));
        for other in star.iter().map(|wedge| wedge.from).chain(last.take(1)) {
            if other != target && Some(other) != left && Some(other) != right {
                gained.extend([other]);
            }
        }
        // An edge between two seam vertices might exist already, in another patch.
        if !self.is_whole(target)
            && (gained.iter().any(|&other| !self.is_whole(other)) || star.len() <= 3)
        {
            return false;
        }
        let (mut faces, mut link_holds) = (0, true);
        for wedge in self.wedges(target) {
            faces += 1;
            for &other in &gained {
                link_holds &= (other != wedge.from) & (other != wedge.to);
            }
        }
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

/// Has `edit` go over `faces` patch by patch. They keep their order, and no `pinned` vertex is ever
/// whole. `make` builds a worker's scratch for patches of so many faces. A patch is a run of faces, so
/// neighbours must mostly be near each other in the list.
pub(super) fn edit_in_patches<S: Send>(
    job: &Job,
    faces: &mut Buffer<Face>,
    pinned: &[bool],
    point: impl Fn(u32) -> Vec3 + Sync,
    make: impl Fn(usize) -> Result<S>,
    edit: impl Fn(&mut S, &mut Patch) + Sync,
) -> Result<()> {
    /// The state of a face that is in this round. Afterwards, a bit says of each corner that it was whole.
    const ACTIVE: u8 = 8;
    let size = (faces.len() / 16).clamp(PATCH_FACES.0, PATCH_FACES.1);
    let mut states = job.filled(faces.len(), ACTIVE)?;
    let mut waiting = job.collect(pinned.iter().map(|pinned| !pinned))?;
    let mut counts = job.filled(pinned.len(), 0u32)?;
    for round in 1..=ROUNDS {
        // A pinned vertex seems to have a face elsewhere.
        counts.iter_mut().zip(pinned).for_each(|(count, &pinned)| *count = pinned.into());
        faces.as_flattened().iter().for_each(|&vertex| counts[vertex as usize] += 1);
        // A patch is the active faces of a run.
        let mut active = 0;
        let ends_patch = |&state: &u8| {
            active += usize::from(state == ACTIVE);
            state == ACTIVE && active % size == 0
        };
        let lengths = job.collect(states.split_inclusive(ends_patch).map(<[u8]>::len))?;
        job.for_each_with(
            job.split(faces, lengths.iter().copied())?
                .iter_mut()
                .zip(&mut job.split(&mut states, lengths.iter().copied())?),
            || Ok((Patch::new(job, size)?, make(size)?)),
            |(patch, scratch), (faces, states)| {
                let members = faces.iter().zip(&**states).filter(|(_, state)| **state == ACTIVE);
                patch.load(&point, &counts, members.map(|(face, _)| *face));
                edit(scratch, patch);
                let members =
                    faces.iter_mut().zip(&mut **states).filter(|(_, state)| **state == ACTIVE);
                for ((face, state), local) in members.zip(&patch.faces) {
                    *face = local
                        .map(|vertex| if vertex == NONE { NONE } else { patch.global(vertex) });
                    *state = local.iter().rev().fold(0, |bits, &vertex| {
                        bits << 1 | u8::from(vertex != NONE && patch.is_whole(vertex))
                    });
                }
            },
        )?;
        let mut left = faces.iter().map(|face| face[0] != NONE);
        states.retain(|_| left.next() == Some(true));
        faces.retain(|face| face[0] != NONE);
        if round == ROUNDS || lengths.len() == 1 {
            break;
        }

        // The next round gets two rings of faces round each vertex that has never been whole.
        for (face, state) in faces.iter().zip(&states) {
            (0..3).for_each(|place| waiting[face[place] as usize] &= state >> place & 1 == 0);
        }
        counts.fill(0);
        for face in faces.iter().filter(|face| face.iter().any(|&vertex| waiting[vertex as usize]))
        {
            face.iter().for_each(|&vertex| counts[vertex as usize] = 1);
        }
        job.for_each(
            states.chunks_mut(16 * size).zip(faces.chunks(16 * size)),
            |(states, faces)| {
                for (state, face) in states.iter_mut().zip(faces) {
                    *state = if face.iter().any(|&vertex| counts[vertex as usize] == 1) {
                        ACTIVE
                    } else {
                        0
                    };
                }
            },
        )?;
    }
    Ok(())
}
