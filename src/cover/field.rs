//! The finished cover as a field.

use super::Blend;
use crate::field::Implicit;
use crate::math::{Bounds, Vec3, unit_or_zero};

/// The partition of unity, which is undefined outside its supports unless it has a lid.
pub(crate) struct CoverField {
    pub blend: Blend,
    /// A covered box that closes the surface off where it would leave.
    pub lid: Option<Bounds>,
}

impl CoverField {
    #[inline]
    pub fn value(&self, point: &Vec3) -> f32 {
        self.at(point, |point| (self.blend.value(point), Vec3::zeros())).0
    }

    #[inline]
    fn at(&self, point: &Vec3, blend: impl Fn(&Vec3) -> (f32, Vec3)) -> (f32, Vec3) {
        let Some(lid) = self.lid.filter(|_| point.iter().all(|part| part.is_finite())) else {
            return blend(point);
        };
        let foot = point.sup(&lid.min).inf(&lid.max);
        let ((value, gradient), beyond) = (blend(&foot), point - foot);
        match lid.excess(&foot) {
            _ if beyond != Vec3::zeros() => {
                let along =
                    |slope: f32, out: f32| if out == 0.0 && value > 0.0 { slope } else { 0.0 };
                (
                    value.max(0.0) + beyond.norm(),
                    gradient.zip_map(&beyond, along) + unit_or_zero(beyond),
                )
            }
            excess if excess > value => {
                let axis = (lid.min - point).sup(&(point - lid.max)).imax();
                (excess, Vec3::ith(axis, 1f32.copysign(point[axis] - lid.centre()[axis])))
            }
            _ => (value, gradient),
        }
    }
}

impl Implicit for CoverField {
    fn values(&self, points: &[Vec3], values: &mut [f32]) {
        points.iter().zip(values).for_each(|(point, value)| *value = self.value(point));
    }

    fn gradients(&self, points: &[Vec3], values: &mut [f32], gradients: &mut [Vec3]) {
        for ((point, value), gradient) in points.iter().zip(values).zip(gradients) {
            (*value, *gradient) = self.at(point, |point| self.blend.gradient(point));
        }
    }
}
