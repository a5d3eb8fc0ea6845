//! The distance to the surface on which a field is zero.
//!
//! A field's value only estimates that distance, and well only close by. So a point is taken to
//! the surface along the gradient, and then slid on it for as long as that brings it nearer.

use crate::math::DVec3;
use crate::reconstruct::Field;
use crate::runtime::Vectors;

/// Steps towards the surface, and slides along it. A point near it needs two and none.
const MOST_STEPS: usize = 16;
const MOST_SLIDES: usize = 16;

/// A step this short, in a frame's unit, is the last: the next would be lost in `f32`.
const SETTLED: f64 = 1e-6;

/// A step or slide below this share of the distance changes it by too little to be worth another.
const NEGLIGIBLE: f64 = 3e-3;

fn sample(field: &Field, point: DVec3) -> Option<(f64, DVec3)> {
    let (mut value, mut gradient) = ([0.0], [[0.0; 3]]);
    field.evaluate(&Vectors::new(&[point.into()]), &mut value, Some(&mut gradient)).ok()?;
    let gradient = DVec3::from(gradient[0]);
    // A field is level where it is cut off, and says only that the surface is further.
    let is_known = value[0] == 0.0 || value[0].is_finite() && gradient.norm() > 0.0;
    is_known.then_some((value[0], gradient))
}

/// Where the gradient leads from `point` moved by `offset`: the offset, in the frame's unit, and
/// the normal there.
fn land(field: &Field, point: DVec3, mut offset: DVec3) -> Option<(DVec3, DVec3)> {
    for _ in 0..MOST_STEPS {
        let (value, gradient) = sample(field, point + offset * field.scale())?;
        let normal = gradient.try_normalize(0.0).unwrap_or_default();
        let step = if value == 0.0 { 0.0 } else { value / field.scale() / gradient.norm() };
        offset -= normal * step;
        if step.abs() <= SETTLED.max(NEGLIGIBLE * offset.norm()) {
            return Some((offset, normal));
        }
    }
    None
}

/// The signed distance, or NaN if the field does not lead from `point` to its surface.
pub(super) fn distance(field: &Field, point: DVec3) -> f64 {
    let Some((value, _)) = sample(field, point) else { return f64::NAN };
    if field.is_unsigned() {
        return value;
    }
    let Some((mut offset, mut normal)) = land(field, point, DVec3::zeros()) else {
        return f64::NAN;
    };
    let mut stride = 1.0;
    for _ in 0..MOST_SLIDES {
        let slide = (normal * normal.dot(&offset) - offset) * stride;
        if slide.norm() <= SETTLED.max(NEGLIGIBLE * offset.norm()) {
            break;
        }
        match land(field, point, offset + slide).filter(|next| next.0.norm() < offset.norm()) {
            Some(nearer) => (offset, normal) = nearer,
            None => stride /= 2.0,
        }
    }
    (offset.norm() * field.scale()).copysign(value)
}
