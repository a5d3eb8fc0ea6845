//! Tidying the ragged stretches of a boundary.
//!
//! Where a scan ends, its mesh has teeth and notches a spacing or two wide, which say nothing of the
//! shape. A straight or gently curved boundary is left as it is, and so is a lone corner.

use super::stars::Fan;
use super::{Mesh, Stars};
use crate::math::{Triangle, Vec3, unit_or_zero};
use crate::runtime::{Buffer, Job, Result};

/// A boundary kinks where the cosine between its edges is below this: 30 degrees.
const KINK: f32 = 0.87;

/// Two kinks make the boundary between them ragged if at most this many edges part them.
const CLOSE: usize = 3;

/// A loop of fewer edges is all kinks, and would shrink away.
const SHORTEST_LOOP: usize = 12;

/// Pairs of smoothing steps. They take out waves of up to six edges.
const ROUNDS: usize = 12;

/// No move takes the cosine between a face and the mean of its fan below this, or lowers one that is.
const UPRIGHT: f32 = 0.7;

/// What is pared off lies this many times as far from the interior as that does from the boundary.
/// A square corner is 1.41 times as far, and a path along edges is a little longer.
const CORNER: f32 = 1.6;

impl Mesh {
    /// Smooths the boundary where it is ragged, and folds no face. Vertices with an edge longer than
    /// `longest` stay where they are.
    pub(crate) fn hem(&mut self, job: &Job, longest: f32) -> Result<()> {
        let stars = Stars::new(job, self.points.len(), &self.faces)?;
        let moving = ragged(job, &self.points, &stars, longest)?;
        let points = &mut self.points;
        for round in 0..ROUNDS {
            for (step, &(vertex, along)) in moving.iter().enumerate() {
                let (wedges, here) = (stars.wedges(vertex), points[vertex]);
                let at = |other: u32| points[other as usize];
                let areas = |point: Vec3| {
                    wedges
                        .clone()
                        .map(move |it| Triangle([point, at(it.from), at(it.to)]).area_vector())
                };
                let normal = unit_or_zero(areas(here).sum());
                // The boundary is not to shrink; the vertices behind it mostly just make way.
                let moved = if let Some([a, b]) = along {
                    here + (at(a).lerp(&at(b), 0.5) - here) * [0.5, -0.5][round % 2]
                } else {
                    let sum: Vec3 = wedges.clone().map(|it| at(it.from)).sum();
                    let pull = sum / wedges.len() as f32 - here;
                    here + (pull - normal * (normal.dot(&pull) / 2.0)) / 2.0
                };
                let least = |point: Vec3| {
                    areas(point).map(|area| unit_or_zero(area).dot(&normal)).fold(1.0, f32::min)
                };
                if least(moved) >= least(here).min(UPRIGHT) {
                    points[vertex] = moved;
                }
                job.pulse(16 * step + 15, 16 * moving.len())?;
            }
        }
        Ok(())
    }

    /// Removes the strips and specks that are narrower than twice `depth`, unless that is everything.
    pub(crate) fn pare(&mut self, job: &Job, depth: f32) -> Result<()> {
        let stars = Stars::new(job, self.points.len(), &self.faces)?;
        let on_rim = job.collect(stars.fans(job)?.iter().map(|fan| *fan != Fan::Closed))?;
        let mut is_deep = self.beyond(job, &stars, &on_rim, depth)?;
        for face in self.faces.iter().filter(|face| self.triangle(face).inradius() > depth) {
            face.iter().for_each(|&vertex| is_deep[vertex as usize] = true);
        }
        let is_astray = self.beyond(job, &stars, &is_deep, CORNER * depth)?;
        drop(stars);
        if is_deep.contains(&true) {
            self.faces.retain(|face| !face.iter().any(|&vertex| is_astray[vertex as usize]));
            self.trim(job, |_| false)?;
            self.drop_specks(job, |_| depth * depth)?;
        }
        self.drop_unused_vertices(job)
    }

    /// Whether each vertex is further than `limit` from all `sources`, along edges.
    fn beyond(
        &self,
        job: &Job,
        stars: &Stars,
        sources: &[bool],
        limit: f32,
    ) -> Result<Buffer<bool>> {
        let mut distances = job.collect(sources.iter().map(|&is| if is { 0.0 } else { limit }))?;
        let mut queue = job.collect((0..sources.len()).filter(|&vertex| sources[vertex]))?;
        let mut next = 0;
        while let Some(&vertex) = queue.get(next) {
            for other in stars.wedges(vertex).flat_map(|it| [it.from as usize, it.to as usize]) {
                let distance =
                    distances[vertex] + (self.points[other] - self.points[vertex]).norm();
                if distance < distances[other] {
                    distances[other] = distance;
                    queue.push(other)?;
                }
            }
            job.pulse(next, queue.len())?;
            next += 1;
        }
        job.collect(distances.iter().map(|&distance| distance >= limit))
    }
}

