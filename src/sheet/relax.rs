//! Moves the vertices from the lattice to the middle of the walls, and the rims to their edges.
//!
//! Where a wall cannot be measured, at junctions and rims, it is carried on as it was heading. So
//! the bar of a T stays flat, and the stem meets it squarely.

use super::chord::{Chord, edge};
use super::web::{CHUNK, Link, Web};
use crate::math::{Vec3, unit_or_zero};
use crate::runtime::{Buffer, Job, Result};
use crate::volume::Scan;

/// Steps of plain smoothing that take out the lattice's stairs, so that normals can be had.
const UNSTAIRING: usize = 6;

/// Steps of smoothing the normals, and of moving the vertices, between two measurements.
const STEPS: usize = 4;

/// The share of the way to its neighbours' mean that a vertex goes in a step. Near 1 the two colours
/// of the lattice's chequerboard would swap places for ever.
const EVENING: f32 = 0.6;

/// The share of the way to what was measured. Less leaves less noise, and rounds more off a bend.
const TRUST: f32 = 0.3;

/// A rim moves by at most this many depths, and cells, between two measurements. Faster, it would
/// leave the vertices behind it and fold.
const RIM_PACE: (f32, f32) = (0.25, 0.5);

/// Where a vertex should be.
#[derive(Clone, Copy, Default)]
struct Goal {
    /// The unit direction in which it is known, or zero.
    along: Vec3,
    point: Vec3,
}

/// `other`, turned to agree with `normal`.
#[inline]
fn like(normal: &Vec3, other: &Vec3) -> Vec3 {
    if normal.dot(other) < 0.0 { -other } else { *other }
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
    pub fn shift(&mut self, job: &Job, step: impl Fn(&Self, usize) -> Vec3 + Sync) -> Result<()> {
        self.points = job.map(self.points.len(), CHUNK, |it| self.points[it] + step(self, it))?;
        Ok(())
    }

    /// The unit normal of each vertex's quads.
    pub fn own_normals(&self, job: &Job) -> Result<Buffer<Vec3>> {
        let mut normals = job.filled(self.points.len(), Vec3::zeros())?;
        for (step, quad) in self.quads.iter().enumerate() {
            let [a, b, c, d] = quad.map(|vertex| self.points[vertex as usize]);
            quad.iter().for_each(|&vertex| normals[vertex as usize] += (c - a).cross(&(d - b)));
            job.pulse(step, self.quads.len())?;
        }
        job.map(normals.len(), 8 * CHUNK, |vertex| unit_or_zero(normals[vertex]))
    }

    /// Takes out the stairs.
    pub fn unstair(&mut self, job: &Job) -> Result<()> {
        (0..UNSTAIRING).try_for_each(|_| self.shift(job, |web, vertex| web.pull(vertex) * EVENING))
    }

    /// Measures and moves `rounds` times. Returns the vertices' normals.
    pub fn relax(&mut self, job: &Job, scan: &Scan, rounds: usize) -> Result<Buffer<Vec3>> {
        let mut normals = self.own_normals(job)?;
        for _ in 0..rounds {
            normals = self.spread_normals(job, normals)?;
            let goals = job.map(normals.len(), CHUNK / 4, |vertex| {
                self.goal(scan, vertex, &normals[vertex]).unwrap_or_default()
            })?;
            for _ in 0..STEPS {
                self.shift(job, |web, vertex| match web.knots[vertex].on_junction {
                    true => web.junction_step(vertex, &normals),
                    false => web.step(vertex, &normals, &goals[vertex]),
                })?;
            }
        }
        Ok(normals)
    }

    /// The walls' own normals, smoothed, and carried a little further into the rest than before.
    fn spread_normals(&self, job: &Job, mut normals: Buffer<Vec3>) -> Result<Buffer<Vec3>> {
        let leads = |vertex: usize| self.knots[vertex].is_wall && !self.knots[vertex].on_rim;
        for (vertex, own) in self.own_normals(job)?.iter().enumerate() {
            if leads(vertex) {
                normals[vertex] = *own;
            }
        }
        for step in 0..STEPS {
            normals = job.map(normals.len(), CHUNK, |vertex| {
                let (normal, is_leader) = (normals[vertex], leads(vertex));
                if is_leader && step >= STEPS / 2 {
                    return normal;
                }
                let heeded = self.in_one_wall(vertex).filter(|&other| !is_leader || leads(other));
                unit_or_zero(heeded.fold(normal, |sum, other| sum + like(&normal, &normals[other])))
            })?;
        }
        Ok(normals)
    }

    fn goal(&self, scan: &Scan, vertex: usize, normal: &Vec3) -> Option<Goal> {
        let (knot, point) = (&self.knots[vertex], &self.points[vertex]);
        if knot.on_rim && !knot.on_junction {
            let end = |link| self.links(vertex).find(|it| it.1 == link).map(|it| self.points[it.0]);
            let along = unit_or_zero((end(Link::RimOut)? - end(Link::RimIn)?).cross(normal));
            let pace = RIM_PACE.0 * knot.depth + RIM_PACE.1;
            let gap = edge(scan, point, &along, knot.depth)?.clamp(-pace, pace);
            return Some(Goal { along, point: point + along * gap });
        }
        let chord = knot.is_wall.then(|| Chord::through(scan, point, normal, knot.depth))??;
        Some(Goal { along: *normal, point: point + normal * chord.middle })
    }

    /// Within the sheet a vertex goes towards its neighbours. Across it, it goes to where its edges
    /// would be square to their ends' mean normal, which unlike plain smoothing shrinks no tube.
    #[inline]
    fn step(&self, vertex: usize, normals: &[Vec3], goal: &Goal) -> Vec3 {
        let (point, normal, pull) = (self.points[vertex], normals[vertex], self.pull(vertex));
        let near = self.graph.neighbours(vertex);
        let height = |other: usize| {
            let theirs = if self.knots[other].on_junction { normal } else { normals[other] };
            (normal + like(&normal, &theirs)).dot(&(self.points[other] - point)) / 2.0
        };
        let bend = near.clone().map(height).sum::<f32>() / near.len() as f32;
        (pull + normal * (bend - normal.dot(&pull))) * EVENING
            + goal.along * (TRUST * goal.along.dot(&(goal.point - point)))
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
