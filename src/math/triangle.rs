//! Measures of one triangle.

use super::{Bounds, Vec3};

/// Three corners, counter-clockwise seen from outside.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Triangle(pub [Vec3; 3]);

impl Triangle {
    /// The normal, as long as twice the area.
    #[inline]
    pub fn area_vector(&self) -> Vec3 {
        let [a, b, c] = self.0;
        (b - a).cross(&(c - a))
    }

    #[inline]
    pub fn centroid(&self) -> Vec3 {
        (self.0[0] + self.0[1] + self.0[2]) / 3.0
    }

    #[inline]
    pub fn bounds(&self) -> Bounds {
        Bounds::of(self.0)
    }

    #[inline]
    fn sides_squared(&self) -> [f32; 3] {
        let [a, b, c] = self.0;
        [(b - a).norm_squared(), (c - b).norm_squared(), (a - c).norm_squared()]
    }

    /// The radius of the inscribed circle.
    #[inline]
    pub fn inradius(&self) -> f32 {
        self.area_vector().norm() / self.sides_squared().map(libm::sqrtf).iter().sum::<f32>()
    }

    /// 1 if equilateral, falling to 0 for a sliver.
    #[inline]
    pub fn quality(&self) -> f32 {
        const TWICE_ROOT_3: f32 = 3.464_101_6;
        TWICE_ROOT_3 * self.area_vector().norm() / self.sides_squared().iter().sum::<f32>()
    }

    /// The point of the triangle that is closest to `point`.
    pub fn closest(&self, point: &Vec3) -> Vec3 {
        let normal = self.area_vector();
        let mut best: Option<Vec3> = None;
        for side in 0..3 {
            let (start, along) = (self.0[side], self.0[(side + 1) % 3] - self.0[side]);
            if along.cross(&(point - start)).dot(&normal) <= 0.0 {
                let t = along.dot(&(point - start)) / along.norm_squared().max(f32::MIN_POSITIVE);
                let foot = start + along * t.clamp(0.0, 1.0);
                if best.is_none_or(|best| {
                    (foot - point).norm_squared() < (best - point).norm_squared()
                }) {
                    best = Some(foot);
                }
            }
        }
        best.unwrap_or_else(|| {
            let normal = super::unit_or_zero(normal / normal.amax());
            point - normal * normal.dot(&(point - self.0[0]))
        })
    }
}
