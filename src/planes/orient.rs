//! Consistent orientation along the minimum spanning tree of the Riemannian graph (3.3).

use super::TangentPlanes;
use crate::cloud::Cloud;
use crate::cloud::signs::{FACING, Unsigned, turn};
use crate::graph::{DisjointSets, Edge, Links, spanning_edges};
use crate::math::Vec3;
use crate::runtime::{Buffer, Job, Result};

/// Turns the normals so that they agree with their neighbours' and point outward.
pub(crate) fn orient(
    job: &Job,
    cloud: &Cloud,
    planes: &mut TangentPlanes,
    links: Links,
) -> Result<()> {
    let points = Unsigned { tree: &cloud.tree, normals: &planes.normals, radii: &planes.radii };
    // The last member is the pseudo-node of 5.1: it stands for all that is known to face outward.
    let outward = points.normals.len();
    let mut sets = DisjointSets::new(job, outward + 1)?;
    let mut known = 0;
    for (index, normal) in points.normals.iter().enumerate() {
        if let Some(opposed) = known_sign(cloud, index, normal) {
            known += usize::from(sets.join_signed(outward, index, || opposed));
        }
    }
    if known < outward {
        let doubt = |a, b| points.compare(a, b).doubt;
        let tree = spanning_edges(job, &links, doubt)?;
        drop(links);
        propagate(job, &tree, points, &mut sets)?;
        drop(tree);
        // These stand in for the edges that the paper takes from the Euclidean spanning tree.
        let mut bridges = job.collect(
            points.bridges(job, &mut sets)?.iter().map(|&[a, b]| Edge::new(a, b, doubt(a, b))),
        )?;
        job.sort(&mut bridges)?;
        propagate(job, &bridges, points, &mut sets)?;
    }
    turn(&mut planes.normals, |index| sets.find(index).1);

    let (parts, count) = sets.labels()?;
    let points = Unsigned { tree: &cloud.tree, normals: &planes.normals, radii: &planes.radii };
    let mut inward = points.face_inward(job, &parts, count)?;
    inward[parts[outward] as usize] = sets.find(outward).1;
    turn(&mut planes.normals, |index| inward[parts[index] as usize]);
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

fn propagate(job: &Job, edges: &[Edge], points: Unsigned, sets: &mut DisjointSets) -> Result<()> {
    let opposed = job.map(edges.len(), 1 << 13, |edge| {
        let [a, b] = edges[edge].ends();
        points.compare(a, b).agreement < 0.0
    })?;
    for (step, [a, b]) in edges.iter().map(|edge| edge.ends()).enumerate() {
        sets.join_signed(a, b, || opposed[step]);
        job.pulse(step, edges.len())?;
    }
    Ok(())
}
