//! A proof that a polynomial piece does not fold.
//!
//! Seen along a direction, a piece's Jacobian is a polynomial, which is positive if all its Bézier
//! coefficients are. Where they are not, the piece is quartered and each part seen along its own
//! normal.

use core::array::from_fn;

use crate::math::DVec3;
use crate::spline::surface::half;

type Bezier = [[DVec3; 4]; 4];

/// Times that a piece may be quartered. A part that still turns by a right angle counts as folded.
const DEPTH: usize = 2;

/// The least coefficient over their mean. Below it, the normal is at the mercy of rounding in
/// other people's kernels; a flat piece at valence 7 has about 0.3.
const MARGIN: f64 = 0.03;

/// Whether the piece may fold, or comes close to it.
pub(super) fn may_fold(piece: &Bezier) -> bool {
    let mut pending = heapless::Vec::<(Bezier, usize), { 3 * DEPTH + 1 }>::new();
    pending.extend([(*piece, 0)]);
    while let Some((part, depth)) = pending.pop() {
        if is_upright(&part) {
            continue;
        }
        if depth == DEPTH {
            return true;
        }
        pending.extend((0..4).map(|quarter| {
            let rows = part.map(|row| half(row, quarter % 2));
            let columns: Bezier = from_fn(|j| half(rows.map(|row| row[j]), quarter / 2));
            (from_fn(|i| columns.map(|column| column[i])), depth + 1)
        }));
    }
    false
}

fn is_upright(points: &Bezier) -> bool {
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
    let least = MARGIN * coefficients.iter().sum::<f64>() / 36.0;
    least > 0.0 && coefficients.iter().all(|&coefficient| coefficient > least)
}
