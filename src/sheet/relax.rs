//! Moves the vertices from the lattice to the middle of the walls, and the rims to their edges.
//!
//! Where a wall cannot be measured, at junctions and rims, it is carried on as it was heading. So
//! the bar of a T stays flat, and the stem meets it squarely.

use super::chord::{Chord, edge};
use super::normals::{Ranks, own_normals};
use super::web::{CHUNK, Link, Web};
use crate::math::{Vec3, unit_or_zero};
use crate::runtime::{Buffer, Job, Result};
use crate::volume::Scan;

/// Steps of plain smoothing that take out the lattice's stairs, so that normals can be had.
const UNSTAIRING: usize = 6;

/// Steps of moving the vertices between two measurements.
const STEPS: usize = 4;

/// Further steps for the vertices that cannot be measured, which learn their places from afar.
/// They are taken one vertex after another, and so may be longer by this factor; from 2 they diverge.
const CATCHING_UP: usize = 12;
const STRIDE: f32 = 1.7;

/// The share of the way to its neighbours' mean that a vertex goes in a step. Near 1 the two colours
/// of the lattice's chequerboard would swap places for ever.
const EVENING: f32 = 0.6;

/// The share of the way to what was measured. Less leaves less noise, and rounds more off a bend.
const TRUST: f32 = 0.3;

/// A rim moves by at most this many depths, and cells, between two measurements. Faster, it would
/// leave the vertices behind it and fold.
const RIM_PACE: (f32, f32) = (0.25, 0.5);

/// A rim's direction is taken over this many edges each way. One would follow every notch.
const RIM_CHORD: usize = 3;

/// Where a vertex should be, in the directions in which that is known.
#[derive(Clone, Copy, Default)]
struct Goal {
    /// The unit normal and the unit direction out of the rim, or zero for either.
    known: [Vec3; 2],
    point: Vec3,
}

impl Goal {
    /// The way there from `point`.
    #[inline]
    fn from(&self, point: &Vec3) -> Vec3 {
        self.known.iter().map(|way| way * way.dot(&(self.point - point))).sum()
    }
}

impl Web {
    /// From a vertex to the mean of its neighbours: those along the rim or the junction, if it is
    /// on one.
    #[inline]
    fn pull(&self, vertex: usize) -> Vec3 {
        let knot = &self.knots[vertex];
        let counts = |link: Link| match link {
            Link::RimOut | Link::RimIn => true,
            Link::Junction => !knot.on_rim,
            Link::Inner => !knot.on_rim && !knot.on_junction,
        };
        let (mut sum, mut count) = (Vec3::zeros(), 0.0);
        for (other, _) in self.links(vertex).filter(|it| counts(it.1)) {
            (sum, count) = (sum + self.points[other] - self.points[vertex], count + 1.0);
        }
        // A junction that ends inside the sheet has one neighbour, and would shrink to nothing.
        if count > 1.0 { sum / count } else { self.towards_all(vertex) }
    }

    /// From a vertex to the mean of all its neighbours.
    pub fn towards_all(&self, vertex: usize) -> Vec3 {
        let near = self.graph.neighbours(vertex);
        near.clone().map(|it| self.points[it] - self.points[vertex]).sum::<Vec3>()
            / near.len() as f32
    }

    /// Moves each vertex by `step`.
    fn shift(&mut self, job: &Job, step: impl Fn(&Self, usize) -> Vec3 + Sync) -> Result<()> {
        self.points = job.map(self.points.len(), CHUNK, |it| self.points[it] + step(self, it))?;
        Ok(())
    }

    /// Takes out the stairs.
    pub fn unstair(&mut self, job: &Job) -> Result<()> {
        (0..UNSTAIRING).try_for_each(|_| self.shift(job, |web, vertex| web.pull(vertex) * EVENING))
    }

