//! Shortest paths along the edges of a net, a vertex at a time.

use super::net::{NONE, Net};
use crate::math::ordered;
use crate::runtime::{Buffer, Context, Heap, Result};

#[derive(Clone, Copy)]
pub(super) struct Visit {
    pub distance: f32,
    /// The edge by which the vertex is reached, or `NONE` at a source.
    pub entry: u32,
    pub is_settled: bool,
}

const UNSEEN: Visit = Visit { distance: f32::INFINITY, entry: NONE, is_settled: false };

/// Dijkstra's search. One that stops early costs only what it has reached.
pub(super) struct Paths {
    pub visits: Buffer<Visit>,
    /// The vertices that are settled, and their neighbours.
    pub reached: Buffer<u32>,
    queue: Heap<(u32, u32)>,
}

impl Paths {
    pub fn new(context: &Context, net: &Net) -> Result<Self> {
        Ok(Self {
            visits: context.filled(net.vertices.len(), UNSEEN)?,
            reached: context.with_capacity(net.vertices.len())?,
            queue: Heap::with_capacity(context, 256)?,
        })
    }

    pub fn start(&mut self, sources: &[usize]) -> Result<()> {
        self.reached.iter().for_each(|&vertex| self.visits[vertex as usize] = UNSEEN);
        self.reached.clear();
        self.queue.clear();
        sources.iter().try_for_each(|&source| self.offer(source, 0.0, NONE))
    }

    fn offer(&mut self, vertex: usize, distance: f32, entry: u32) -> Result<()> {
        let visit = &mut self.visits[vertex];
        if distance < visit.distance {
            if visit.distance == f32::INFINITY {
                self.reached.push_within(vertex as u32);
            }
            *visit = Visit { distance, entry, is_settled: false };
            self.queue.push((ordered(distance), vertex as u32))?;
        }
        Ok(())
    }

    /// Settles the nearest vertex that is left.
    pub fn step(&mut self, net: &Net) -> Result<Option<usize>> {
        while let Some((_, vertex)) = self.queue.pop() {
            let visit = &mut self.visits[vertex as usize];
            if !core::mem::replace(&mut visit.is_settled, true) {
                let distance = visit.distance;
                for edge in net.spokes(vertex as usize) {
                    self.offer(net.to(edge), distance + net.length(edge), edge as u32)?;
                }
                return Ok(Some(vertex as usize));
            }
        }
        Ok(None)
    }

    /// The edges of the path to `vertex`, from the last to the first.
    pub fn back_from(&self, net: &Net, vertex: usize) -> impl Iterator<Item = usize> {
        let entry = |vertex: usize| Some(self.visits[vertex].entry).filter(|&edge| edge != NONE);
        core::iter::successors(entry(vertex), move |&edge| entry(net.from(edge as usize)))
            .map(|edge| edge as usize)
    }
}
