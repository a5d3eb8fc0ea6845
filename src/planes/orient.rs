//! Consistent orientation along the minimum spanning tree of the Riemannian graph (3.3).

use super::TangentPlanes;
use crate::cloud::Cloud;
use crate::graph::{DisjointSets, Edge, Links, spanning_edges};
use crate::math::{DVec3, Vec3, quantile, survey, unit_or_zero};
use crate::runtime::{Buffer, Job, Result};

/// The cosine between a normal and the line of sight below which the scanner's position no longer
/// settles the sign: near grazing, the error of the normal could turn it.
const FACING: f32 = 0.3;

/// How far a bridge between two islands of the graph may reach, in neighbourhood radii. Islands
/// that are further apart are separate parts.
const BRIDGE: f32 = 3.0;

/// The dearest bridge that is believed: two patches of one surface, not two walls face to face.
const BRIDGE_COST: f32 = 0.7;

/// A part whose normals' flux is less than this share of the most that it could be is flat, and
/// has no inside to go by.
const FLAT: f64 = 0.02;

/// Turns the normals so that they agree with their neighbours' and point outward.
pub(crate) fn orient(
    job: &Job,
    cloud: &Cloud,
    planes: &mut TangentPlanes,
    links: Links,
) -> Result<()> {
    let (points, normals) = (cloud.points(), &*planes.normals);
    let mut sets = DisjointSets::new(job, points.len() + 1)?;
    // The last member is the pseudo-node of 5.1: it stands for all that is known to face outward.
    let outward = points.len();
    let mut known = 0;
    for (index, normal) in normals.iter().enumerate() {
        if let Some(opposed) = known_sign(cloud, index, normal) {
            known += usize::from(sets.join_signed(outward, index, || opposed));
        }
    }
    if known < points.len() {
        let tree = spanning_edges(job, &links, |a, b| compare(points, normals, a, b).0)?;
        drop(links);
        propagate(job, &tree, points, normals, &mut sets)?;
        drop(tree);
        propagate(job, &bridges(job, cloud, planes, &mut sets)?, points, normals, &mut sets)?;
    }
    let (parts, count) = sets.labels()?;
    for (index, normal) in planes.normals.iter_mut().enumerate() {
        *normal *= if sets.find(index).1 { -1.0 } else { 1.0 };
    }
    let mut inward = faces_inward(job, points, planes, &parts, count)?;
    inward[parts[outward] as usize] = sets.find(outward).1;
    for (normal, &part) in planes.normals.iter_mut().zip(&parts) {
        *normal *= if inward[part as usize] { -1.0 } else { 1.0 };
    }
    Ok(())
}

/// Whether `normal` points inward, if the scan says.
fn known_sign(cloud: &Cloud, index: usize, normal: &Vec3) -> Option<bool> {
    let cosine = |directions: &Option<Buffer<Vec3>>| Some(directions.as_ref()?[index].dot(normal));
    [&cloud.normals, &cloud.views]
        .into_iter()
        .filter_map(cosine)
        .find(|cosine| cosine.abs() > FACING)
        .map(|cosine| cosine < 0.0)
}

/// The cost of passing orientation between two points, and whether their normals are opposed.
///
/// The paper's cost is 1 - |nᵢ·nⱼ|, which is as low across a thin wall as along it. So an edge also
/// pays for leaving the two planes, and one normal is mirrored in the edge before they are compared,
/// as it would be on a circular arc (Xie et al. 2003).
#[inline]
fn compare(points: &[Vec3], normals: &[Vec3], a: usize, b: usize) -> (f32, bool) {
    let along = unit_or_zero(points[b] - points[a]);
    let (rise_a, rise_b) = (along.dot(&normals[a]), along.dot(&normals[b]));
    let cosine = normals[a].dot(&normals[b]);
    let mirrored = cosine - 2.0 * rise_a * rise_b;
    (1.0 - cosine.abs().min(mirrored.abs()) + (rise_a.abs() + rise_b.abs()) / 2.0, mirrored < 0.0)
}

