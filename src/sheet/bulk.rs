//! The material that the sheet does not stand for.

use super::flood::Flood;
use super::options::Bulk;
use crate::math::{DVec3, Vec3};
use crate::runtime::{Buffer, Job, Result};
use crate::spatial::{Item, NODES, PointTree, kd_order};
use crate::volume::Scan;

/// A wall stands for the material within this many of its depths, and cells: into the corners of a
/// square edge, and over bumps and fillets.
const REACH: (f32, f32) = (1.5, 2.0);

/// A region of fewer cells than this is a speck, or the tip of something that has a sheet.
const SPECK: usize = 64;

/// The regions that no wall reaches, the largest first, and their share of the material. `walls`
/// has the place and depth of each vertex that is in one.
pub(super) fn bulks(
    job: &Job,
    scan: &Scan,
    flood: &Flood,
    walls: &[(Vec3, f32)],
) -> Result<(Buffer<Bulk>, f64)> {
    let (material, cubes) = (flood.material, flood.material.cubes);
    let mut items =
        job.map(walls.len(), 1 << 14, |id| Item { position: walls[id].0, id: id as u32 })?;
    kd_order(job, &mut items)?;
    let tree = PointTree::new(job, job.collect(items.iter().map(|item| item.position))?)?;
    let mut left = job.filled(cubes.len(), false)?;
    job.for_each(left.chunks_mut(NODES).enumerate(), |(brick, left)| {
        let mut nearest = 0;
        let reaches = |wall: usize, place: &Vec3| {
            let (point, depth) = walls[items[wall].id as usize];
            (point - place).norm() < REACH.0 * depth + REACH.1
        };
        for (node, left) in (brick * NODES..).zip(left).filter(|it| material.holds(it.0)) {
            let place = cubes.place(node);
            *left = walls.is_empty()
                || !reaches(nearest, &place) && {
                    nearest = tree.nearest(&place, nearest).0;
                    !reaches(nearest, &place)
                };
        }
    })?;

    let (mut found, mut region) = (job.buffer::<Bulk>(), job.buffer::<u32>());
    let (mut all, mut bulky, mut steps) = (0usize, 0, 0);
    for first in 0..left.len() {
        job.pulse(first, left.len())?;
        all += usize::from(material.holds(first));
        region.clear();
        region.extend(core::mem::take(&mut left[first]).then_some(first as u32))?;
        let [mut low, mut high] = [f64::INFINITY, f64::NEG_INFINITY].map(DVec3::repeat);
        let (mut deepest, mut next) = ((0.0, DVec3::zeros()), 0);
        while let Some(node) = region.get(next).map(|&node| node as usize) {
            let (point, depth) =
                (DVec3::from(scan.world(&cubes.place(node))), flood.node_depth(node));
            (low, high) = (low.inf(&point), high.sup(&point));
            if depth >= deepest.0 {
                deepest = (depth, point);
            }
            let round = cubes.round(node).into_iter().filter(|it| core::mem::take(&mut left[it.0]));
            region.extend(round.map(|it| it.0 as u32))?;
            job.pulse(steps, cubes.len())?;
            (next, steps) = (next + 1, steps + 1);
        }
        if region.len() >= SPECK {
            bulky += region.len();
            found.push(Bulk {
                position: deepest.1.into(),
                thickness: 2.0 * f64::from(deepest.0) * scan.cell,
                volume: region.len() as f64 * scan.cell * scan.cell * scan.cell,
                bounds: [low, high].map(Into::into),
            })?;
        }
    }
    let key = |bulk: &Bulk| (!bulk.volume.to_bits(), bulk.position.map(f64::to_bits));
    found.sort_unstable_by_key(key);
    Ok((found, bulky as f64 / all.max(1) as f64))
}
