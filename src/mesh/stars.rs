//! The faces round each vertex.

use super::Face;
use crate::runtime::{Buffer, Error, Job, Result};

/// A face seen from one of its vertices: counter-clockwise, `from` comes next and then `to`.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Wedge {
    pub face: usize,
    pub from: u32,
    pub to: u32,
}

impl Wedge {
    /// The wedge at a corner, which is numbered three times its face plus its place in it.
    #[inline]
    pub fn at(faces: &[Face], corner: usize) -> Self {
        let (face, place) = (corner / 3, corner % 3);
        Self { face, from: faces[face][[1, 2, 0][place]], to: faces[face][[2, 0, 1][place]] }
    }
}

/// How the faces round a vertex hang together.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) enum Fan {
    /// There are none.
    #[default]
    Empty,
    /// They go once round.
    Closed,
    /// They form one strip, and the boundary goes on to the vertex `next`.
    Open { next: u32 },
    /// Anything else: the surface is no oriented manifold here.
    Broken,
}

impl Fan {
    #[inline]
    pub fn of(wedges: impl Iterator<Item = Wedge> + Clone) -> Self {
        let Some(any) = wedges.clone().next() else { return Self::Empty };
        let first = Self::openings(wedges.clone()).next();
        let start = first.unwrap_or(any).from;
        let count = wedges.clone().count();
        let (mut steps, mut end) = (0, start);
        for wedge in Self::strip(wedges, start).take(count + 1) {
            (steps, end) = (steps + 1, wedge.to);
        }
        match first {
            _ if steps != count => Self::Broken,
            Some(_) => Self::Open { next: start },
            None if end == start && count >= 3 => Self::Closed,
            None => Self::Broken,
        }
    }

    /// The wedges that no other leads to.
    #[inline]
    pub fn openings(wedges: impl Iterator<Item = Wedge> + Clone) -> impl Iterator<Item = Wedge> {
        wedges.clone().filter(move |wedge| {
            !wedges.clone().fold(false, |led, other| led | (other.to == wedge.from))
        })
    }

    /// The wedges in turn from the edge to `start`, until they end or come round to it.
    #[inline]
    pub fn strip(
        wedges: impl Iterator<Item = Wedge> + Clone,
        start: u32,
    ) -> impl Iterator<Item = Wedge> {
        let after = move |vertex: u32| wedges.clone().find(|wedge| wedge.from == vertex);
        core::iter::successors(after(start), move |last| {
            (last.to != start).then(|| after(last.to)).flatten()
        })
    }
}

/// For each vertex, its corners, by ascending face.
pub(crate) struct Stars<'a> {
    faces: &'a [Face],
    starts: Buffer<u32>,
    corners: Buffer<u32>,
}

impl<'a> Stars<'a> {
    pub fn new(job: &Job, vertices: usize, faces: &'a [Face]) -> Result<Self> {
        let all = faces.as_flattened();
        u32::try_from(all.len())
            .map_err(|_| Error::Overflow("too many faces; use a larger cell"))?;
        let mut starts = job.filled(vertices + 1, 0u32)?;
        all.iter().for_each(|&vertex| starts[vertex as usize] += 1);
        let mut sum = 0;
        for start in &mut starts {
            sum += *start;
            *start = sum;
        }
        let mut corners = job.filled(all.len(), 0)?;
        for (corner, &vertex) in all.iter().enumerate().rev() {
            starts[vertex as usize] -= 1;
            corners[starts[vertex as usize] as usize] = corner as u32;
            job.pulse(all.len() - corner, all.len())?;
        }
        Ok(Self { faces, starts, corners })
    }

    #[inline]
    pub fn wedges(&self, vertex: usize) -> impl ExactSizeIterator<Item = Wedge> + Clone {
        let corners = &self.corners[self.starts[vertex] as usize..self.starts[vertex + 1] as usize];
        corners.iter().map(|&corner| Wedge::at(self.faces, corner as usize))
    }

    /// The fan of every vertex.
    pub fn fans(&self, job: &Job) -> Result<Buffer<Fan>> {
        job.map(self.starts.len() - 1, super::CHUNK, |vertex| {
            // A copy of an ordinary fan is quicker to search than the faces themselves.
            let mut copy = heapless::Vec::<Wedge, 16>::new();
            match self.wedges(vertex).try_for_each(|wedge| copy.push(wedge)) {
                Ok(()) => Fan::of(copy.iter().copied()),
                Err(_) => Fan::of(self.wedges(vertex)),
            }
        })
    }
}