fn propagate(
    job: &Job,
    edges: &[Edge],
    points: &[Vec3],
    normals: &[Vec3],
    sets: &mut DisjointSets,
) -> Result<()> {
    let opposed = job.map(edges.len(), 1 << 13, |edge| {
        let [a, b] = edges[edge].ends();
        compare(points, normals, a, b).1
    })?;
    for (step, [a, b]) in edges.iter().map(|edge| edge.ends()).enumerate() {
        sets.join_signed(a, b, || opposed[step]);
        job.pulse(step, edges.len())?;
    }
    Ok(())
}

/// The edges that the paper takes from the Euclidean spanning tree: from each point outside the
/// largest island to the nearest point of another, cheapest first.
fn bridges(
    job: &Job,
    cloud: &Cloud,
    planes: &TangentPlanes,
    sets: &mut DisjointSets,
) -> Result<Buffer<Edge>> {
    let points = cloud.points();
    let (islands, count) = sets.labels()?;
    let mut sizes = job.filled(count, 0u32)?;
    islands.iter().for_each(|&island| sizes[island as usize] += 1);
    let largest = (0..count).max_by_key(|&island| sizes[island]).unwrap_or(0) as u32;
    let starts = job.collect((0..points.len()).filter(|&index| islands[index] != largest))?;
    let found = job.map(starts.len(), 512, |start| {
        let from = starts[start];
        let mut nearest = (f32::INFINITY, None);
        cloud.tree.within(
            &points[from],
            BRIDGE * planes.radii[from].min(BRIDGE * cloud.sampling.radius),
            |to, distance| {
                if islands[to] != islands[from] && distance < nearest.0 {
                    nearest = (distance, Some(to));
                }
                true
            },
        );
        let to = nearest.1?;
        let cost = compare(points, &planes.normals, from, to).0;
        (cost < BRIDGE_COST).then(|| Edge::new(from, to, cost))
    })?;
    let mut edges = job.collect(found.iter().flatten().copied())?;
    job.sort(&mut edges)?;
    Ok(edges)
}

/// For each part, whether its normals point inward.
///
/// The paper turns the topmost normal up, which one stray point can spoil. Here all the points
/// vote, by the flux of their normals away from the part's centre: for a closed part that is its
/// volume. A flat part is turned up, or failing that towards +y or +x.
fn faces_inward(
    job: &Job,
    points: &[Vec3],
    planes: &TangentPlanes,
    parts: &[u32],
    count: usize,
) -> Result<Buffer<bool>> {
    #[derive(Clone, Default)]
    struct Sums {
        area: f64,
        position: DVec3,
        normal: DVec3,
        flux: f64,
        squares: f64,
    }
    // Each point stands for an area, but a stray one must not outvote the rest.
    let mut radii = job.collect(survey(points.len(), 1024).map(|index| planes.radii[index]))?;
    let widest = 2.0 * quantile(&mut radii, 0.9);
    let mut sums = job.filled(count, Sums::default())?;
    for (index, point) in points.iter().enumerate() {
        let (sum, radius) = (&mut sums[parts[index] as usize], planes.radii[index]);
        let (point, normal) = (point.cast::<f64>(), planes.normals[index].cast::<f64>());
        let area = if radius <= widest { f64::from(radius) * f64::from(radius) } else { 0.0 };
        sum.area += area;
        sum.position += point * area;
        sum.normal += normal * area;
        sum.flux += point.dot(&normal) * area;
        sum.squares += point.norm_squared() * area;
        job.pulse(index, points.len())?;
    }
    job.collect(sums.iter().map(|sum| {
        let centre = sum.position / sum.area;
        let flux = (sum.flux - centre.dot(&sum.normal)) / sum.area;
        if flux * flux > FLAT * FLAT * (sum.squares / sum.area - centre.norm_squared()) {
            return flux < 0.0;
        }
        let up = sum.normal.iter().rev().find(|part| part.abs() > FLAT * sum.area);
        up.is_some_and(|&part| part < 0.0)
    }))
}
