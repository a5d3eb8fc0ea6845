//! The wall's thickness at each vertex, and which vertices have no wall round them.

use super::blur::{Blur, Profile};
use super::chord::Chord;
use super::web::{CHUNK, RIM, Web};
use crate::math::Vec3;
use crate::runtime::{Buffer, Job, Result};
use crate::volume::Scan;

/// Steps of averaging with the neighbours, which leave about a quarter of the noise.
const AVERAGING: usize = 4;

/// A vertex takes the thickness of a wall within this many of its depths, and cells: across a
/// junction or a rim. Further from any wall, it is in something bulky.
const CARRIED: (f32, f32) = (1.5, 4.0);

/// A short web between junctions then takes that of the walls that it joins, within this.
const BORROWED: (f32, f32) = (0.0, 3.0);

/// No vertex takes a thickness if the ball that fits round it is wider than this many of those thicknesses, and
/// cells. Where two walls cross it is 1.41, and fillets and blur add to that.
const LUMP: (f32, f32) = (1.6, 4.0);

pub(super) struct Thickness {
    /// In cells.
    pub values: Buffer<f32>,
    pub bulky: Buffer<bool>,
    pub blur: Option<Blur>,
}

/// The profile at each vertex that is well inside a wall.
fn profiles(
    job: &Job,
    scan: &Scan,
    web: &Web,
    normals: &[Vec3],
) -> Result<Buffer<Option<Profile>>> {
    let near_rim = web.within(job, |knot| knot.on_rim.then_some(RIM))?;
    let mut all = job.map(normals.len(), CHUNK / 4, |vertex| {
        let (knot, middle, normal) = (&web.knots[vertex], web.points[vertex], normals[vertex]);
        let is_inside = knot.is_wall && !knot.on_rim;
        let chord = is_inside.then(|| Chord::through(scan, &middle, &normal, knot.depth))??;
        let bend = |it: usize| (normals[it] - normal).norm() / (web.points[it] - middle).norm();
        let bend = web.in_one_wall(vertex).map(bend).fold(0.0, f32::max);
        Some(Profile { middle, normal, width: chord.width?, peak: chord.peak, bend })
    })?;
    // A narrow strip has nothing better than what is near its rims.
    let mut has_better =
        job.collect((0..all.len()).map(|it| all[it].is_some() && !near_rim[it]))?;
    for _ in 0..2 * RIM as usize {
        has_better = job.map(all.len(), 4 * CHUNK, |vertex| {
            has_better[vertex] || web.in_one_wall(vertex).any(|other| has_better[other])
        })?;
    }
    for vertex in (0..all.len()).filter(|&vertex| near_rim[vertex] && has_better[vertex]) {
        all[vertex] = None;
    }
    for _ in 0..AVERAGING {
        all = job.map(all.len(), CHUNK, |vertex| {
            let (mut sum, mut count) = (all[vertex]?, 1.0);
            for other in web.graph.neighbours(vertex).filter_map(|other| all[other]) {
                (sum.width, sum.peak) = (sum.width + other.width, sum.peak + other.peak);
                (sum.bend, count) = (sum.bend.max(other.bend), count + 1.0);
            }
            Some(Profile { width: sum.width / count, peak: sum.peak / count, ..sum })
        })?;
    }
    Ok(all)
}

/// Gives vertices without a value the mean of their neighbours', ring by ring, as far as `reach` in
/// depths and cells. It goes from one wall to another only if it `crosses` junctions.
fn carry(
    job: &Job,
    web: &Web,
    values: &mut [Option<f32>],
    reach: (f32, f32),
    crosses: bool,
) -> Result<()> {
    let mut waiting = job.collect((0..values.len()).filter(|&vertex| values[vertex].is_none()))?;
    for ring in 1.. {
        let found = job.map(waiting.len(), 4 * CHUNK, |index| {
            let known = web.graph.neighbours(waiting[index]);
            let known = known
                .filter(|&it| crosses || !web.knots[it].on_junction)
                .filter_map(|it| values[it]);
            let (sum, count) = known.fold((0.0, 0.0), |all, it| (all.0 + it, all.1 + 1.0));
            let ball = 2.0 * web.knots[waiting[index]].depth;
            (count > 0.0).then(|| sum / count).filter(|wall| ball < LUMP.0 * wall + LUMP.1)
        })?;
        waiting.iter().zip(&found).for_each(|(&vertex, &found)| values[vertex] = found);
        let has_time = |vertex: usize| (ring as f32) < reach.0 * web.knots[vertex].depth + reach.1;
        waiting.retain(|&vertex| values[vertex].is_none() && has_time(vertex));
        if found.iter().all(Option::is_none) {
            break;
        }
    }
    Ok(())
}

impl Thickness {
    /// Measures along `normals`. A wall of over `thickest` cells counts as bulky.
    pub fn measure(
        job: &Job,
        scan: &Scan,
        (web, normals): (&Web, &[Vec3]),
        material: Option<f32>,
        thickest: f32,
    ) -> Result<Self> {
        let profiles = profiles(job, scan, web, normals)?;
        let blur =
            Blur::fit(job, scan, &job.collect(profiles.iter().flatten().copied())?, material)?;
        let mut values = job.map(profiles.len(), CHUNK, |vertex| {
            let profile = profiles[vertex]?;
            Some(blur.as_ref().map_or(profile.width, |blur| blur.thickness(scan, &profile)))
        })?;
        carry(job, web, &mut values, CARRIED, false)?;
        carry(job, web, &mut values, BORROWED, true)?;
        let knots = values.iter().zip(&web.knots);
        let bulky = knots.clone().map(|(value, knot)| match value {
            Some(value) => *value > thickest,
            None => !knot.is_wall || 2.0 * knot.depth > thickest,
        });
        Ok(Self {
            bulky: job.collect(bulky)?,
            values: job.collect(knots.map(|(value, knot)| value.unwrap_or(2.0 * knot.depth)))?,
            blur,
        })
    }
}
