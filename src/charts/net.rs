//! A closed triangulation whose vertices are both in space and in a domain.
//!
//! An edge is directed and belongs to the face on its left. Its number is three times that face's
//! plus the place of the corner that it leaves.

use core::iter::successors;

use super::domain::Domain;
use super::space::turning;
use crate::math::{DVec3, Frame, Random, Triangle, Vec3, unit_or_zero};
use crate::mesh::{Face, Mesh, Stars};
use crate::runtime::{Buffer, Context, Error, Job, Result};

pub(super) const NONE: u32 = u32::MAX;

/// The faces that a walk may cross. One across a chart takes about ten.
const LONGEST_WALK: usize = 2000;

#[derive(Clone, Copy, Default)]
pub(super) struct Vertex {
    pub place: DVec3,
    pub point: Vec3,
    pub normal: Vec3,
    /// An edge that leaves it, or `NONE` once it is removed.
    pub out: u32,
    /// Whether the surface cuts itself here. On a seed, charts must then be small and follow it.
    pub is_wary: bool,
}

#[derive(Clone, Copy, Default)]
pub(super) struct Edge {
    from: u32,
    twin: u32,
    /// While a net is being embedded: which motion of the tiling takes the far end's place to this
    /// edge's end. Zero is none.
    pub deck: u16,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum State {
    Removed,
    /// Changed since it was last looked at.
    Fresh,
    Settled,
}

pub(super) struct Net {
    pub vertices: Buffer<Vertex>,
    pub edges: Buffer<Edge>,
    pub states: Buffer<State>,
}

#[inline]
pub(super) fn next(edge: usize) -> usize {
    if edge % 3 == 2 { edge - 2 } else { edge + 1 }
}

#[inline]
pub(super) fn previous(edge: usize) -> usize {
    if edge.is_multiple_of(3) { edge + 2 } else { edge - 1 }
}

impl Net {
    /// `mesh` must be an oriented manifold that uses every vertex. Fails unless it is closed.
    pub fn new(job: &Job, mesh: &Mesh) -> Result<Self> {
        let (corners, stars) =
            (mesh.faces.as_flattened(), Stars::new(job, mesh.points.len(), &mesh.faces)?);
        let edges = job.map(corners.len(), 8192, |edge| {
            let (from, to) = (corners[edge], corners[next(edge)]);
            let twin = stars.wedges(to as usize).find(|wedge| wedge.from == from).and_then(|it| {
                Some(3 * it.face + mesh.faces[it.face].iter().position(|&corner| corner == to)?)
            });
            Edge { from, twin: twin.map_or(NONE, |twin| twin as u32), deck: 0 }
        })?;
        if edges.iter().any(|edge| edge.twin == NONE) {
            return Err(Error::NoSurface("the points do not enclose anything"));
        }
        let mut vertices =
            job.collect(mesh.points.iter().map(|&point| Vertex { point, ..Vertex::default() }))?;
        (0..).zip(corners).for_each(|(edge, &from)| vertices[from as usize].out = edge);
        Ok(Self { vertices, edges, states: job.filled(mesh.faces.len(), State::Fresh)? })
    }

    pub fn copy(&self, context: &Context) -> Result<Self> {
        Ok(Self {
            vertices: context.collect(self.vertices.iter().copied())?,
            edges: context.collect(self.edges.iter().copied())?,
            states: context.collect(self.states.iter().copied())?,
        })
    }

    /// With the same numbers, if nothing has been removed.
    pub fn to_mesh(&self, context: &Context, frame: Frame) -> Result<Mesh> {
        let points = context.collect(self.vertices.iter().map(|vertex| vertex.point))?;
        let face = |face| -> Face { self.corners(face).map(|vertex| vertex as u32) };
        Ok(Mesh::from_parts(frame, points, context.collect(self.faces().map(face))?))
    }

