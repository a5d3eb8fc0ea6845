//! The directions that quads should follow: a smooth field of crosses, along the rim and along the
//! lines of curvature where those are clear (after Knöppel et al. 2013).
//!
//! A cross at an angle `a` in a vertex's tangent plane is the complex number `exp(4ia)`, which is the
//! same for all four of its arms.

use super::list::List;
use super::sheet::{Sheet, edges_of};
use super::{Vec2, direction};
use crate::math::{Vec3, square, tangents, unit_or_zero};
use crate::runtime::Result;

/// How firmly curvature holds the crosses, where the surface bends by a radian more across a quad than
/// along it. More follows every wrinkle; less cuts across the edges of a machined part.
const HOLD: f32 = 20.0;

/// The bend beyond which the hold grows no more, in radians across a quad.
const CLEAREST: f32 = 3.0;

/// How firmly the rim holds them, against the pull of one neighbour.
const RIM_HOLD: f32 = 2.0;

/// Over-relaxed sweeps, enough to carry a direction across some quads, and then sweeps at unit length,
/// which let singular points that nearly cancel meet.
const SWEEPS: (usize, usize) = (50, 30);
const OVER_RELAXATION: f32 = 1.7;

/// Times that normals, and the rim's tangents, are averaged with their neighbours'.
const SMOOTHINGS: usize = 2;

#[inline]
fn times(a: Vec2, b: Vec2) -> Vec2 {
    Vec2::new(a.x * b.x - a.y * b.y, a.x * b.y + a.y * b.x)
}

#[inline]
fn squared(a: Vec2) -> Vec2 {
    times(a, a)
}

#[inline]
fn unit(a: Vec2) -> Vec2 {
    a / a.norm().max(f32::MIN_POSITIVE)
}

impl Sheet<'_> {
    /// Sets each vertex's `normal` and `grain`.
    pub fn find_grain(&mut self) -> Result<()> {
        self.smooth_normals()?;
        let (job, count) = (self.job, self.vertices.len());
        // Each neighbour, with the turn that brings its cross here.
        let (mut links, mut ends) = (job.with_capacity(6 * count)?, job.with_capacity(count)?);
        let mut holds = List(job.with_capacity(count)?);
        for vertex in self.vertices.ids() {
            links.extend(self.neighbours(vertex).map(|other| {
                let along = self.point(other) - self.point(vertex);
                let (here, there) = (self.heading(vertex, &along), self.heading(other, &along));
                (other, squared(squared(times(here, Vec2::new(there.x, -there.y)))))
            }))?;
            ends.push(links.len())?;
            holds.push(self.hold(vertex))?;
            self.spend(16)?;
        }
        let mut crosses = List(job.collect(holds.iter().map(|hold| hold * 1e-3))?);
        for sweep in 0..SWEEPS.0 + SWEEPS.1 {
            let mut start = 0;
            for (vertex, &end) in (0..).zip(&ends) {
                let pull = |&(other, turn): &(u32, Vec2)| times(turn, crosses[other]);
                let sum = holds[vertex] + links[start..end].iter().map(pull).sum::<Vec2>();
                crosses[vertex] = if sweep < SWEEPS.0 {
                    let mean = sum / ((end - start) as f32 + holds[vertex].norm());
                    crosses[vertex].lerp(&mean, OVER_RELAXATION)
                } else {
                    unit(sum)
                };
                start = end;
            }
            if sweep + 1 == SWEEPS.0 {
                crosses.iter_mut().for_each(|cross| *cross = unit(*cross));
            }
            self.spend(count)?;
        }
        for (vertex, cross) in self.vertices.iter_mut().zip(crosses.iter()) {
            let [x, y] = tangents(&vertex.normal);
            let arm = direction(libm::atan2f(cross.y, cross.x) / 4.0);
            vertex.grain = x * arm.x + y * arm.y;
        }
        Ok(())
    }

    /// The arm of the cross at `to` that continues the `arm` at its neighbour `from`.
    pub fn carry_arm(&self, from: u32, arm: &Vec3, to: u32) -> Vec3 {
        let (old, new) = (self.vertices[from].normal, self.vertices[to].normal);
        let arm = arm - (old + new) * (arm.dot(&new) / (1.0 + old.dot(&new)).max(1e-3));
        let (one, other) = (self.vertices[to].grain, new.cross(&self.vertices[to].grain));
        let nearer = if arm.dot(&one).abs() >= arm.dot(&other).abs() { one } else { other };
        nearer * 1f32.copysign(arm.dot(&nearer))
    }

    /// Whether the crosses make a quarter turn round a face, so that an irregular corner belongs there.
    pub fn is_singular(&self, face: u32) -> bool {
        let first = self.vertices[self.faces[face].corners[0]].grain;
        let carry = |arm, edge| self.carry_arm(self.from(edge), &arm, self.to(edge));
        edges_of(face).into_iter().fold(first, carry).dot(&first) < 0.5
    }

    fn smooth_normals(&mut self) -> Result<()> {
        let mut normals = List(self.job.filled(self.vertices.len(), Vec3::zeros())?);
        for face in self.faces.ids() {
            let normal = unit_or_zero(self.triangle(face).area_vector());
            self.faces[face].corners.iter().for_each(|&corner| normals[corner] += normal);
        }
        for round in 0..=SMOOTHINGS {
            for (vertex, normal) in self.vertices.iter_mut().zip(normals.iter()) {
                vertex.normal = normal.try_normalize(1e-6).unwrap_or(Vec3::z());
            }
            for vertex in self.vertices.ids().filter(|_| round < SMOOTHINGS) {
                let around = self.neighbours(vertex).chain([vertex; 2]);
                normals[vertex] = around.map(|other| self.vertices[other].normal).sum();
                self.spend(2)?;
            }
        }
        Ok(())
    }

    /// The direction of a vector in a vertex's tangent plane.
    #[inline]
    fn heading(&self, vertex: u32, vector: &Vec3) -> Vec2 {
        let [x, y] = tangents(&self.vertices[vertex].normal);
        unit(Vec2::new(vector.dot(&x), vector.dot(&y)))
    }

    /// The cross that a vertex is drawn to, as long as the pull is strong.
    fn hold(&self, vertex: u32) -> Vec2 {
        let this = &self.vertices[vertex];
        if self.is_on_rim(vertex) {
            // A chord of about half a quad, which a ragged rim does not turn.
            let mut ahead = self.rim(vertex).skip(1).take(4);
            let far = ahead.try_fold(vertex, |last, next| match self.vertices[next].bend {
                super::sheet::Bend::Smooth if last != next => Ok(next),
                _ => Err(next),
            });
            let chord = self.point(far.unwrap_or_else(|corner| corner)) - this.point;
            return squared(squared(self.heading(vertex, &chord))) * RIM_HOLD;
        }
        // The second harmonic of the normal curvature points along the greater principal one.
        let (mut sum, mut headings, mut mean, mut count) = (Vec2::zeros(), Vec2::zeros(), 0.0, 0.0);
        for other in self.neighbours(vertex).map(|other| &self.vertices[other]) {
            let along = other.point - this.point;
            let bend = (other.normal - this.normal).dot(&along) / along.norm_squared().max(1e-30);
            let heading = squared(self.heading(vertex, &along));
            (sum, headings) = (sum + heading * bend, headings + heading);
            (mean, count) = (mean + bend, count + 1.0);
        }
        let difference = (sum - headings * (mean / count)) * (4.0 * this.size / count);
        let strength = square(difference.norm().min(CLEAREST) * this.spacing / this.size);
        squared(unit(difference)) * (HOLD * strength)
    }
}
