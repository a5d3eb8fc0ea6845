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

    /// The same for a run of points, each search starting from the last one's answer.
    #[inline]
    fn along<const GRADIENT: bool>(&self, points: &[Vec3]) -> impl Iterator<Item = (f32, Vec3)> {
        points.iter().scan(0, |nearest, point| {
            let squared;
            (*nearest, squared) = self.sites().nearest(point, *nearest);
            Some(if squared.is_finite() { self.at::<GRADIENT>(point, *nearest) } else { UNDEFINED })
        })
    }
}

impl<F: Pointwise> Implicit for F {
    fn values(&self, points: &[Vec3], values: &mut [f32]) {
        self.along::<false>(points).zip(values).for_each(|(found, value)| *value = found.0);
    }

    fn gradients(&self, points: &[Vec3], values: &mut [f32], gradients: &mut [Vec3]) {
        for (found, (value, gradient)) in
            self.along::<true>(points).zip(values.iter_mut().zip(gradients))
        {
            (*value, *gradient) = found;
        }
    }
}
