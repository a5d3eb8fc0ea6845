//! Diffusion of the local functions (5.2.3, 5.2.4).
//!
//! Each round smooths the slopes α (5.32), and then solves Lap f = Div α for the offsets β (5.38),
//! both by one Jacobi step that is held back by the points in the support.

use super::operators::Operators;
use super::{Cut, Fit, Support};
use crate::graph::Adjacency;
use crate::math::{Vec3, unit_or_zero};
use crate::runtime::{Buffer, Job, Result};

/// Supports to a work item.
const CHUNK: usize = 1024;

/// Away from the cut, a centre stays this many radii on its side, so that neighbours' planes do
/// not grow back a surface that the cut removed.
const CLEARANCE: f32 = 0.3;

/// How to diffuse.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Diffusion {
    pub rounds: usize,
    /// The mass of points that a support's neighbours weigh as much as, for its slope and for its
    /// offset. These stand for 1/λₙ and 1/λₚ, which depend on the unit and the support's size.
    pub stiffness: (f32, f32),
    /// The angle in radians at which a neighbour's influence is halved; `None` for no anisotropy.
    pub edge_angle: Option<f32>,
}

impl Diffusion {
    /// ψ (5.24), with the fourth power of the angle for its square, so that it tells noise from
    /// an edge more sharply. A support that knows nothing has no influence.
    #[inline]
    fn conductance(&self, own: &Vec3, other: &Vec3) -> f32 {
        match self.edge_angle {
            _ if *other == Vec3::zeros() => 0.0,
            Some(half) if *own != Vec3::zeros() => {
                // θ² from the chord's square: 2% low at a right angle.
                let chord = (own - other).norm_squared();
                let squared = chord * (1.0 + chord * (1.0 / 12.0 + chord / 90.0));
                let ratio = squared / (half * half);
                1.0 / (1.0 + ratio * ratio)
            }
            _ => 1.0,
        }
    }
}

/// The supports of `fits`, with smoothed functions. Those that `cut` finds inconsistent start
/// from nothing and ignore their points.
pub(crate) fn diffuse(
    job: &Job,
    graph: &Adjacency,
    fits: &[Fit],
    cut: Option<&Cut>,
    diffusion: &Diffusion,
) -> Result<Buffer<Support>> {
    let refuted = |index: usize| cut.filter(|cut| !cut.is_consistent(index, &fits[index].support));
    let mass = |index: usize| if refuted(index).is_some() { 0.0 } else { fits[index].mass };
    let mut supports = job.map(fits.len(), CHUNK, |index| {
        let support = fits[index].support;
        refuted(index).map_or(support, |cut| Support {
            slope: Vec3::zeros(),
            offset: cut.sign(index) * CLEARANCE * support.radius,
            ..support
        })
    })?;
    for round in 0..diffusion.rounds {
        let old = &*supports;
        let conductance = |i: usize, j: usize| diffusion.conductance(&old[i].slope, &old[j].slope);
        let operators = Operators::new(job, graph, old, conductance)?;
        let pull = |index: usize, stiffness: f32| {
            let mass = mass(index);
            if mass > 0.0 { mass / (mass + stiffness) } else { 0.0 }
        };
        let slopes = job.map(old.len(), CHUNK, |index| {
            let Some(stencil) = operators.at(index) else { return old[index].slope };
            // Step 1: where no point gives a slope, the field's gradient does.
            let gradient = (round == 0 && fits[index].count == 0 && refuted(index).is_none())
                .then(|| stencil.gradient(|j| old[j].offset));
            let smooth = gradient.flatten().unwrap_or_else(|| {
                old[index].slope + stencil.laplacian(|j| old[j].slope) / stencil.diagonal
            });
            unit_or_zero(
                smooth.lerp(&fits[index].support.slope, pull(index, diffusion.stiffness.0)),
            )
        })?;
        let offsets = job.map(old.len(), CHUNK, |index| {
            let Support { centre, radius, offset, .. } = old[index];
            let Some(stencil) = operators.at(index) else { return offset };
            let residual = stencil.laplacian(|j| old[j].offset) - stencil.divergence(|j| slopes[j]);
            let smooth = offset + residual / stencil.diagonal;
            let fitted = slopes[index].dot(&(centre - fits[index].centroid));
            let offset = smooth + (fitted - smooth) * pull(index, diffusion.stiffness.1);
            match cut.filter(|cut| !cut.borders(index)).map(|cut| cut.sign(index)) {
                Some(sign) => sign * (sign * offset).max(CLEARANCE * radius),
                None => offset,
            }
        })?;
        drop(operators);
        for (support, (&slope, &offset)) in supports.iter_mut().zip(slopes.iter().zip(&offsets)) {
            (support.slope, support.offset) = (slope, offset);
        }
    }
    Ok(supports)
}
