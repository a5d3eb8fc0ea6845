//! The working copy of the mesh, which may be edited at will.
//!
//! An edge is directed and belongs to the face on its left. Its number is four times that face's
//! plus the place of the corner that it leaves.

use core::cell::Cell;
use core::iter::successors;

use super::Vec2;
use super::history::History;
use super::list::{List, NONE};
use super::measure::Measures;
use crate::math::Vec3;
use crate::mesh::{Mesh, Stars};
use crate::runtime::{Error, Job, Result};

/// Steps of some tens of nanoseconds between two progress calls.
const WORK_PER_REPORT: usize = 1 << 17;

/// The work of a typical layout. It cannot be known beforehand, so progress is half at this much.
const TYPICAL_WORK: usize = 1 << 23;

/// What the rim does at a vertex.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) enum Bend {
    #[default]
    Smooth,
    Convex,
    Concave,
}

#[derive(Clone, Copy, Default)]
pub(super) struct Vertex {
    pub point: Vec3,
    /// An edge that leaves it, along the rim if one does. `NONE` once the vertex is removed.
    pub out: u32,
    /// The lengths wanted here for the sheet's edges and for the quads' sides.
    pub spacing: f32,
    pub size: f32,
    /// The size that the detail asks for, before thin parts made it smaller.
    pub room: f32,
    pub bend: Bend,
    /// Whether it is on a wall, and whether it is a corner of cells.
    pub is_walled: bool,
    pub is_node: bool,
    /// The cells that meet here, if it is a node.
    pub valence: u32,
    /// The site that is nearest.
    pub tile: u32,
    /// Its place in the last chart that held it.
    pub uv: Vec2,
    /// A smoothed unit normal, and one of the four directions that quads should follow.
    pub normal: Vec3,
    pub grain: Vec3,
}

#[derive(Clone, Copy, Default)]
pub(super) struct Face {
    pub corners: [u32; 3],
    /// For each edge, the one that runs against it, or `NONE` on the rim.
    pub twins: [u32; 3],
    /// Which edges are on the border of a cell.
    pub walls: [bool; 3],
    pub cell: u32,
    /// Its number in the history. `NONE` once the face is removed.
    pub piece: u32,
}

/// An oriented manifold in which at most one edge joins two vertices.
pub(super) struct Sheet<'a> {
    pub job: &'a Job<'a>,
    pub vertices: List<Vertex>,
    pub faces: List<Face>,
    /// Empty until the faces are nearly final.
    pub measures: List<Measures>,
    pub history: History,
    work: Cell<usize>,
}

#[inline]
pub(super) fn face_of(edge: u32) -> u32 {
    edge >> 2
}

#[inline]
pub(super) fn place_of(edge: u32) -> usize {
    (edge & 3) as usize
}

#[inline]
pub(super) fn edges_of(face: u32) -> [u32; 3] {
    [4 * face, 4 * face + 1, 4 * face + 2]
}

#[inline]
pub(super) fn next(edge: u32) -> u32 {
    if edge & 3 == 2 { edge - 2 } else { edge + 1 }
}

#[inline]
pub(super) fn previous(edge: u32) -> u32 {
    if edge & 3 == 0 { edge + 2 } else { edge - 1 }
}

impl<'a> Sheet<'a> {
    pub fn new(job: &'a Job<'a>, mesh: &Mesh) -> Result<Self> {
        if mesh.faces.is_empty() {
            return Err(Error::NoSurface("the mesh has no faces"));
        }
        let stars = Stars::new(job, mesh.points.len(), &mesh.faces)?;
        let twin = |from: u32, to: u32| {
            let (mut one, mut other) = (stars.wedges(from as usize), stars.wedges(to as usize));
            let wedge = if one.len() < other.len() {
                one.find(|wedge| wedge.to == to)
            } else {
                other.find(|wedge| wedge.from == from)
            }?;
            let place = mesh.faces[wedge.face].iter().position(|&corner| corner == to)?;
            Some((4 * wedge.face + place) as u32)
        };
        let faces = job.map(mesh.faces.len(), 4096, |face| {
            let corners @ [a, b, c] = mesh.faces[face];
            let twins = [twin(a, b), twin(b, c), twin(c, a)].map(|twin| twin.unwrap_or(NONE));
            Face { corners, twins, walls: [false; 3], cell: NONE, piece: face as u32 }
        })?;
        drop(stars);
        let vertices = job.map(mesh.points.len(), 4096, |vertex| Vertex {
            point: mesh.points[vertex],
            out: NONE,
            ..Vertex::default()
        })?;
        let history = History::new(job, faces.len())?;
        let (vertices, faces) = (List(vertices), List(faces));
        let mut sheet = Self {
            job,
            vertices,
            faces,
            measures: List(job.buffer()),
            history,
            work: Cell::new(0),
        };
        for face in sheet.faces.ids() {
            sheet.offer_edges(face);
            sheet.spend(1)?;
        }
        Ok(sheet)
    }

    /// Counts work, and now and then reports progress.
    #[inline]
    pub fn spend(&self, work: usize) -> Result<()> {
        let before = self.work.replace(self.work.get().saturating_add(work));
        if before / WORK_PER_REPORT == self.work.get() / WORK_PER_REPORT {
            return Ok(());
        }
        self.job.progress(before, before.saturating_add(TYPICAL_WORK))
    }

