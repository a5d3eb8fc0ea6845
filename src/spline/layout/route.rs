//! Draws a wall between two nodes, which touches no other wall.
//!
//! A path goes through free vertices, and where walls leave none it goes through the middles of
//! edges, which are then split. So it is found wherever the topology allows one.

use super::list::{Front, List, NONE};
use super::sheet::{Sheet, edges_of, face_of};
use super::{BROKEN, Vec2, cross};
use crate::math::{ordered, square};
use crate::runtime::Result;

/// Splitting an edge costs this share of the way between a path's ends. Were the cost by length, paths
/// would cut through slivers for nothing, and make ever more of them.
const SPLIT_COST: f32 = 0.7;

/// Straying from a line by this share of its length doubles the cost of a step.
const STRAY: f32 = 0.02;

/// What keeps a path on its way.
#[derive(Clone, Copy)]
pub(super) enum Guide {
    /// It goes through the tile of its start and then that of its end, by the shortest way.
    Tiles,
    /// It stays in this cell, and near the straight line in the cell's chart.
    Chart(u32),
}

/// A vertex, or the middle of an edge.
#[derive(Clone, Copy, PartialEq, Eq)]
struct Stop(u32);

impl Stop {
    fn vertex(vertex: u32) -> Self {
        Self(2 * vertex)
    }

    fn middle(sheet: &Sheet, edge: u32) -> Self {
        Self(2 * edge.min(sheet.twin(edge).unwrap_or(edge)) + 1)
    }

    fn edge(self) -> Option<u32> {
        (self.0 & 1 == 1).then_some(self.0 / 2)
    }

    /// The two vertices that it is the middle of.
    fn ends(self, sheet: &Sheet) -> [u32; 2] {
        self.edge().map_or([self.0 / 2; 2], |edge| sheet.ends(edge))
    }
}

#[derive(Clone, Copy)]
struct Visit {
    stop: Stop,
    cost: f32,
    before: u32,
    /// Its place on the path that was found, counted from the end.
    rank: u32,
}

struct Trip<'s, 'a> {
    sheet: &'s Sheet<'a>,
    guide: Guide,
    ends: [u32; 2],
}

impl Trip<'_, '_> {
    /// Which of the two tiles a stop counts to.
    fn leg(&self, stop: Stop) -> Option<usize> {
        let Guide::Tiles = self.guide else { return Some(0) };
        let tile = |vertex: u32| self.sheet.vertices[vertex].tile;
        let tiles = stop.ends(self.sheet).map(tile);
        self.ends.iter().position(|&end| tiles.contains(&tile(end)))
    }

    /// Visits the stops that may follow one: those that share a face with it.
    fn onward(&self, stop: Stop, mut visit: impl FnMut(Stop) -> Result<()>) -> Result<()> {
        let (sheet, leg) = (self.sheet, self.leg(stop));
        let mut cross_face = |entry: u32| {
            if matches!(self.guide, Guide::Chart(cell) if cell != sheet.cell(entry)) {
                return Ok(());
            }
            for edge in edges_of(face_of(entry)) {
                let [from, to] = sheet.ends(edge);
                let is_walled = sheet.vertices[from].is_walled;
                let is_tight = is_walled || sheet.vertices[to].is_walled;
                let open = [
                    (!is_walled || from == self.ends[1]).then(|| Stop::vertex(from)),
                    (is_tight && !sheet.is_wall(edge)).then(|| Stop::middle(sheet, edge)),
                ];
                for next in open.into_iter().flatten() {
                    if next != stop && self.leg(next) >= leg {
                        visit(next)?;
                    }
                }
            }
            Ok(())
        };
        match stop.edge() {
            Some(edge) => {
                [Some(edge), sheet.twin(edge)].into_iter().flatten().try_for_each(cross_face)
            }
            None => sheet.spokes(stop.0 / 2).try_for_each(&mut cross_face),
        }
    }

