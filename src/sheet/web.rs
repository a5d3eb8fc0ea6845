//! The sheet while it is worked on: quads on the lattice's scale, with rims and junctions.

use crate::graph::Adjacency;
use crate::math::Vec3;
use crate::runtime::{Buffer, Job, Result};

pub(super) type Quad = [u32; 4];

/// Vertices to a work item.
pub(super) const CHUNK: usize = 2048;

/// A wall cannot be measured within its depth and this many cells of a junction, where the other
/// wall and its fillets are in the way.
const FILLET: f32 = 1.5;

/// Within this many cells of a rim the blur of the edge makes a wall look fainter than it is.
pub(super) const RIM: f32 = 3.0;

/// A hole with a shorter rim than this many cells, and so under 3 wide, is a pinhole.
const PINHOLE: f32 = 9.5;

/// What an edge is, seen from one end.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) enum Link {
    #[default]
    Inner,
    /// It has one quad, in which it leads away from this end.
    RimOut,
    RimIn,
    /// It has more than two, or two that cannot face the same way.
    Junction,
}

/// What is known of a vertex.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Knot {
    /// How deep in the material it began.
    pub depth: f32,
    /// Whether it has the two faces of a wall round it, with nothing in the way.
    pub is_wall: bool,
    pub on_rim: bool,
    pub on_junction: bool,
    /// Whether a rim is within its depth, or within [`RIM`].
    pub near_rim: bool,
}

pub(super) struct Web {
    pub points: Buffer<Vec3>,
    pub knots: Buffer<Knot>,
    pub quads: Buffer<Quad>,
    pub graph: Adjacency,
    links: Buffer<Link>,
}

fn sides(quad: &Quad) -> [[u32; 2]; 4] {
    [0, 1, 2, 3].map(|place| [quad[place], quad[(place + 1) % 4]])
}

impl Web {
    pub fn new(
        job: &Job,
        points: Buffer<Vec3>,
        mut knots: Buffer<Knot>,
        quads: Buffer<Quad>,
    ) -> Result<Self> {
        let all = job.map(quads.len(), 4 * CHUNK, |quad| sides(&quads[quad]))?;
        let graph = Adjacency::from_cliques(job, points.len(), all.as_flattened())?;
        let mut uses = job.filled(graph.arcs(points.len() - 1).end, 0u8)?;
        for (step, &[from, to]) in all.as_flattened().iter().enumerate() {
            uses[graph.arc(from as usize, to as usize)] += 1;
            job.pulse(step, 4 * all.len())?;
        }
        let mut links = job.with_capacity(uses.len())?;
        for (vertex, knot) in knots.iter_mut().enumerate() {
            (knot.on_rim, knot.on_junction) = (false, false);
            for arc in graph.arcs(vertex) {
                let link = match (uses[arc], uses[graph.arc(graph.target(arc), vertex)]) {
                    (1, 1) => Link::Inner,
                    (1, 0) => Link::RimOut,
                    (0, 1) => Link::RimIn,
                    _ => Link::Junction,
                };
                knot.on_rim |= matches!(link, Link::RimOut | Link::RimIn);
                knot.on_junction |= link == Link::Junction;
                links.push_within(link);
            }
            job.pulse(vertex, points.len())?;
        }
        let mut web = Self { points, knots, quads, graph, links };
        let near = web.within(job, |knot| knot.on_junction.then_some(knot.depth + FILLET))?;
        web.knots.iter_mut().zip(&near).for_each(|(knot, near)| knot.is_wall &= !near);
        let near = web.within(job, |knot| knot.on_rim.then_some(knot.depth.max(RIM)))?;
        web.knots.iter_mut().zip(&near).for_each(|(knot, &near)| knot.near_rim = near);
        Ok(web)
    }

    /// A vertex's neighbours, and what joins it to each.
    #[inline]
    pub fn links(&self, vertex: usize) -> impl Iterator<Item = (usize, Link)> + Clone {
        self.graph.arcs(vertex).map(|arc| (self.graph.target(arc), self.links[arc]))
    }

    /// A vertex's neighbours that are in one wall only.
    #[inline]
    pub fn in_one_wall(&self, vertex: usize) -> impl Iterator<Item = usize> + Clone {
        self.graph.neighbours(vertex).filter(|&other| !self.knots[other].on_junction)
    }

    /// Which vertices are joined to one that has a `reach` by others that are all within it.
    pub fn within(&self, job: &Job, reach: impl Fn(&Knot) -> Option<f32>) -> Result<Buffer<bool>> {
        let mut reached = job.collect(self.knots.iter().map(|knot| reach(knot).is_some()))?;
        let sources = (0..reached.len()).filter(|&vertex| reached[vertex]);
        let (mut queue, mut next) = (job.collect(sources.map(|vertex| [vertex; 2]))?, 0);
        while let Some(&[vertex, source]) = queue.get(next) {
            for other in self.graph.neighbours(vertex) {
                let distance = (self.points[other] - self.points[source]).norm();
                if !reached[other] && Some(distance) < reach(&self.knots[source]) {
                    reached[other] = true;
                    queue.push([other, source])?;
                }
            }
            job.pulse(next, self.points.len())?;
            next += 1;
        }
        Ok(reached)
    }

    /// Closes the pinholes, which come of pits and noise in a wall that is barely over the
    /// threshold. Returns how many there were.
    pub fn close_pinholes(mut self, job: &Job) -> Result<(Self, usize)> {
        let (mut seen, mut rim) = (job.filled(self.points.len(), false)?, job.buffer());
        let mut closed = 0;
        for first in 0..seen.len() {
            job.pulse(first, seen.len())?;
            let (mut vertex, mut length) = (first, 0.0);
            rim.clear();
            while !self.knots[vertex].on_junction && !core::mem::replace(&mut seen[vertex], true) {
                let Some((next, _)) = self.links(vertex).find(|it| it.1 == Link::RimIn) else {
                    break;
                };
                rim.push(vertex as u32)?;
                length += (self.points[next] - self.points[vertex]).norm();
                vertex = next;
            }
            // On a lattice of cubes, every loop has an even number of edges.
            if vertex == first && rim.len() >= 4 && length < PINHOLE {
                let sum: Vec3 = rim.iter().map(|&vertex| self.points[vertex as usize]).sum();
                let (centre, at) = (self.points.len() as u32, |step: usize| rim[step % rim.len()]);
                if let [a, b, c, d] = rim[..] {
                    self.quads.push([a, b, c, d])?;
                } else {
                    let fan = (0..rim.len()).step_by(2);
                    self.quads.extend(fan.map(|i| [centre, at(i), at(i + 1), at(i + 2)]))?;
                    self.points.push(sum / rim.len() as f32)?;
                    self.knots.push(Knot { is_wall: false, ..self.knots[first] })?;
                }
                closed += 1;
            }
        }
        let web =
            if closed > 0 { Self::new(job, self.points, self.knots, self.quads)? } else { self };
        Ok((web, closed))
    }
}