    /// Gives a face's corners their `out`, where they have none or the rim leaves them.
    #[inline]
    pub fn offer_edges(&mut self, face: u32) {
        let Face { corners, twins, .. } = self.faces[face];
        for (place, edge) in edges_of(face).into_iter().enumerate() {
            let out = &mut self.vertices[corners[place]].out;
            if *out == NONE || twins[place] == NONE {
                *out = edge;
            }
        }
    }

    /// Renumbers the vertices and faces, without those that were removed.
    pub fn compact(&mut self) -> Result<()> {
        let numbers = |is_kept: &mut dyn Iterator<Item = bool>| {
            let mut count = 0;
            let number = |is_kept| (count, count += u32::from(is_kept)).0;
            self.job.collect(is_kept.map(number)).map(List)
        };
        let vertices = numbers(&mut self.vertices.iter().map(|vertex| vertex.out != NONE))?;
        let faces = numbers(&mut self.faces.iter().map(|face| face.piece != NONE))?;
        let edge = |old| if old == NONE { NONE } else { 4 * faces[face_of(old)] + (old & 3) };
        self.spend(faces.len())?;
        self.vertices.retain(|vertex| vertex.out != NONE);
        self.faces.retain(|face| face.piece != NONE);
        self.vertices.iter_mut().for_each(|vertex| vertex.out = edge(vertex.out));
        for face in self.faces.iter_mut() {
            face.corners = face.corners.map(|corner| vertices[corner]);
            face.twins = face.twins.map(edge);
        }
        self.vertices.shrink_to_fit()?;
        self.faces.shrink_to_fit()
    }

    #[inline]
    pub fn from(&self, edge: u32) -> u32 {
        self.faces[face_of(edge)].corners[place_of(edge)]
    }

    #[inline]
    pub fn to(&self, edge: u32) -> u32 {
        self.from(next(edge))
    }

    #[inline]
    pub fn ends(&self, edge: u32) -> [u32; 2] {
        [self.from(edge), self.to(edge)]
    }

    /// The third corner of an edge's face.
    #[inline]
    pub fn apex(&self, edge: u32) -> u32 {
        self.from(previous(edge))
    }

    #[inline]
    pub fn twin(&self, edge: u32) -> Option<u32> {
        Some(self.faces[face_of(edge)].twins[place_of(edge)]).filter(|&twin| twin != NONE)
    }

    /// Whether an edge is the one that stands for itself and its twin.
    #[inline]
    pub fn is_first(&self, edge: u32) -> bool {
        self.twin(edge).is_none_or(|twin| edge < twin)
    }

    #[inline]
    pub fn is_wall(&self, edge: u32) -> bool {
        self.faces[face_of(edge)].walls[place_of(edge)]
    }

    pub fn set_wall(&mut self, edge: u32, is_wall: bool) {
        for edge in [Some(edge), self.twin(edge)].into_iter().flatten() {
            self.faces[face_of(edge)].walls[place_of(edge)] = is_wall;
        }
    }

    #[inline]
    pub fn cell(&self, edge: u32) -> u32 {
        self.faces[face_of(edge)].cell
    }

    #[inline]
    pub fn point(&self, vertex: u32) -> Vec3 {
        self.vertices[vertex].point
    }

    #[inline]
    pub fn distance(&self, a: u32, b: u32) -> f32 {
        (self.point(a) - self.point(b)).norm()
    }

    #[inline]
    pub fn is_on_rim(&self, vertex: u32) -> bool {
        self.twin(self.vertices[vertex].out).is_none()
    }

    /// The edges that leave a vertex, counter-clockwise: one for each face round it.
    #[inline]
    pub fn spokes(&self, vertex: u32) -> impl Iterator<Item = u32> + Clone {
        let first = self.vertices[vertex].out;
        successors(Some(first), move |&edge| self.twin(previous(edge)).filter(|&e| e != first))
    }

    /// The vertices round one, counter-clockwise.
    #[inline]
    pub fn neighbours(&self, vertex: u32) -> impl Iterator<Item = u32> + Clone {
        let first = self.vertices[vertex].out;
        let (mut edge, mut ahead) = (first, self.to(first));
        core::iter::from_fn(move || {
            let this = core::mem::replace(&mut ahead, NONE);
            if edge != NONE {
                let (face, back) = (&self.faces[face_of(edge)], place_of(previous(edge)));
                (edge, ahead) = match face.twins[back] {
                    twin if twin == first => (NONE, NONE),
                    twin => (twin, face.corners[back]),
                };
            }
            (this != NONE).then_some(this)
        })
    }

    /// Takes as long as the smaller of the two rings.
    pub fn are_joined(&self, a: u32, b: u32) -> bool {
        self.neighbours(a).zip(self.neighbours(b)).any(|pair| pair.0 == b || pair.1 == a)
    }

    pub fn edge(&self, from: u32, to: u32) -> Option<u32> {
        self.spokes(from).find(|&edge| self.to(edge) == to)
    }

    /// The vertices of a loop of the rim, once round from `start`, with the sheet on the left.
    pub fn rim(&self, start: u32) -> impl Iterator<Item = u32> + Clone {
        let after = move |&vertex: &u32| Some(self.to(self.vertices[vertex].out));
        successors(Some(start), move |vertex| after(vertex).filter(|&next| next != start))
    }
}