    /// Renumbers the vertices and faces, without those that were removed.
    pub fn compact(&mut self, job: &Job) -> Result<()> {
        let numbers = |is_kept: &mut dyn Iterator<Item = bool>| {
            let mut count = 0;
            job.collect(is_kept.map(|is_kept| (count, count += u32::from(is_kept)).0))
        };
        let vertices = numbers(&mut self.vertices.iter().map(|vertex| vertex.out != NONE))?;
        let faces = numbers(&mut self.states.iter().map(|&state| state != State::Removed))?;
        let renumbered = |edge: u32| 3 * faces[edge as usize / 3] + edge % 3;
        let mut states = self.states.iter().flat_map(|&state| [state; 3]);
        self.edges.retain(|_| states.next() != Some(State::Removed));
        self.states.retain(|&state| state != State::Removed);
        self.vertices.retain(|vertex| vertex.out != NONE);
        self.vertices.iter_mut().for_each(|vertex| vertex.out = renumbered(vertex.out));
        for edge in &mut self.edges {
            (edge.from, edge.twin) = (vertices[edge.from as usize], renumbered(edge.twin));
        }
        self.vertices.shrink_to_fit()?;
        self.edges.shrink_to_fit()
    }

    /// The faces that have not been removed.
    pub fn faces(&self) -> impl Iterator<Item = usize> + Clone {
        (0..self.states.len()).filter(|&face| self.states[face] != State::Removed)
    }

    /// The vertices that have not been removed.
    pub fn living(&self) -> impl Iterator<Item = usize> + Clone {
        (0..self.vertices.len()).filter(|&vertex| self.vertices[vertex].out != NONE)
    }

    /// One direction of each edge.
    pub fn pairs(&self) -> impl Iterator<Item = usize> + Clone {
        self.faces().flat_map(|face| 3 * face..3 * face + 3).filter(|&edge| edge < self.twin(edge))
    }

    /// Of a connected net from which nothing has been removed.
    pub fn genus(&self) -> usize {
        (self.states.len() / 2 + 2 - self.vertices.len()) / 2
    }

    #[inline]
    pub fn from(&self, edge: usize) -> usize {
        self.edges[edge].from as usize
    }

    #[inline]
    pub fn to(&self, edge: usize) -> usize {
        self.from(next(edge))
    }

    #[inline]
    pub fn twin(&self, edge: usize) -> usize {
        self.edges[edge].twin as usize
    }

    #[inline]
    pub fn corners(&self, face: usize) -> [usize; 3] {
        [self.from(3 * face), self.from(3 * face + 1), self.from(3 * face + 2)]
    }

    #[inline]
    pub fn point(&self, vertex: usize) -> Vec3 {
        self.vertices[vertex].point
    }

    #[inline]
    pub fn length(&self, edge: usize) -> f32 {
        (self.point(self.from(edge)) - self.point(self.to(edge))).norm()
    }

    #[inline]
    pub fn triangle(&self, corners: [usize; 3]) -> Triangle {
        Triangle(corners.map(|vertex| self.point(vertex)))
    }

    /// Three vertices in the domain, whole round the first.
    #[inline]
    pub fn places(&self, domain: &Domain, corners: [usize; 3]) -> [DVec3; 3] {
        domain.whole(corners.map(|vertex| self.vertices[vertex].place))
    }

    pub fn area(&self) -> f32 {
        let twice = |face| f64::from(self.triangle(self.corners(face)).area_vector().norm());
        (self.faces().map(twice).sum::<f64>() / 2.0) as f32
    }

    /// The edges that leave a vertex, counter-clockwise.
    #[inline]
    pub fn spokes(&self, vertex: usize) -> impl Iterator<Item = usize> + Clone {
        let first = self.vertices[vertex].out as usize;
        successors(Some(first), move |&edge| Some(self.turn(edge)).filter(|&edge| edge != first))
    }

    /// The next edge counter-clockwise round the vertex that `edge` leaves.
    #[inline]
    pub fn turn(&self, edge: usize) -> usize {
        self.twin(previous(edge))
    }

