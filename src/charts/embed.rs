//! Laying a closed net on its domain, one to one (6).
//!
//! The net is collapsed to a tetrahedron, or to a few vertices for each handle, which are easy to
//! place. The collapses are then undone, with relaxation on every level. No step folds a face.

use core::f64::consts::PI;

use super::domain::{Domain, LONGEST_EDGE};
use super::loops::{cut_open, unfold};
use super::net::{Net, State, Vertex};
use super::relax::Relaxation;
use super::space::turning;
use crate::math::DVec3;
use crate::runtime::{Buffer, Error, Job, Result};

/// Vertices that are kept for each handle. With fewer the loops would not be the short ones.
const FOR_A_HANDLE: usize = 80;

/// What a round of collapses may do: the share of the edges that it looks at, and the least quality
/// that it leaves. It goes on to the next rule whenever few edges pass.
const RULES: [(f32, f32); 4] = [(0.3, 0.3), (0.5, 0.1), (1.0, 0.01), (1.0, -1.0)];

/// The vertices grow by this factor from one level to the next.
const GROWTH: f32 = 1.4;

/// The most moves on each level, in all and for each vertex of the whole net, as long as that makes
/// neither fewer nor more sweeps than these.
const MOVES: (usize, usize) = (40_000, 8);
const SWEEPS: (usize, usize) = (2, 100);

/// The distortion above which a face is strained: that of a stretch by 2.6.
const STRAINED: f64 = 1.5;

/// The scale, over the mean one, below which the map would rather distort angles than shrink. More
/// bends the charts on long shafts; much less leaves too few digits at the ends of limbs.
const LEAST_SCALE: f64 = 2e-4;

/// With fewer vertices than this, areas count for more than angles. Large faces seem distorted on a
/// sphere, and a coarse net would escape that by huddling together.
const HUDDLE: f64 = 30.0;

/// Gives each vertex of a connected net its place in the polygon, and splits edges that are long there.
pub(super) fn embed(job: &Job, net: &mut Net) -> Result<Domain> {
    let (genus, area) = (net.genus(), f64::from(net.area()));
    let mut collapses = collapse_to(job, net, (FOR_A_HANDLE * genus).max(4))?;
    let mut living = job.collect(net.living())?;
    let domain = if genus == 0 { Domain::new(job, job.buffer())? } else { cut_open(job, net)? };
    let mut relaxation = Relaxation::new(job, &domain)?;
    if genus == 0 {
        place_tetrahedron(net, &living, &relaxation);
    } else {
        unfold(job, net, &relaxation)?;
    }

    let room = if genus == 1 { 4.0 } else { 4.0 * PI * genus.abs_diff(1) as f64 };
    let (total, mut moves) = (net.vertices.len(), 0);
    let budget = MOVES.0.min(MOVES.1 * total);
    loop {
        let coarseness = HUDDLE / living.len() as f64;
        let least_scale = LEAST_SCALE.max(coarseness * coarseness.min(1.0));
        relaxation.least_scale = least_scale * libm::sqrt(room / area);
        if genus == 1 {
            relaxation.fit_periods(net);
        }
        job.sort(&mut living)?;
        let mut sweep = |vertices: &[usize], fewest: usize| {
            let mut strained = job.with_capacity(vertices.len())?;
            for _ in 0..(budget / vertices.len().max(1)).clamp(fewest, SWEEPS.1) {
                strained.clear();
                for &vertex in vertices {
                    if relaxation.relax(net, vertex)? > STRAINED {
                        strained.push_within(vertex);
                    }
                    moves += 1;
                    if moves % (1 << 13) == 0 {
                        job.progress(living.len(), total)?;
                    }
                }
            }
            Ok(strained)
        };
        // A limb shrinks only slowly, so it gets sweeps of its own.
        let strained = sweep(&living, SWEEPS.0)?;
        sweep(&strained, 4 * SWEEPS.0)?;
        if collapses.is_empty() {
            break;
        }
        for step in 0..(living.len() as f32 * (GROWTH - 1.0)) as usize + 1 {
            let Some(edge) = collapses.pop().map(|edge| edge as usize) else { break };
            relaxation.restore(net, edge)?;
            let (new, old) = (net.from(edge), net.to(edge));
            [new, old, new]
                .into_iter()
                .try_for_each(|vertex| relaxation.relax(net, vertex).map(drop))?;
            living.push(new)?;
            job.pulse(16 * step + 15, 16 * total)?;
        }
    }
    if genus == 1 {
        relaxation.square_periods(net);
    }
    shorten_edges(job, net, &relaxation)?;
    if let Some(corner) = domain.corners.first() {
        net.vertices.iter_mut().for_each(|it| it.place = domain.home(&(corner * it.place)));
    }
    if !net.faces().all(|face| turning(&net.places(&domain, net.corners(face))) > 0.0) {
        return Err(Error::Unsound("the surface is too long and thin to be laid on its domain"));
    }
    Ok(domain)
}

/// Collapses edges until `fewest` vertices are left or no more can go. Returns them in order.
fn collapse_to(job: &Job, net: &mut Net, fewest: usize) -> Result<Buffer<u32>> {
    let (mut collapses, mut rule) = (job.with_capacity(net.vertices.len())?, 0);
    loop {
        let left = net.vertices.len() - collapses.len();
        let Some(&(share, quality)) = RULES.get(rule).filter(|_| left > fewest) else {
            return Ok(collapses);
        };
        let count =
            net.coarsen(job, (share, left - fewest), &|_, _, left| left >= quality, &mut |edge| {
                collapses.push(edge as u32)
            })?;
        let is_enough = 16 * count >= left || (count > 0 && rule + 1 == RULES.len());
        rule = if is_enough { rule.saturating_sub(1) } else { rule + 1 };
    }
}

/// Every sphere's net collapses to four vertices. None is put on a pole.
fn place_tetrahedron(net: &mut Net, vertices: &[usize], relaxation: &Relaxation) {
    let corners = [[1.0, 1.0, 1.0], [1.0, -1.0, -1.0], [-1.0, 1.0, -1.0], [-1.0, -1.0, 1.0]];
    for (&vertex, corner) in vertices.iter().zip(corners) {
        net.vertices[vertex].place = DVec3::from(corner).normalize();
    }
    if !net.faces().all(|face| relaxation.is_upright(net, face)) {
        vertices.iter().for_each(|&vertex| net.vertices[vertex].place *= -1.0);
    }
}

/// Afterwards an edge leads to the nearest copy of its end, and needs no deck.
fn shorten_edges(job: &Job, net: &mut Net, relaxation: &Relaxation) -> Result<()> {
    let ends =
        |net: &Net, edge| (net.vertices[net.from(edge)].place, relaxation.far_end(net, edge));
    let pick = |net: &Net, face: usize| {
        let gap = |edge| (edge, relaxation.space.gap(&ends(net, edge).0, &ends(net, edge).1));
        let (edge, gap) = (3 * face..3 * face + 3).map(gap).max_by(|a, b| a.1.total_cmp(&b.1))?;
        (gap > LONGEST_EDGE * LONGEST_EDGE / 2.0).then_some(edge)
    };
    net.states.fill(State::Fresh);
    net.refine(job, None, &pick, &|net, edge| {
        let (start, end) = ends(net, edge);
        Vertex { place: relaxation.space.normalised(start + end), ..net.middle(None, edge) }
    })
}
