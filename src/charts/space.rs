//! The sphere, the plane and the hyperbolic plane as one geometry.
//!
//! A place is a vector with z² + κ(x² + y²) = 1, where the curvature κ is 1, 0 or -1. In all three,
//! a motion is a matrix, a geodesic is a plane through zero, and a triangle runs counter-clockwise
//! if its determinant is positive.

use nalgebra::{Matrix3, Vector2};

use crate::math::DVec3;

pub(super) type DVec2 = Vector2<f64>;

/// A rigid motion. As a frame, its columns are two tangents and their place.
pub(super) type Motion = Matrix3<f64>;

/// The south pole has no stereographic coordinates, and gets those of a place this near to it.
const POLE: f64 = 1e-15;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Space {
    pub curvature: f64,
}

impl Space {
    pub fn of_genus(genus: usize) -> Self {
        Self { curvature: 1.0 - genus.min(2) as f64 }
    }

    /// The place in the direction of `x`, such as a weighted sum of places.
    #[inline]
    pub fn normalised(self, x: DVec3) -> DVec3 {
        x * (1.0 / libm::sqrt(x.z * x.z + self.curvature * (x.x * x.x + x.y * x.y)))
    }

    /// The squared chord between two places, which is about their squared distance.
    #[inline]
    pub fn gap(self, a: &DVec3, b: &DVec3) -> f64 {
        let d = a - b;
        d.x * d.x + d.y * d.y + self.curvature * d.z * d.z
    }

    /// A motion that takes the origin (0, 0, 1) to `place`.
    #[inline]
    pub fn frame(self, place: &DVec3) -> Motion {
        // The southern half of the sphere is reached from its own pole.
        let flip = 1f64.copysign(place.z);
        let (k, x, y, z) = (self.curvature, place.x, flip * place.y, flip * place.z);
        let s = k / (1.0 + z);
        Motion::from_columns(&[
            DVec3::new(1.0 - s * x * x, -flip * s * x * y, -flip * k * x),
            DVec3::new(-s * x * y, flip * (1.0 - s * y * y), -flip * k * y),
            *place,
        ])
    }

    #[inline]
    pub fn inverse(self, motion: &Motion) -> Motion {
        let (mut back, k) = (motion.transpose(), self.curvature);
        if k == 0.0 {
            back.m13 = -(back.m11 * motion.m13 + back.m12 * motion.m23);
            back.m23 = -(back.m21 * motion.m13 + back.m22 * motion.m23);
        } else {
            (back.m13, back.m23) = (k * back.m13, k * back.m23);
        }
        (back.m31, back.m32) = (k * back.m31, k * back.m32);
        back
    }

    /// The frame whose place has the stereographic coordinates `w`, with tangents along their axes.
    #[inline]
    pub fn frame_at(self, w: &DVec2) -> Motion {
        let t = 2.0 / (1.0 + self.curvature * w.norm_squared());
        let (u, v, s) = (w.x, w.y, self.curvature * t);
        Motion::from_columns(&[
            DVec3::new(1.0 - s * u * u, -s * u * v, -s * u),
            DVec3::new(-s * u * v, 1.0 - s * v * v, -s * v),
            DVec3::new(t * u, t * v, t - 1.0),
        ])
    }

    /// The inverse of [`flatten`].
    #[inline]
    pub fn lift(self, w: &DVec2) -> DVec3 {
        place_of(&self.frame_at(w))
    }
}

#[inline]
pub(super) fn place_of(frame: &Motion) -> DVec3 {
    DVec3::new(frame.m13, frame.m23, frame.m33)
}

/// Stereographic coordinates: the Riemann sphere, the plane at half size, or Poincaré's disc.
#[inline]
pub(super) fn flatten(place: &DVec3) -> DVec2 {
    if place.z >= 0.0 {
        return place.xy() / (1.0 + place.z);
    }
    let across = if place.xy().amax() < POLE { DVec2::new(POLE, 0.0) } else { place.xy() };
    across * ((1.0 - place.z) / across.norm_squared())
}

/// About twice the signed area of a small triangle. Differences keep a tiny one's sign.
#[inline]
pub(super) fn turning([a, b, c]: &[DVec3; 3]) -> f64 {
    (b - a).cross(&(c - a)).dot(a)
}

/// A turn round the origin.
pub(super) fn rotation(angle: f64) -> Motion {
    let (sin, cos) = libm::sincos(angle);
    Motion::new(cos, -sin, 0.0, sin, cos, 0.0, 0.0, 0.0, 1.0)
}

/// `f` of a symmetric 2 by 2 matrix, which acts on its eigenvalues.
pub(super) fn spectral(matrix: &Square, f: impl Fn(f64) -> f64) -> Square {
    let (mean, half) = ((matrix.m11 + matrix.m22) / 2.0, (matrix.m11 - matrix.m22) / 2.0);
    let spread = libm::hypot(half, matrix.m12);
    let (high, low) = (f(mean + spread), f(mean - spread));
    let slope = if spread > 0.0 { (high - low) / (2.0 * spread) } else { 0.0 };
    Square::identity() * ((high + low) / 2.0)
        + Square::new(half, matrix.m12, matrix.m12, -half) * slope
}

pub(super) type Square = nalgebra::Matrix2<f64>;
