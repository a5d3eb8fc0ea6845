//! Cutting false handles off a seed, the thinnest first, until it has the stated genus.

use super::net::{NONE, Net};
use super::paths::Paths;
use crate::math::Vec3;
use crate::mesh::{Mesh, Stars, signatures};
use crate::runtime::{Buffer, Error, Job, Result};

/// In girths of a cut: how far from it a stump is removed, and the rim at which the body begins.
const STUMP: (f32, f32) = (3.0, 2.5);

/// Times that each cap and its rim are smoothed.
const ROUNDINGS: usize = 2;

/// Removes a handle of a connected, closed mesh that is less than `longest` round: a strut goes, and
/// a tunnel is filled.
pub(super) fn cut_thinnest(job: &Job, mesh: &mut Mesh, longest: f32) -> Result<()> {
    let net = Net::new(job, mesh)?;
    let path = shortest_loop(job, mesh, &net, longest)?;
    if path.is_empty() {
        return Err(Error::NoSurface(
            "the points show more handles than the stated genus, and those are too thick to be \
             false; state a higher genus, or none",
        ));
    }
    // The faces on the left of the path get copies of its vertices, and each side a cap.
    let first = mesh.points.len() as u32;
    let caps = [0, 1].map(|cap| first + path.len() as u32 + cap);
    let centre =
        path.iter().map(|&edge| net.point(net.from(edge))).sum::<Vec3>() / path.len() as f32;
    for (index, &edge) in path.iter().enumerate() {
        let (mut spoke, last) = (edge, net.twin(path[(index + path.len() - 1) % path.len()]));
        let copies = [index, (index + 1) % path.len()].map(|index| first + index as u32);
        while spoke != last {
            mesh.faces.as_flattened_mut()[spoke] = copies[0];
            spoke = net.turn(spoke);
        }
        mesh.points.push(net.point(net.from(edge)))?;
        let ends = [net.from(edge), net.to(edge)].map(|end| end as u32);
        mesh.faces.extend([[copies[1], copies[0], caps[0]], [ends[0], ends[1], caps[1]]])?;
    }
    mesh.points.extend([centre; 2])?;

    let girth: f32 = path.iter().map(|&edge| net.length(edge)).sum();
    let (mut net, caps) = (Net::new(job, mesh)?, caps.map(|cap| cap as usize));
    retreat(job, &mut net, caps, girth)?;
    retreat(job, &mut net, [caps[1], caps[0]], girth)?;
    let mut rims = job.collect(caps)?;
    net.widen(job, &mut rims, 1)?;
    for &vertex in (0..ROUNDINGS).flat_map(|_| caps.iter().chain(&rims)) {
        let sum: Vec3 = net.neighbours(vertex).map(|other| net.point(other)).sum();
        net.vertices[vertex].point = sum / net.spokes(vertex).count() as f32;
    }
    net.compact(job)?;
    net.to_mesh(job, mesh.frame).map(|cut| *mesh = cut)
}

/// Merges a stump into its cap, keeping the cap's rim as short as it can, until the stump widens into
/// the body. Charts would crumple on a stump that stayed, and smoothing would draw it into a needle.
fn retreat(job: &Job, net: &mut Net, [cap, other]: [usize; 2], girth: f32) -> Result<()> {
    let (centre, mut rim) = (net.point(cap), girth);
    for step in 0..net.vertices.len() {
        let growth = |edge: usize| {
            let [gone, right, _, left] = net.quad(edge).map(|vertex| net.point(vertex));
            let side = |[[_, a, b], _]: [[usize; 3]; 2]| (net.point(a) - net.point(b)).norm();
            net.changes(edge).map(side).sum::<f32>() - (right - gone).norm() - (left - gone).norm()
        };
        let may_go = |&edge: &usize| {
            (net.point(net.from(edge)) - centre).norm() < STUMP.0 * girth
                && net.neighbours(net.from(edge)).all(|near| near != other)
                && net.can_collapse(edge)
        };
        let inward = net.spokes(cap).map(|spoke| net.twin(spoke)).filter(may_go);
        match inward.map(|edge| (growth(edge), edge)).min_by(|a, b| a.0.total_cmp(&b.0)) {
            Some((growth, edge)) if rim + growth < STUMP.1 * girth => {
                rim += growth;
                net.collapse(edge);
            }
            _ => break,
        }
        job.pulse(step, net.vertices.len())?;
    }
    Ok(())
}

/// The edges, in order, of the shortest closed path that does not part the surface. Empty if none is
/// shorter than `longest`.
fn shortest_loop(job: &Job, mesh: &Mesh, net: &Net, mut longest: f32) -> Result<Buffer<usize>> {
    let words = signatures(job, mesh, &Stars::new(job, mesh.points.len(), &mesh.faces)?)?;
    let (mut paths, mut sums) = (Paths::new(job, net)?, job.filled(net.vertices.len(), 0)?);
    let (mut path, mut steps) = (job.buffer(), 0);
    // Every such path has an edge with a signature.
    for root in net.pairs().filter(|&edge| words[edge] != 0).map(|edge| net.from(edge)) {
        paths.start(&[root])?;
        let mut closing = None;
        while let Some(vertex) = paths.step(net)? {
            let visit = paths.visits[vertex];
            if 2.0 * visit.distance > longest {
                break;
            }
            sums[vertex] = match visit.entry {
                NONE => 0,
                entry => sums[net.from(entry as usize)] ^ words[entry as usize],
            };
            for edge in net.spokes(vertex) {
                let (other, sum) = (paths.visits[net.to(edge)], sums[net.to(edge)]);
                let length = visit.distance + net.length(edge) + other.distance;
                if other.is_settled && sums[vertex] ^ words[edge] != sum && length < longest {
                    (longest, closing) = (length, Some(edge));
                }
            }
            steps = (steps + 1) % (1 << 20);
            job.pulse(steps, 1 << 20)?;
        }
        if let Some(edge) = closing {
            let [mut there, mut back] = [job.buffer(), job.buffer()];
            there.extend(paths.back_from(net, net.from(edge)))?;
            back.extend(paths.back_from(net, net.to(edge)))?;
            while !there.is_empty() && there.last() == back.last() {
                there.pop();
                back.pop();
            }
            path.clear();
            path.extend(there.iter().rev().copied().chain([edge]))?;
            path.extend(back.iter().map(|&edge| net.twin(edge)))?;
        }
    }
    Ok(path)
}
