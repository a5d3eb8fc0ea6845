//! Rounds of splits, flips and collapses, which keep a net one-to-one with its domain.

use super::domain::{Domain, LONGEST_EDGE};
use super::net::{NONE, Net, State, Vertex, next, previous};
use super::space::turning;
use crate::math::{Vec3, ordered, unit_or_zero};
use crate::runtime::{Job, Result};

/// Rounds of splits. Three or four halve every edge, so these take any net to the limit of `f32`.
const MOST_ROUNDS: usize = 80;

/// An edge is flipped when the sine of its two far angles' sum is below this. At zero, rounding would
/// flip the diagonals of a square for ever.
const FLIP_BELOW: f32 = -0.05;

/// A face in the domain is no thinner than this, in area over squared length, so that rounding cannot
/// turn it over.
const THINNEST: f64 = 1e-6;

/// Which edges may be flipped.
#[derive(Clone, Copy)]
pub(super) struct Flips<'a> {
    /// The domain, once the net is embedded.
    pub domain: Option<&'a Domain>,
    /// The least cosine between an edge's two faces. More keeps ridges.
    pub flatness: f32,
}

impl Net {
    /// The longest edge of a face.
    pub fn longest(&self, face: usize) -> usize {
        let longer = |a, b| if self.length(b) > self.length(a) { b } else { a };
        longer(longer(3 * face, 3 * face + 1), 3 * face + 2)
    }

    /// Whether three vertices would make a short, counter-clockwise face in the domain.
    pub fn is_upright(&self, domain: &Domain, corners: [usize; 3]) -> bool {
        let places = self.places(domain, corners);
        let gaps = [0, 1, 2].map(|side| domain.space.gap(&places[side], &places[(side + 1) % 3]));
        let widest = gaps.into_iter().fold(0.0, f64::max);
        widest <= LONGEST_EDGE * LONGEST_EDGE && turning(&places) > THINNEST * widest
    }

    /// The middle of an edge in space and, if there is one, in the domain.
    pub fn middle(&self, domain: Option<&Domain>, edge: usize) -> Vertex {
        let (a, b) = (&self.vertices[self.from(edge)], &self.vertices[self.to(edge)]);
        let place = domain.map_or(a.place, |domain| {
            domain.home(&domain.space.normalised(a.place + domain.near(&a.place, &b.place)))
        });
        let normal = unit_or_zero(a.normal + b.normal);
        let point = (a.point + b.point) / 2.0;
        Vertex { place, point, normal, out: NONE, is_wary: a.is_wary && b.is_wary }
    }

    /// Splits the edge that `pick` names of each fresh face, until it names none.
    pub fn refine(
        &mut self,
        job: &Job,
        flips: Option<Flips>,
        pick: &(dyn Fn(&Self, usize) -> Option<usize> + Sync),
        middle: &dyn Fn(&Self, usize) -> Vertex,
    ) -> Result<()> {
        self.refine_for(job, MOST_ROUNDS, flips, pick, middle)
    }

    /// The same, for at most so many rounds.
    pub fn refine_for(
        &mut self,
        job: &Job,
        rounds: usize,
        flips: Option<Flips>,
        pick: &(dyn Fn(&Self, usize) -> Option<usize> + Sync),
        middle: &dyn Fn(&Self, usize) -> Vertex,
    ) -> Result<()> {
        for _ in 0..rounds.min(MOST_ROUNDS) {
            let fresh = job.collect(self.faces().filter(|&it| self.states[it] == State::Fresh))?;
            let picks = job.map(fresh.len(), 256, |index| pick(self, fresh[index]))?;
            fresh.iter().for_each(|&face| self.states[face] = State::Settled);
            let key = |&edge: &usize| (!ordered(self.length(edge)), edge);
            let mut order = job.collect(picks.iter().flatten().map(key))?;
            if order.is_empty() {
                break;
            }
            job.sort(&mut order)?;
            for (step, &(_, edge)) in order.iter().enumerate() {
                // A face that has changed meanwhile is looked at again in the next round.
                if self.states[edge / 3] == State::Settled {
                    self.split(edge, middle(self, edge))?;
                }
                job.pulse(16 * step + 15, 16 * order.len())?;
            }
            if let Some(flips) = flips {
                self.flip_fresh(job, flips)?;
            }
        }
        Ok(())
    }

