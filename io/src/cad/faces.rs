//! The faces that a CAD system gets: whole patches, or nine pieces of each.

use scanfit::{Patch, Spline};

use super::Part;

/// The index of a patch's last control point, along u or v.
const LAST: usize = Spline::KNOTS.len() - Spline::DEGREE - 2;

/// A range of one parameter, as a B-spline of its own.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Stretch {
    /// The first and the last of the patch's control points that it takes.
    pub points: [usize; 2],
    /// Each distinct knot, and how often it counts.
    pub knots: &'static [(f64, usize)],
}

const WHOLE: [Stretch; 1] =
    [Stretch { points: [0, LAST], knots: &[(0.0, 4), (0.25, 3), (0.5, 2), (0.75, 3), (1.0, 4)] }];

/// A cubic passes through a control point at a triple knot, so cutting there changes none.
const SMOOTH: [Stretch; 3] = [
    Stretch { points: [0, 3], knots: &[(0.0, 4), (0.25, 4)] },
    Stretch { points: [3, 8], knots: &[(0.25, 4), (0.5, 2), (0.75, 4)] },
    Stretch { points: [8, LAST], knots: &[(0.75, 4), (1.0, 4)] },
];

impl Stretch {
    pub fn indices(&self) -> std::ops::RangeInclusive<usize> {
        self.points[0]..=self.points[1]
    }

    /// The first and the last value of the parameter.
    pub fn ends(&self) -> [f64; 2] {
        [self.knots[0].0, self.knots[self.knots.len() - 1].0]
    }

    /// The stretch that a patch running the other way has along the same edge.
    pub fn mirrored(&self) -> Self {
        let points = [LAST - self.points[1], LAST - self.points[0]];
        *SMOOTH.iter().find(|other| other.points == points).unwrap_or(self)
    }
}

/// A rectangle of a patch: its stretches along u and along v.
pub(super) type Face = [Stretch; 2];

impl Part<'_> {
    /// The faces of any one patch.
    pub(super) fn faces(&self) -> impl Iterator<Item = Face> + Clone + use<> {
        let stretches: &[Stretch] = if self.smooth_faces { &SMOOTH } else { &WHOLE };
        stretches.iter().flat_map(move |&u| stretches.iter().map(move |&v| [u, v]))
    }
}

/// How many distinct control points a spline has.
pub(super) fn point_count(spline: &Spline) -> usize {
    const INNER: usize = LAST - 1;
    spline.corner_count() + INNER * (spline.edge_count() + INNER * spline.patches().len())
}

/// A control point's number, which is the same in every patch that has it.
pub(super) fn point_number(spline: &Spline, patch: &Patch, [i, j]: [usize; 2]) -> usize {
    const INNER: usize = LAST - 1;
    let (side, step) = match (i, j) {
        (0..LAST, 0) => (0, i),
        (LAST, 0..LAST) => (1, j),
        (1.., LAST) => (2, LAST - i),
        (0, _) => (3, LAST - j),
        _ => {
            let row = spline.edge_count() + INNER * patch.index() + i - 1;
            return spline.corner_count() + INNER * row + j - 1;
        }
    };
    let corners = patch.corners();
    if step == 0 {
        return corners[side] as usize;
    }
    let step = if corners[side] < corners[(side + 1) % 4] { step } else { LAST - step };
    spline.corner_count() + INNER * patch.edges()[side] as usize + step - 1
}
