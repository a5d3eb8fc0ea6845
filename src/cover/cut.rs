//! The graph cut that puts each support inside or outside, and finds the inconsistent (5.2.2).
//!
//! An edge costs (|gᵢ(m)| + |gⱼ(m)|)/l at its midpoint m. That is 5.2 if gᵢ = gⱼ, but stays high
//! where the field jumps from one sign to the other, as it does between outliers and the surface,
//! and where 5.2 would cut for nothing. An edge that the functions' own surface crosses is cheaper
//! still. And each cost is multiplied by an area, so that a false surface gains nothing by running
//! through large supports. So a closed part is kept however small it is, and a sheet that the
//! field has to jump round is not.

use super::{Fit, Support};
use crate::graph::{Adjacency, minimum_cut};
use crate::runtime::{Buffer, Job, Result};

/// Supports to a work item.
const CHUNK: usize = 2048;

/// The share of 5.2 that is paid for cutting along the functions' own surface. With all of it, no
/// k both keeps a coarsely sampled part and removes a web; with none, specks of noise stay.
const DISCOUNT: f32 = 0.1;

/// The trust in a support that holds no point. With full trust, a few outliers would be as strong
/// as all the empty space that is nearest to them; with none, that space would have no side.
const HEARSAY: f32 = 0.02;

/// A function whose zero plane is within this many radii of the centre passes between that and
/// a neighbour's. More would mark sound supports; less would leave a false sheet half its weight.
const NEAR: f32 = 0.6;

/// A centre beside the cut may be this many radii on the wrong side: its sign cost the cut little.
const SLACK: f32 = 0.3;

#[derive(Clone, Copy, Default)]
struct Place {
    inside: bool,
    /// Whether a neighbour is on the other side.
    borders: bool,
}

/// The side of each support.
pub(crate) struct Cut(Buffer<Place>);

impl Cut {
    /// Cuts `graph`, which joins the supports of `fits`. `fidelity` is the thesis's k.
    pub fn new(job: &Job, graph: &Adjacency, fits: &[Fit], fidelity: f32) -> Result<Self> {
        let mut capacities = graph.map_arcs(job, |i, j| {
            let (one, other) = (&fits[i].support, &fits[j].support);
            let middle = (one.centre + other.centre) / 2.0;
            let width = one.radius.min(other.radius);
            let height = one.value(&middle).abs() + other.value(&middle).abs();
            let cost = height / (one.centre - other.centre).norm();
            let crosses = (one.offset < 0.0) != (other.offset < 0.0);
            width * width * if crosses { (DISCOUNT * cost).max(cost - 1.0) } else { cost }
        })?;
        // 5.1, with the radius for the length of an edge, and less trust beside a gap.
        let supplies = job.map(fits.len(), CHUNK, |index| {
            let fit = &fits[index];
            let trust = if fit.count == 0 { HEARSAY } else { 1.0 } * fit.confidence();
            -fidelity * trust * fit.support.offset * fit.support.radius
        })?;
        let inside = minimum_cut(job, graph, &mut capacities, &supplies)?;
        drop(capacities);
        let place = |index: usize| Place {
            inside: inside[index],
            borders: graph.neighbours(index).any(|other| inside[other] != inside[index]),
        };
        job.map(fits.len(), CHUNK, place).map(Self)
    }

    /// -1 inside and 1 outside.
    #[inline]
    pub fn sign(&self, index: usize) -> f32 {
        if self.0[index].inside { -1.0 } else { 1.0 }
    }

    /// Whether the cut passes next to the support.
    #[inline]
    pub fn borders(&self, index: usize) -> bool {
        self.0[index].borders
    }

    /// Whether the function has the cut's sign, and claims no surface where the cut has none.
    #[inline]
    pub fn is_consistent(&self, index: usize, support: &Support) -> bool {
        let least = if self.borders(index) { -SLACK } else { NEAR };
        self.sign(index) * support.offset >= least * support.radius
    }
}
