//! Implicit surfaces, and the one contouring that serves them all.

mod brick;
mod contour;
mod cube;
mod stitch;

use crate::math::Vec3;

pub(crate) use contour::contour;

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
