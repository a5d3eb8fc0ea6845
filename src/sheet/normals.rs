//! The sheet's normals: its own where it is measured, and carried from there to rims and junctions.

use super::web::{CHUNK, Web};
use crate::math::{Vec3, unit_or_zero};
use crate::runtime::{Buffer, Job, Result};

/// Steps of averaging with the neighbours.
const SMOOTHING: usize = 2;

/// A normal is not handed on to a vertex whose own is turned by more than this cosine, 45°. There
/// the wall has bent, or ended in a lump.
const FOLLOWS: f32 = 0.7;

/// The rank of a vertex that is cut off from every leader.
const FAR: u32 = u32::MAX;

/// The unit normal of each vertex's quads.
pub(super) fn own_normals(job: &Job, web: &Web) -> Result<Buffer<Vec3>> {
    let mut normals = job.filled(web.points.len(), Vec3::zeros())?;
    for (step, quad) in web.quads.iter().enumerate() {
        let [a, b, c, d] = quad.map(|vertex| web.points[vertex as usize]);
        quad.iter().for_each(|&vertex| normals[vertex as usize] += (c - a).cross(&(d - b)));
        job.pulse(step, web.quads.len())?;
    }
    job.map(normals.len(), 8 * CHUNK, |vertex| unit_or_zero(normals[vertex]))
}

/// How many edges each vertex is from a *leader*, whose own normal can be trusted.
pub(super) struct Ranks {
    ranks: Buffer<u32>,
    /// The rest, the nearest first.
    followers: Buffer<u32>,
}

impl Ranks {
    pub fn new(job: &Job, web: &Web) -> Result<Self> {
        let len = web.points.len();
        // A normal that rested on an unmeasured vertex would keep it wherever it happened to be.
        let mut ranks = job.map(len, 4 * CHUNK, |vertex| {
            let mut round = web.graph.neighbours(vertex).chain([vertex]);
            let leads = !web.knots[vertex].near_rim && round.all(|it| web.knots[it].is_wall);
            if leads { 0 } else { FAR }
        })?;
        let mut queue = job.collect((0..len as u32).filter(|&it| ranks[it as usize] == 0))?;
        let mut next = 0;
        while let Some(vertex) = queue.get(next).map(|&vertex| vertex as usize) {
            for other in web.in_one_wall(vertex) {
                if ranks[other] == FAR {
                    ranks[other] = ranks[vertex] + 1;
                    queue.push(other as u32)?;
                }
            }
            job.pulse(next, len)?;
            next += 1;
        }
        queue.retain(|&vertex| ranks[vertex as usize] > 0);
        queue.extend((0..len as u32).filter(|&vertex| ranks[vertex as usize] == FAR))?;
        Ok(Self { ranks, followers: queue })
    }

    /// The leaders' own normals, smoothed, and handed on from rank to rank in place of `normals`.
    pub fn spread(&self, job: &Job, web: &Web, mut normals: Buffer<Vec3>) -> Result<Buffer<Vec3>> {
        let (own, ranks) = (own_normals(job, web)?, &self.ranks);
        (0..own.len()).filter(|&it| ranks[it] == 0).for_each(|it| normals[it] = own[it]);
        let smoothed = |normals: &[Vec3], vertex: usize| {
            let heeded = web.in_one_wall(vertex).filter(|&it| ranks[vertex] > 0 || ranks[it] == 0);
            unit_or_zero(heeded.fold(normals[vertex], |sum, other| sum + normals[other]))
        };
        for _ in 0..SMOOTHING {
            normals = job.map(own.len(), CHUNK, |vertex| smoothed(&normals, vertex))?;
        }
        for pass in 0..=SMOOTHING {
            for (step, vertex) in self.followers.iter().map(|&it| it as usize).enumerate() {
                let nearer = web.in_one_wall(vertex).filter(|&it| ranks[it] < ranks[vertex]);
                let handed = (pass == 0).then(|| unit_or_zero(nearer.map(|it| normals[it]).sum()));
                let handed = handed.filter(|handed| handed.dot(&own[vertex]) > FOLLOWS);
                normals[vertex] = handed.unwrap_or_else(|| smoothed(&normals, vertex));
                job.pulse(step, self.followers.len())?;
            }
        }
        Ok(normals)
    }
}