/// The vertices on and beside ragged stretches; with those on the boundary, their neighbours along it.
fn ragged(
    job: &Job,
    points: &[Vec3],
    stars: &Stars,
    longest: f32,
) -> Result<Buffer<(usize, Option<[u32; 2]>)>> {
    let mut fans = stars.fans(job)?;
    let mut along = job.filled(fans.len(), None)?;
    let (mut loose, mut ring) = (job.filled(fans.len(), false)?, job.buffer());
    for mut vertex in 0..fans.len() {
        job.pulse(vertex, fans.len())?;
        ring.clear();
        while let Fan::Open { next } = core::mem::replace(&mut fans[vertex], Fan::Closed) {
            ring.push(vertex)?;
            vertex = next as usize;
        }
        let at = |place: usize| ring[place % ring.len()];
        let heading = |place: usize| unit_or_zero(points[at(place + 1)] - points[at(place)]);
        let is_kink = |place: usize| heading(place + ring.len() - 1).dot(&heading(place)) < KINK;
        for place in 0..ring.len() {
            along[at(place + 1)] = Some([at(place) as u32, at(place + 2) as u32]);
            if ring.len() >= SHORTEST_LOOP
                && is_kink(place)
                && let Some(next) = (place + 1..=place + CLOSE).find(|&next| is_kink(next))
            {
                for wedge in (place..=next).flat_map(|place| stars.wedges(at(place))) {
                    (loose[wedge.from as usize], loose[wedge.to as usize]) = (true, true);
                }
            }
        }
    }
    let is_fine = |vertex: usize| {
        let is_short = |other: u32| (points[other as usize] - points[vertex]).norm() < longest;
        stars.wedges(vertex).all(|wedge| is_short(wedge.from) && is_short(wedge.to))
    };
    let moving = (0..loose.len()).filter(|&vertex| loose[vertex] && is_fine(vertex));
    job.collect(moving.map(|vertex| (vertex, along[vertex])))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::math::Frame;
    use crate::runtime::Context;

    /// The cells of a flat 30 by 30 grid that `keeps` says.
    fn cells(job: &Job, keeps: impl Fn(u32, u32) -> bool) -> Mesh {
        let points = (0..31 * 31).map(|k| Vec3::new((k % 31) as f32, (k / 31) as f32, 0.0));
        let firsts = (0..900).filter(|k| keeps(k % 30, k / 30)).map(|k| k + k / 30);
        let faces = firsts.flat_map(|k| [[k, k + 1, k + 32], [k, k + 32, k + 31]]);
        let frame = Frame { origin: [0.0; 3].into(), scale: 1.0 };
        let mut mesh =
            Mesh::from_parts(frame, job.collect(points).unwrap(), job.collect(faces).unwrap());
        mesh.drop_unused_vertices(job).unwrap();
        mesh
    }

    #[test]
    fn teeth_are_smoothed_and_corners_stay() {
        let context = Context::hosted(1).unwrap();
        let job = Job::new(&context);
        let mut mesh = cells(&job, |x, y| y < 10 || (y == 10 && (6..24).contains(&x) && x % 4 < 2));
        mesh.hem(&job, 6.0).unwrap();
        assert!(mesh.points.iter().all(|point| point.y < 10.9));
        assert!(mesh.faces.iter().all(|face| mesh.triangle(face).area_vector().z > 0.0));
        assert!(
            [[0.0, 0.0, 0.0], [30.0, 10.0, 0.0]].iter().all(|&it| mesh.points.contains(&it.into()))
        );
    }

    #[test]
    fn a_strip_and_a_speck_are_pared_off_but_never_everything() {
        let context = Context::hosted(1).unwrap();
        let job = Job::new(&context);
        let mut mesh = cells(&job, |x, y| y < 12 || x == 9 || (x > 27 && y > 27));
        mesh.pare(&job, 3.0).unwrap();
        assert!(mesh.points.iter().all(|point| point.y < 15.0) && mesh.faces.len() > 700);
        let mut strip = cells(&job, |x, _| x == 9);
        strip.pare(&job, 3.0).unwrap();
        assert_eq!(strip.faces.len(), 60);
    }
}
