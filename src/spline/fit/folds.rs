//! A proof that a polynomial piece does not fold.
//!
//! Seen along a direction, a piece's Jacobian is a polynomial, which is positive if all its Bézier
//! coefficients are. Where they are not, the piece is quartered and each part seen along its own
//! normal.

use core::array::from_fn;

use crate::math::DVec3;
use crate::spline::surface::half;

type Bezier = [[DVec3; 4]; 4];

/// How near a piece is to folding.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Strain {
    #[default]
    Easy,
    /// It is pinched or sharply bent, so that a refinement of it might fold.
    Tight,
    /// It may fold, or its normal is at the mercy of rounding in other people's kernels.
    Folded,
}

/// For a piece to be easy, and not to be folded: the times that it may be quartered, and the least
/// coefficient of a part over their mean.
const EASY: (usize, f64) = (1, 0.12);
const UNFOLDED: (usize, f64) = (3, 0.05);

impl Strain {
    pub fn of(piece: &Bezier) -> Self {
        if passes(piece, EASY) {
            Self::Easy
        } else if passes(piece, UNFOLDED) {
            Self::Tight
        } else {
            Self::Folded
        }
    }
}

fn passes(piece: &Bezier, (most_depth, margin): (usize, f64)) -> bool {
    let mut pending = heapless::Vec::<(Bezier, usize), { 3 * UNFOLDED.0 + 1 }>::new();
    pending.extend([(*piece, 0)]);
    while let Some((part, depth)) = pending.pop() {
        if is_upright(&part, margin) {
            continue;
        }
        if depth == most_depth {
            return false;
        }
        pending.extend((0..4).map(|quarter| {
            let rows = part.map(|row| half(row, quarter % 2));
            let columns: Bezier = from_fn(|j| half(rows.map(|row| row[j]), quarter / 2));
            (from_fn(|i| columns.map(|column| column[i])), depth + 1)
        }));
    }
    true
}

fn is_upright(points: &Bezier, margin: f64) -> bool {
    const QUADRATIC: [f64; 3] = [1.0, 2.0, 1.0];
    const CUBIC: [f64; 4] = [1.0, 3.0, 3.0, 1.0];
    const QUINTIC: [f64; 6] = [1.0, 5.0, 10.0, 10.0, 5.0, 1.0];
    let normal = (points[3][3] - points[0][0]).cross(&(points[0][3] - points[3][0]));
    let by_v: [[DVec3; 3]; 4] =
        from_fn(|i| from_fn(|j| (points[i][j + 1] - points[i][j]) * (CUBIC[i] * QUADRATIC[j])));
    let mut sums = [[0.0; 6]; 6];
    for (i, j) in (0..12).map(|k| (k / 4, k % 4)) {
        let turned = normal.cross(&(points[i + 1][j] - points[i][j])) * (QUADRATIC[i] * CUBIC[j]);
        for (k, l) in (0..12).map(|k| (k / 3, k % 3)) {
            sums[i + k][j + l] += turned.dot(&by_v[k][l]);
        }
    }
    let coefficients: [f64; 36] =
        from_fn(|k| sums[k / 6][k % 6] / (QUINTIC[k / 6] * QUINTIC[k % 6]));
    let least = margin * coefficients.iter().sum::<f64>() / 36.0;
    least > 0.0 && coefficients.iter().all(|&coefficient| coefficient > least)
}