    fn cost(&self, from: Stop, to: Stop) -> f32 {
        let ends =
            [from, to].map(|stop| stop.ends(self.sheet).map(|end| &self.sheet.vertices[end]));
        let toll = if to.edge().is_some() { SPLIT_COST } else { 0.0 };
        match self.guide {
            Guide::Tiles => {
                let [a, b] = ends.map(|[one, other]| one.point + other.point);
                (a - b).norm() / 2.0 + toll * self.sheet.distance(self.ends[0], self.ends[1])
            }
            Guide::Chart(_) => {
                let [start, end] = self.ends.map(|end| self.sheet.vertices[end].uv);
                let [a, b]: [Vec2; 2] = ends.map(|[one, other]| (one.uv + other.uv) / 2.0 - start);
                let scale = STRAY * (end - start).norm_squared().max(1e-6);
                let [off_a, off_b] = [a, b].map(|place| cross(end - start, place) / scale);
                let stray = libm::sqrtf((square(off_a) + square(off_b)) / 2.0);
                (a - b).norm() * (1.0 + stray) + toll * (end - start).norm()
            }
        }
    }
}

/// The scratch of the search.
pub(super) struct Router {
    /// Each stop's place among the visits.
    slots: List<u32>,
    visits: List<Visit>,
    front: Front,
    /// The ends of each stop of the path, and its leg.
    path: List<([u32; 2], usize)>,
}

impl Router {
    pub fn new(sheet: &Sheet) -> Result<Self> {
        let job = sheet.job;
        let (slots, visits, path) = (List(job.buffer()), List(job.buffer()), List(job.buffer()));
        Ok(Self { slots, visits, front: Front::new(job)?, path })
    }

    /// Draws the wall between two nodes that have none.
    pub fn draw(&mut self, sheet: &mut Sheet, ends: [u32; 2], guide: Guide) -> Result<()> {
        let trip = Trip { sheet, guide, ends };
        let arrival = self.search(&trip)?;
        self.trace(&trip, arrival)?;
        let mut last = ends[0];
        for &([a, b], leg) in self.path.iter() {
            let vertex = if a == b { a } else { sheet.split(sheet.edge(a, b).ok_or(BROKEN)?)? };
            sheet.set_wall(sheet.edge(last, vertex).ok_or(BROKEN)?, true);
            sheet.vertices[vertex].is_walled = true;
            sheet.vertices[vertex].tile = sheet.vertices[ends[leg]].tile;
            last = vertex;
        }
        Ok(())
    }

    /// Dijkstra's search. Returns the visit to the end.
    fn search(&mut self, trip: &Trip) -> Result<u32> {
        let Self { slots, visits, front, .. } = self;
        visits.iter().for_each(|visit| slots[visit.stop.0] = NONE);
        slots.resize(8 * trip.sheet.faces.len(), NONE)?;
        visits.clear();
        front.clear();
        let [start, end] = trip.ends.map(Stop::vertex);
        slots[start.0] = visits.add(Visit { stop: start, cost: 0.0, before: NONE, rank: NONE })?;
        front.push_real(0.0, 0)?;
        while let Some((key, before)) = front.pop() {
            let Visit { stop: from, cost: so_far, .. } = visits[before];
            if from == end {
                return Ok(before);
            } else if key != ordered(so_far) {
                continue;
            }
            trip.onward(from, |stop| {
                let slot = slots[stop.0];
                if slot != NONE && visits[slot].cost <= so_far {
                    return Ok(());
                }
                let visit =
                    Visit { stop, cost: so_far + trip.cost(from, stop), before, rank: NONE };
                if slot == NONE {
                    slots[stop.0] = visits.add(visit)?;
                } else if visit.cost < visits[slot].cost {
                    visits[slot] = visit;
                } else {
                    return Ok(());
                }
                front.push_real(visit.cost, slots[stop.0])
            })?;
            trip.sheet.spend(16)?;
        }
        Err(BROKEN)
    }

    /// Lists the path, taking every short cut: then it crosses no face twice, and its stops are still
    /// neighbours when the edges have been split.
    fn trace(&mut self, trip: &Trip, arrival: u32) -> Result<()> {
        let (mut slot, mut rank) = (arrival, 0);
        while slot != NONE {
            self.visits[slot].rank = rank;
            (slot, rank) = (self.visits[slot].before, rank + 1);
        }
        self.path.clear();
        let mut best = self.visits[0];
        while best.rank > 0 {
            trip.onward(best.stop, |stop| {
                let visit = self.visits.get(self.slots[stop.0] as usize);
                best = visit.copied().filter(|visit| visit.rank < best.rank).unwrap_or(best);
                Ok(())
            })?;
            self.path.push((best.stop.ends(trip.sheet), trip.leg(best.stop).unwrap_or(0)))?;
        }
        Ok(())
    }
}
