//! Implicit surfaces, and the one contouring that serves them all.

mod brick;
mod contour;
mod cube;
mod dipoles;
mod mend;
mod oriented;
mod reach;
mod stitch;

use crate::math::Vec3;
use crate::spatial::PointTree;

pub(crate) use contour::{Trace, contour};
pub(crate) use mend::without_thin_handles;
pub(crate) use oriented::{Local, OrientedPoints};
pub(crate) use reach::Reach;

/// The value and gradient where nothing is known.
pub(crate) const UNDEFINED: (f32, Vec3) = (f32::NAN, Vec3::new(f32::NAN, f32::NAN, f32::NAN));

/// Where the origin lies in its cell of the contouring grid.
pub(crate) const PHASE: [f32; 3] = brick::Grid::PHASE;

/// A function of position, in a local frame, that is negative inside a surface, positive outside,
/// and NaN where nothing is known.
///
/// A value depends on its point alone, never on the rest of the batch. Evaluation allocates
/// nothing, and is fastest when points that follow each other are close.
pub(crate) trait Implicit: Sync {
    /// Sets a value for each point.
    fn values(&self, points: &[Vec3], values: &mut [f32]);

    /// Sets a value and a gradient for each point.
    fn gradients(&self, points: &[Vec3], values: &mut [f32], gradients: &mut [Vec3]);
}

/// A field that is evaluated from the nearest of its sites.
pub(crate) trait Pointwise: Sync {
    fn sites(&self) -> &PointTree;

    /// The value at `point`, and the gradient if `GRADIENT` asks for it.
    fn at<const GRADIENT: bool>(&self, point: &Vec3, nearest: usize) -> (f32, Vec3);

    /// Visits the index of each of `points` that is finite, and the same there. Each search starts
    /// from the last one's answer.
    #[inline]
    fn along<const GRADIENT: bool>(
        &self,
        points: &[Vec3],
        mut visit: impl FnMut(usize, (f32, Vec3)),
    ) {
        let mut nearest = 0;
        for (index, point) in points.iter().enumerate() {
            let squared;
            (nearest, squared) = self.sites().nearest(point, nearest);
            if squared.is_finite() {
                visit(index, self.at::<GRADIENT>(point, nearest));
            }
        }
    }
}

impl<F: Pointwise> Implicit for F {
    fn values(&self, points: &[Vec3], values: &mut [f32]) {
        values.fill(UNDEFINED.0);
        self.along::<false>(points, |index, found| values[index] = found.0);
    }

    fn gradients(&self, points: &[Vec3], values: &mut [f32], gradients: &mut [Vec3]) {
        values.fill(UNDEFINED.0);
        gradients.fill(UNDEFINED.1);
        self.along::<true>(points, |index, found| (values[index], gradients[index]) = found);
    }
}