    /// Measures and moves `rounds` times. Returns the vertices' normals.
    pub fn relax(&mut self, job: &Job, scan: &Scan, rounds: usize) -> Result<Buffer<Vec3>> {
        let mut normals = own_normals(job, self)?;
        let unmeasured = job.collect((0..normals.len()).filter(|&it| !self.knots[it].is_wall))?;
        let ranks = Ranks::new(job, self)?;
        for _ in 0..rounds {
            normals = ranks.spread(job, self, normals)?;
            let goals = job.map(normals.len(), CHUNK / 4, |vertex| {
                self.goal(scan, vertex, &normals[vertex])
            })?;
            let step = |web: &Self, vertex: usize| {
                let smoothing = match web.knots[vertex].on_junction {
                    true => web.junction_step(vertex, &normals),
                    false => web.step(vertex, &normals),
                };
                smoothing + goals[vertex].from(&web.points[vertex]) * TRUST
            };
            (0..STEPS).try_for_each(|_| self.shift(job, step))?;
            for _ in 0..CATCHING_UP {
                for (done, &vertex) in unmeasured.iter().enumerate() {
                    let step = step(self, vertex);
                    self.points[vertex] += step * STRIDE;
                    job.pulse(done, unmeasured.len())?;
                }
            }
        }
        Ok(normals)
    }

    fn goal(&self, scan: &Scan, vertex: usize, normal: &Vec3) -> Goal {
        let (knot, point) = (&self.knots[vertex], self.points[vertex]);
        let mut goal = Goal { point, ..Goal::default() };
        let chord = knot.is_wall.then(|| Chord::through(scan, &point, normal, knot.depth));
        if let Some(chord) = chord.flatten() {
            (goal.known[0], goal.point) = (*normal, point + normal * chord.middle);
        }
        let outward = self.outward(vertex, normal);
        let gap = outward.and_then(|outward| edge(scan, &goal.point, &outward, knot.depth));
        if let Some((outward, gap)) = outward.zip(gap) {
            let pace = RIM_PACE.0 * knot.depth + RIM_PACE.1;
            (goal.known[1], goal.point) = (outward, goal.point + outward * gap.clamp(-pace, pace));
        }
        goal
    }

    /// The way out of the sheet from a vertex of the rim: across the rim, or on along a junction.
    fn outward(&self, vertex: usize, normal: &Vec3) -> Option<Vec3> {
        let (knot, point) = (&self.knots[vertex], self.points[vertex]);
        let end = |link: Link| {
            let onward = |&from: &usize| {
                let next = self.links(from).filter(|it| it.1 == link).map(|it| it.0);
                let next =
                    next.max_by_key(|&it| (self.points[it] - point).norm_squared().to_bits());
                next.filter(|_| self.knots[from].on_junction == knot.on_junction)
            };
            let walk = core::iter::successors(Some(vertex), onward).take(RIM_CHORD + 1);
            self.points[walk.last().unwrap_or(vertex)]
        };
        knot.on_rim.then(|| match knot.on_junction {
            true => unit_or_zero(point - end(Link::Junction)),
            false => unit_or_zero((end(Link::RimOut) - end(Link::RimIn)).cross(normal)),
        })
    }

    /// Within the sheet a vertex goes towards its neighbours. Across it, it goes to where its edges
    /// would be square to their ends' mean normal, which unlike plain smoothing shrinks no tube.
    #[inline]
    fn step(&self, vertex: usize, normals: &[Vec3]) -> Vec3 {
        let (point, normal, pull) = (self.points[vertex], normals[vertex], self.pull(vertex));
        let near = self.graph.neighbours(vertex);
        let height = |other: usize| {
            let theirs = if self.knots[other].on_junction { normal } else { normals[other] };
            (normal + theirs).dot(&(self.points[other] - point)) / 2.0
        };
        let bend = near.clone().map(height).sum::<f32>() / near.len() as f32;
        (pull + normal * (bend - normal.dot(&pull))) * EVENING
    }

    /// A vertex of a junction goes to where its walls' planes meet, and evenly along that line.
    fn junction_step(&self, vertex: usize, normals: &[Vec3]) -> Vec3 {
        let (walls, mut pull) = (self.in_one_wall(vertex), self.pull(vertex));
        let share = 1.0 / walls.clone().count().max(1) as f32;
        let across = |vector: &dyn Fn(usize) -> Vec3| -> Vec3 {
            walls.clone().map(|it| normals[it] * (share * normals[it].dot(&vector(it)))).sum()
        };
        for _ in 0..STEPS {
            pull -= across(&|_| pull);
        }
        pull * EVENING + across(&|other| self.points[other] - self.points[vertex])
    }
}