    #[inline]
    pub fn neighbours(&self, vertex: usize) -> impl Iterator<Item = usize> + Clone {
        self.spokes(vertex).map(|edge| self.to(edge))
    }

    /// Adds so many rings of neighbours to some vertices, and sorts them.
    pub fn widen(&self, job: &Job, vertices: &mut Buffer<usize>, rings: usize) -> Result<()> {
        for _ in 0..rings {
            for index in 0..vertices.len() {
                vertices.extend(self.neighbours(vertices[index]))?;
            }
            job.sort(vertices)?;
            vertices.dedup();
        }
        Ok(())
    }

    pub fn longest_spoke(&self, vertex: usize) -> f32 {
        self.spokes(vertex).map(|edge| self.length(edge)).fold(0.0, f32::max)
    }

    /// Whether all the corners of a face are wary.
    pub fn is_marked(&self, face: usize) -> bool {
        self.corners(face).iter().all(|&vertex| self.vertices[vertex].is_wary)
    }

    /// The face that a place of the polygon is in, and its corners' shares, by a walk from a vertex
    /// near it. Edges are tried in a random order, or the walk could go round for ever.
    pub fn locate(&self, domain: &Domain, place: &DVec3, near: usize) -> Option<(usize, [f64; 3])> {
        let (mut face, mut random) = (self.vertices[near].out as usize / 3, Random::new(0));
        for _ in 0..LONGEST_WALK {
            let [a, b, c] = self.places(domain, self.corners(face));
            let place = domain.near(&a, place);
            let parts = [[place, b, c], [place, c, a], [place, a, b]].map(|part| turning(&part));
            let (first, sum) = (random.below(3), parts[0] + parts[1] + parts[2]);
            match (first..first + 3).find(|corner| parts[corner % 3] < -1e-9 * sum.abs()) {
                Some(corner) => face = self.twin(3 * face + (corner + 1) % 3) / 3,
                None => return (sum > 0.0).then(|| (face, parts.map(|part| part / sum))),
            }
        }
        None
    }

    /// Sets each vertex's normal from its faces, and returns the area that each stands for.
    pub fn measure(&mut self, job: &Job) -> Result<Buffer<f32>> {
        let sums = job.map(self.vertices.len(), 4096, |vertex| {
            let areas =
                self.spokes(vertex).map(|it| self.triangle(self.corners(it / 3)).area_vector());
            areas.fold((Vec3::zeros(), 0.0), |sum, one| (sum.0 + one, sum.1 + one.norm() / 6.0))
        })?;
        for (vertex, (sum, area)) in self.vertices.iter_mut().zip(&sums) {
            vertex.normal = unit_or_zero(sum / *area);
        }
        job.collect(sums.iter().map(|sum| sum.1))
    }

    fn link(&mut self, one: usize, other: usize) {
        (self.edges[one].twin, self.edges[other].twin) = (other as u32, one as u32);
    }

    /// Puts an edge, which keeps its twin, in another slot.
    fn put(&mut self, slot: usize, edge: Edge) {
        self.edges[slot] = edge;
        self.edges[edge.twin as usize].twin = slot as u32;
        self.vertices[edge.from as usize].out = slot as u32;
        self.states[slot / 3] = State::Fresh;
    }

    /// Puts a new last vertex on an edge. Its place must be in the copy of the edge's first end.
    pub fn split(&mut self, edge: usize, vertex: Vertex) -> Result<()> {
        if self.edges.len() >= NONE as usize / 2 {
            return Err(Error::Overflow("too many faces; use a larger tolerance"));
        }
        let (twin, middle, first) = (self.twin(edge), self.vertices.len() as u32, self.edges.len());
        self.vertices.push(Vertex { out: first as u32, ..vertex })?;
        self.edges.extend([Edge::default(); 6])?;
        self.states.extend([State::Fresh; 2])?;
        // Each apex is joined to the new vertex as it is to the first end.
        let decks = [self.turn(edge), next(twin)]
            .map(|spoke| [spoke, self.twin(spoke)].map(|edge| self.edges[edge].deck));
        for (old, new, [out, back]) in [(edge, first, decks[0]), (twin, first + 3, decks[1])] {
            self.put(new + 1, self.edges[next(old)]);
            self.edges[new].from = middle;
            self.edges[new + 2] = Edge { deck: back, ..self.edges[previous(old)] };
            self.edges[next(old)] = Edge { from: middle, twin: NONE, deck: out };
            self.link(next(old), new + 2);
            self.states[old / 3] = State::Fresh;
        }
        self.edges[first].deck = core::mem::take(&mut self.edges[edge].deck);
        self.link(edge, first + 3);
        self.link(twin, first);
        Ok(())
    }

