//! How finely each patch must be cut for its triangles to stay within a chord tolerance.
//!
//! Over steps h and k in the parameters, linear interpolation is off by at most
//! (h² |Suu| + 2 h k |Suv| + k² |Svv|) / 8 (Filip, Magedson and Markot 1986). What of that lies in
//! the tangent plane only slides a point along the surface, so here it counts no more than the
//! normal's turn over one step lets it, and a flat patch takes few triangles.

use fearless_simd::Fallback;

use super::net::{PackedNet, SPANS, on_side, span_of};
use crate::math::DVec3;

/// Samples along each side of a piece. Its second derivatives are cubic at most, so that with
/// five, [`MARGIN`] covers what lies between.
const SAMPLES: usize = 5;
const MARGIN: f64 = 1.1;

/// The most steps to a span. It only keeps the counts from overflowing before they are refused.
const MOST_STEPS: f64 = 1e6;

/// Into how many equal steps each span is cut.
pub(super) type Steps = [u32; SPANS];

/// The largest of a piece's second derivatives by uu, uv and vv, in its own parameters.
#[derive(Default)]
struct Bend {
    normal: [f64; 3],
    whole: [f64; 3],
    /// How fast the normal turns along u and along v.
    turn: [f64; 2],
}

impl Bend {
    fn of(net: &PackedNet, spans: [usize; 2]) -> Self {
        const WIDTH: f64 = 1.0 / SPANS as f64;
        const LAST: f64 = (SAMPLES - 1) as f64;
        let mut bend = Self::default();
        let mut normals = [[DVec3::zeros(); SAMPLES]; SAMPLES];
        for (i, j) in (0..SAMPLES * SAMPLES).map(|index| (index / SAMPLES, index % SAMPLES)) {
            let at =
                [(0, i), (1, j)].map(|(axis, k)| (spans[axis] as f64 + k as f64 / LAST) * WIDTH);
            let jet = net.jet_of_piece::<_, true>(Fallback::new(), spans, at);
            normals[i][j] = jet.normal();
            for (which, second) in [jet.duu, jet.duv, jet.dvv].into_iter().enumerate() {
                let second = second * (MARGIN * WIDTH * WIDTH);
                bend.normal[which] = bend.normal[which].max(second.dot(&normals[i][j]).abs());
                bend.whole[which] = bend.whole[which].max(second.norm());
            }
            let before = [normals[i.saturating_sub(1)][j], normals[i][j.saturating_sub(1)]];
            for (turn, before) in bend.turn.iter_mut().zip(before) {
                *turn = turn.max((normals[i][j] - before).norm() * LAST);
            }
        }
        bend
    }

    /// The steps along u and v that keep the error within `tolerance`.
    fn steps(&self, tolerance: f64) -> [u32; 2] {
        let mut steps = [1.0; 2];
        loop {
            let [h, k] = steps.map(|steps: f64| 1.0 / steps);
            let tilt = (self.turn[0] * h + self.turn[1] * k).min(1.0);
            let [uu, uv, vv] = [0, 1, 2].map(|which| {
                (self.normal[which] + tilt * self.whole[which]).min(self.whole[which])
            });
            let shares = [h * (uu * h + uv * k), k * (vv * k + uv * h)];
            let axis = usize::from(shares[1] > shares[0]);
            if shares[0] + shares[1] <= 8.0 * tolerance || steps[axis] >= MOST_STEPS {
                return steps.map(|steps| steps as u32);
            }
            steps[axis] += libm::ceil(steps[axis] / 32.0);
        }
    }
}

/// The steps of a patch's grid along u and along v.
pub(super) fn grid_steps(net: &PackedNet, tolerance: f64) -> [Steps; 2] {
    let mut grid = [[1; SPANS]; 2];
    for spans in (0..SPANS * SPANS).map(|index| [index / SPANS, index % SPANS]) {
        for (axis, steps) in Bend::of(net, spans).steps(tolerance).into_iter().enumerate() {
            grid[axis][spans[axis]] = grid[axis][spans[axis]].max(steps);
        }
    }
    grid
}

/// The steps along a side that keep its chords within `tolerance`, in whatever direction it
/// bends: on a boundary there is no surface to slide along.
pub(super) fn boundary_steps(net: &PackedNet, side: usize, tolerance: f64) -> Steps {
    core::array::from_fn(|span| {
        let middle = on_side(side, (span as f64 + 0.5) / SPANS as f64);
        // A cubic's second derivative is largest at an end.
        let [first, last] = [span, span + 1].map(|knot| {
            let at = on_side(side, knot as f64 / SPANS as f64);
            let jet = net.jet_of_piece::<_, true>(Fallback::new(), middle.map(span_of), at);
            [jet.duu, jet.dvv][side % 2].norm() / (SPANS * SPANS) as f64
        });
        libm::ceil(libm::sqrt(first.max(last) / (8.0 * tolerance))).clamp(1.0, MOST_STEPS) as u32
    })
}