    /// Flips an edge if that brings the net nearer to Delaunay's, and says whether it did.
    pub fn improve(&mut self, edge: usize, flips: Flips) -> bool {
        let [start, right, end, left] = self.quad(edge);
        let angle = |apex: usize| {
            let [a, b] =
                [start, end].map(|other| unit_or_zero(self.point(other) - self.point(apex)));
            (a.cross(&b).norm(), a.dot(&b))
        };
        let (one, other) = (angle(left), angle(right));
        let is_flat = one.1 + other.1 < -1.0;
        if one.0 * other.1 + one.1 * other.0 >= FLIP_BELOW && !is_flat {
            return false;
        }
        let new = [[start, right, left], [right, end, left]];
        let area = |corners| self.triangle(corners).area_vector();
        let old = [[start, end, left], [end, start, right]].map(area);
        let outward: Vec3 = match flips.domain {
            Some(_) => self.vertices[left].normal + self.vertices[right].normal,
            None => old[0] + old[1],
        };
        let is_good = old[0].dot(&old[1]) >= flips.flatness * old[0].norm() * old[1].norm()
            && new.iter().all(|&corners| area(corners).dot(&outward) > 0.0)
            && self.neighbours(left).all(|other| other != right)
            && flips.domain.is_none_or(|domain| new.iter().all(|&it| self.is_upright(domain, it)));
        if is_good {
            self.flip(edge);
        }
        is_good
    }

    /// Improves the edges of fresh faces, and those that each flip puts in question.
    pub fn flip_fresh(&mut self, job: &Job, flips: Flips) -> Result<()> {
        let is_fresh = |edge: usize| self.states[edge / 3] == State::Fresh;
        let mut pending =
            job.collect(self.pairs().filter(|&edge| is_fresh(edge) || is_fresh(self.twin(edge))))?;
        // On a curved surface flips need not come to an end.
        let most = 4 * pending.len();
        for step in 0..most {
            let Some(edge) = pending.pop() else { break };
            if self.improve(edge, flips) {
                let twin = self.twin(edge);
                pending.extend([next(edge), previous(edge), next(twin), previous(twin)])?;
            }
            job.pulse(step, most)?;
        }
        Ok(())
    }

    /// The least quality that collapsing an edge would leave: negative if a face would turn over.
    pub fn quality_without(&self, edge: usize) -> f32 {
        let quality = |[old, new]: [[usize; 3]; 2]| {
            let (old, new) = (self.triangle(old), self.triangle(new));
            new.quality().max(0.0).copysign(new.area_vector().dot(&old.area_vector()))
        };
        self.changes(edge).map(quality).fold(1.0, f32::min)
    }

    /// One round of collapses among the shortest `share` of the edges, no two of them in touch.
    /// `allows` is told each edge and its quality, and `done` the edges that went. Returns how many did.
    pub fn coarsen(
        &mut self,
        job: &Job,
        (share, most): (f32, usize),
        allows: &dyn Fn(&Self, usize, f32) -> bool,
        done: &mut dyn FnMut(usize) -> Result<()>,
    ) -> Result<usize> {
        let mut order =
            job.collect(self.pairs().map(|it| (ordered(self.length(it)), it as u32)))?;
        job.sort(&mut order)?;
        order.truncate(libm::ceilf(share * order.len() as f32) as usize);
        let (mut is_touched, mut count) = (job.filled(self.vertices.len(), false)?, 0);
        for (step, edge) in order.iter().map(|entry| entry.1 as usize).enumerate() {
            job.pulse(64 * step + 63, 64 * order.len())?;
            let ends = [self.from(edge), self.to(edge)];
            if count == most
                || self.states[edge / 3] == State::Removed
                || ends.iter().any(|&end| is_touched[end])
                || !self.can_collapse(edge)
            {
                continue;
            }
            let mut ways = [edge, self.twin(edge)].map(|way| (way, self.quality_without(way)));
            if ways[1].1 > ways[0].1 {
                ways.reverse();
            }
            if let Some(&(way, _)) = ways.iter().find(|way| allows(self, way.0, way.1)) {
                self.collapse(way);
                ends.iter().for_each(|&end| is_touched[end] = true);
                done(way)?;
                count += 1;
            }
        }
        Ok(count)
    }
}