    /// The corners round an edge: its start, the right apex, its end and the left apex.
    #[inline]
    pub fn quad(&self, edge: usize) -> [usize; 4] {
        [edge, previous(self.twin(edge)), next(edge), previous(edge)].map(|edge| self.from(edge))
    }

    /// Makes an edge join its two apices, which must not be joined yet. Decks are not kept.
    pub fn flip(&mut self, edge: usize) {
        let twin = self.twin(edge);
        let slots = [next(edge), previous(edge), next(twin), previous(twin)];
        let old = slots.map(|slot| self.edges[slot]);
        (0..4).for_each(|index| self.put(slots[index], old[(index + 1) % 4]));
        (self.edges[edge].from, self.edges[twin].from) = (old[3].from, old[1].from);
    }

    /// Whether the net stays a manifold when an edge's start is merged into its end.
    pub fn can_collapse(&self, edge: usize) -> bool {
        let [gone, right, kept, left] = self.quad(edge);
        let mut others =
            self.neighbours(gone).filter(|other| ![right, kept, left].contains(other)).peekable();
        match others.peek() {
            None => self.spokes(kept).count() > 3,
            Some(_) => others.all(|other| self.neighbours(kept).all(|near| near != other)),
        }
    }

    /// The faces that such a collapse would change: each as it is, and as it would be.
    pub fn changes(&self, edge: usize) -> impl Iterator<Item = [[usize; 3]; 2]> + Clone {
        let (gone, kept) = (self.from(edge), self.to(edge));
        let rims = self.spokes(gone).map(|spoke| [self.to(spoke), self.from(previous(spoke))]);
        rims.filter(move |rim| !rim.contains(&kept)).map(move |[a, b]| [[gone, a, b], [kept, a, b]])
    }

    fn rename_spokes(&mut self, first: usize, vertex: u32) {
        let mut edge = self.turn(first);
        while edge != next(self.twin(first)) {
            self.edges[edge].from = vertex;
            self.states[edge / 3] = State::Fresh;
            edge = self.turn(edge);
        }
    }

    /// Merges an edge's start into its end. Its two faces keep what is needed to undo that.
    pub fn collapse(&mut self, edge: usize) {
        let (gone, kept) = (self.from(edge), self.to(edge));
        self.rename_spokes(edge, kept as u32);
        for side in [edge, self.twin(edge)] {
            let outer = [next(side), previous(side)].map(|inner| self.twin(inner));
            self.link(outer[0], outer[1]);
            outer
                .iter()
                .for_each(|&it| self.vertices[self.edges[it].from as usize].out = it as u32);
            self.states[side / 3] = State::Removed;
        }
        self.vertices[gone].out = NONE;
    }

    /// Undoes the last collapse. The vertex comes back in the same copy as the one it went into.
    pub fn restore(&mut self, edge: usize) {
        for side in [edge, self.twin(edge)] {
            self.edges[side].deck = 0;
            for (inner, other) in [(next(side), previous(side)), (previous(side), next(side))] {
                self.edges[inner].deck = self.edges[self.twin(other)].deck;
                self.link(inner, self.twin(inner));
            }
            self.vertices[self.edges[side].from as usize].out = side as u32;
            self.states[side / 3] = State::Fresh;
        }
        self.rename_spokes(edge, self.edges[edge].from);
    }
}
