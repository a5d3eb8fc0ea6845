//! A first embedding of a coarse net with handles (6): a system of loops, and relaxation.
//!
//! The greedy system of Erickson and Whittlesey (2005) cuts the net open into a polygon, which says
//! how the domain is glued and which edges cross its sides. With every vertex at the mean of its
//! neighbours, no face is then folded (Colin de Verdière 1991).

use super::domain::Domain;
use super::net::{NONE, Net, next};
use super::paths::Paths;
use super::relax::Relaxation;
use crate::graph::DisjointSets;
use crate::math::{DVec3, ordered, survey};
use crate::runtime::{Buffer, Error, Job, Result};

/// One vertex in so many is tried as the base point, up to so many in all. Short loops give a map with
/// little twist.
const BASES: (usize, usize) = (6, 48);

/// Sweeps of relaxation: between two looks at the faces, and in all.
const SWEEPS: (usize, usize) = (100, 20_000);

/// What an edge is to the system of loops.
#[derive(Clone, Copy, PartialEq)]
enum Role {
    Inner,
    /// On a shortest path from the base.
    Path,
    /// It closes a loop, and so is a side of the polygon.
    Side,
}

/// Gives each edge its deck: 4n times the corner of the polygon that it leaves, plus the one that it
/// reaches. Returns the domain.
pub(super) fn cut_open(job: &Job, net: &mut Net) -> Result<Domain> {
    let (living, mut paths) = (job.collect(net.living())?, Paths::new(job, net)?);
    let mut best = (job.buffer(), f32::INFINITY);
    for base in survey(living.len(), living.len().div_ceil(BASES.0).min(BASES.1)) {
        let system = greedy_system(job, net, &mut paths, living[base])?;
        if best.0.is_empty() || system.1 < best.1 {
            best = system;
        }
        job.progress(base, living.len())?;
    }
    let roles = best.0;

    // Once round the rim of the disc that the cuts leave.
    let first = roles.iter().position(|&role| role == Role::Side).unwrap_or(0);
    let count = roles.iter().filter(|&&role| role == Role::Side).count();
    let (mut corners, mut sides) = (job.filled(roles.len(), 0)?, job.with_capacity(count)?);
    let mut edge = first;
    loop {
        corners[edge] = sides.len() % count;
        if roles[edge] == Role::Side {
            sides.push_within(edge);
        }
        edge = next(if roles[edge] == Role::Inner { net.twin(edge) } else { edge });
        if edge == first {
            break;
        }
    }
    for edge in 0..corners.len() {
        let (from, to) = (corners[edge], corners[next(edge)]);
        net.edges[edge].deck = if from == to { 0 } else { (count * from + to) as u16 };
    }
    Domain::new(job, job.collect(sides.iter().map(|&side| corners[net.twin(side)] as u8))?)
}

/// The role of each edge, and the length of all the loops.
fn greedy_system(
    job: &Job,
    net: &Net,
    paths: &mut Paths,
    base: usize,
) -> Result<(Buffer<Role>, f32)> {
    let mut roles = job.filled(net.edges.len(), Role::Inner)?;
    paths.start(&[base])?;
    while let Some(vertex) = paths.step(net)? {
        let entry = paths.visits[vertex].entry;
        if entry != NONE {
            (roles[entry as usize], roles[net.twin(entry as usize)]) = (Role::Path, Role::Path);
        }
    }
    let length = |edge: usize| {
        let [a, b] = [net.from(edge), net.to(edge)].map(|end| paths.visits[end].distance);
        a + b + net.length(edge)
    };
    let others = net.pairs().filter(|&edge| roles[edge] == Role::Inner);
    let mut order = job.collect(others.map(|edge| (!ordered(length(edge)), edge)))?;
    job.sort(&mut order)?;
    // The faces are joined across the edges of the longest loops, which leaves the shortest.
    let (mut faces, mut total) = (DisjointSets::new(job, net.states.len())?, 0.0);
    for &(_, edge) in &order {
        if !faces.join(edge / 3, net.twin(edge) / 3) {
            (roles[edge], roles[net.twin(edge)]) = (Role::Side, Role::Side);
            total += length(edge);
        }
    }
    Ok((roles, total))
}

/// Spreads the vertices out from the base until no face is folded.
pub(super) fn unfold(job: &Job, net: &mut Net, relaxation: &Relaxation) -> Result<()> {
    let living = job.collect(net.living())?;
    living.iter().for_each(|&vertex| net.vertices[vertex].place = DVec3::z());
    for sweep in 1..=SWEEPS.1 {
        for &vertex in &living {
            let sum = net.spokes(vertex).map(|edge| relaxation.far_end(net, edge)).sum();
            net.vertices[vertex].place = relaxation.space.normalised(sum);
        }
        if sweep.is_multiple_of(SWEEPS.0) {
            if net.faces().all(|face| relaxation.is_upright(net, face)) {
                return Ok(());
            }
            job.progress(sweep, SWEEPS.1)?;
        }
    }
    Err(Error::Unsound("the surface could not be laid on its domain without folds"))
}
