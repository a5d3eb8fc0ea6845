//! The steps of the reconstruction (3.6).

use super::coarsen::{coarsen, tree_of};
use super::data::Data;
use super::dissect::Dissection;
use super::field::ShellField;
use super::flow::{Flow, Motion};
use super::lattice;
use super::levels::{Level, Pyramid};
use super::mend::lids;
use super::regions::exact_offset;
use super::seeds::Seeds;
use super::tag::{INSIDE, OUTSIDE};
use super::winding::Winding;
use super::witness::Witnesses;
use crate::cloud::Cloud;
use crate::math::Vec3;
use crate::runtime::{Buffer, Job, Result};
use crate::spatial::PointTree;

/// Steps of convection on each level. Tagging leaves it under a cell to go.
const CONVECTION_STEPS: usize = 4;

/// A local maximum of the distance is outside if the data winds round it less than this. It is
/// under ½ so that a wall within a part, which takes ½ off one side, opens nothing.
const UNENCLOSED: f32 = 0.4;

/// Simplices are sampled this many cells apart.
const SAMPLE_STEP: f32 = 0.7;

/// What is asked of a reconstruction, in local units.
pub(crate) struct Plan<'a> {
    pub cell: f32,
    /// The exponent p of (1.3).
    pub power: f32,
    /// The most steps of the flow on each level.
    pub steps: usize,
    pub seeds: &'a [Vec3],
}

/// The weighted minimal surface of what `dissection` keeps of `cloud`.
pub(crate) fn minimal_surface(
    job: &Job,
    cloud: &Cloud,
    dissection: Dissection,
    plan: &Plan,
) -> Result<ShellField> {
    job.stage(c"coarsening")?;
    let finest = lattice(plan.cell);
    // What was measured between the corners of simplices says nothing of the data.
    let (noise, radius) = match &cloud.simplices {
        Some(simplices) if simplices.are_most() => (0.0, 0.0),
        _ => (cloud.sampling.noise, cloud.sampling.radius),
    };
    let points = coarsen(job, &kept_points(job, cloud, dissection, plan.cell)?, finest, noise)?;
    let mut pyramid = Pyramid::new(job, points, finest)?;

    let tagged = first_guess(job, &pyramid, plan)?;
    job.stage(c"finding leaks")?;
    let mut witnesses = Witnesses::new(job, pyramid.finest(), &tagged, radius)?;
    let winding = witnesses.orient(job)?;
    let lids = lids(job, cloud.frame, pyramid.finest(), &tagged, &witnesses, &winding)?;
    drop(tagged);
    if !lids.is_empty() {
        let points = pyramid.finest().points().iter().chain(&lids).copied();
        pyramid = Pyramid::new(job, tree_of(job, points)?.0, finest)?;
    }

    let mut level = evolve(job, &pyramid, plan, &winding)?;
    level.drop_specks(job)?;
    ShellField::new(job, level.wrap_lost(job, &witnesses)?)
}

/// The exterior contour at the distance `offset` from what `dissection` keeps of `cloud`.
pub(crate) fn offset_surface(
    job: &Job,
    cloud: &Cloud,
    dissection: Dissection,
    offset: f32,
    cell: f32,
) -> Result<ShellField> {
    job.stage(c"measuring distance")?;
    let points = kept_points(job, cloud, dissection, cell)?;
    let points = PointTree::new(job, job.collect(points.iter().map(|point| point.0))?)?;
    exact_offset(
        job,
        &Data { simplices: cloud.simplices.as_ref(), ..Data::of(&points) },
        offset,
        cell,
    )
}

/// The points that are not outliers and samples of the simplices, with their weights.
fn kept_points(
    job: &Job,
    cloud: &Cloud,
    dissection: Dissection,
    cell: f32,
) -> Result<Buffer<(Vec3, f32)>> {
    let mut samples = job.buffer();
    if let Some(simplices) = &cloud.simplices {
        simplices.sample(job, SAMPLE_STEP * cell, &mut samples)?;
    }
    let weight = |index: usize| cloud.weights().map_or(1.0, |weights| weights[index]);
    let own = dissection.kept().take_while(|&index| index < cloud.points().len());
    let mut points = job.with_capacity(own.clone().count() + samples.len())?;
    points.extend(own.map(|index| (cloud.points()[index], weight(index))))?;
    points.extend(samples.iter().map(|&sample| (sample, 1.0)))?;
    Ok(points)
}

/// The paper's tagging: all that the exterior cannot reach downhill is inside.
fn first_guess(job: &Job, pyramid: &Pyramid, plan: &Plan) -> Result<Level> {
    let seeds = Seeds::new(job, &Data::of(pyramid.finest()), plan.seeds)?;
    pyramid.descend(|data, lattice, coarser| {
        Ok(Level::tagged(job, data, lattice, coarser, &seeds, |_| INSIDE)?.0)
    })
}

/// Tagging, convection and the gradient flow, on each level in turn.
fn evolve(job: &Job, pyramid: &Pyramid, plan: &Plan, winding: &Winding) -> Result<Level> {
    let seeds = Seeds::new(job, &Data::of(pyramid.finest()), plan.seeds)?;
    let peak = |point: &Vec3| if winding.at(point) < UNENCLOSED { OUTSIDE } else { INSIDE };
    pyramid.descend(|data, lattice, coarser| {
        let (mut level, distance) = Level::tagged(job, data, lattice, coarser, &seeds, peak)?;
        job.stage(c"convecting")?;
        // Between two nodes on either side of the data, the surface starts where the data is.
        let blocks = level.values.chunks_mut(256).zip(distance.chunks(256));
        job.for_each(blocks, |(sides, distance)| {
            let nodes = sides.as_flattened_mut().iter_mut().zip(distance.as_flattened());
            nodes.for_each(|(side, distance)| *side *= distance.clamp(f32::EPSILON, 1.0));
        })?;
        let mut flow = Flow::new(job, &level.grid, &distance, &mut level.values)?;
        flow.run(Motion::Convection, CONVECTION_STEPS)?;
        job.stage(c"minimising area")?;
        flow.run(Motion::MinimalSurface(plan.power), plan.steps)?;
        Ok(level)
    })
}
