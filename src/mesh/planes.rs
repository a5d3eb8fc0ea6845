//! Sums of squared distances to planes (Garland and Heckbert 1997).

use crate::math::{Vec3, symmetric_times};

/// How strongly a merged vertex is held to its edge, beside its planes. It settles where the vertex
/// goes along a flat or a ridge; much more would round the ridge off.
const ANCHOR: f32 = 4e-3;

/// The planes that a vertex stands for. They are kept relative to it, which `f32` needs.
#[derive(Clone, Copy, Default)]
pub(super) struct Planes {
    pub point: Vec3,
    /// The matrix's diagonal, and its entries xy, yz and zx.
    diagonal: Vec3,
    off: Vec3,
    linear: Vec3,
    constant: f32,
    /// What the sum is divided by.
    pub area: f32,
}

/// [`Planes`] as plain numbers.
pub(super) type Packed = [f32; 14];

impl Planes {
    pub fn none(point: Vec3, area: f32) -> Self {
        Self { point, area, ..Self::default() }
    }

    /// Adds the plane that the vertex is `height` above.
    #[inline]
    pub fn add(&mut self, normal: &Vec3, height: f32, weight: f32) {
        let weighted = normal * weight;
        self.diagonal += weighted.component_mul(normal);
        self.off += weighted.component_mul(&normal.yzx());
        self.linear += weighted * height;
        self.constant += weight * height * height;
    }

    #[inline]
    fn times(&self, d: &Vec3) -> Vec3 {
        symmetric_times(&[self.diagonal, self.off], d)
    }

    /// The weighted mean of the squared distances from `point`.
    #[inline]
    pub fn error(&self, point: &Vec3) -> f32 {
        let d = point - self.point;
        (d.dot(&(self.times(&d) + self.linear * 2.0)) + self.constant) / self.area
    }

    /// The same planes, relative to another point.
    #[inline]
    fn about(&self, point: Vec3) -> Self {
        let d = point - self.point;
        let linear = self.times(&d) + self.linear;
        Self {
            point,
            linear,
            constant: (d.dot(&(linear + self.linear)) + self.constant).max(0.0),
            ..*self
        }
    }

    /// The planes of both, at the point near `anchor` that fits them best.
    #[inline]
    pub fn merged(&self, other: &Self, anchor: Vec3) -> Self {
        let (a, b) = (self.about(anchor), other.about(anchor));
        let sum = Self {
            point: anchor,
            diagonal: a.diagonal + b.diagonal,
            off: a.off + b.off,
            linear: a.linear + b.linear,
            constant: a.constant + b.constant,
            area: a.area + b.area,
        };
        let scale = 1.0 / sum.diagonal.sum();
        let (d, o) = ((sum.diagonal * scale).add_scalar(ANCHOR), sum.off * scale);
        let adjugate = [
            d.yzx().component_mul(&d.zxy()) - o.yzx().component_mul(&o.yzx()),
            o.yzx().component_mul(&o.zxy()) - o.component_mul(&d.zxy()),
        ];
        let determinant = d.x * adjugate[0].x + o.x * adjugate[1].x + o.z * adjugate[1].z;
        let step = symmetric_times(&adjugate, &sum.linear) * (scale / determinant);
        if step.sum().is_finite() { sum.about(anchor - step) } else { sum }
    }

    /// The same, with no more than `error` held against the vertex where it is.
    #[inline]
    pub fn forgiven(self, error: f32) -> Self {
        Self { constant: self.constant.min(error * self.area), ..self }
    }

    /// The mean error at the vertex itself.
    #[inline]
    pub fn own_error(&self) -> f32 {
        self.constant / self.area
    }

    #[inline]
    pub fn pack(&self) -> Packed {
        let Self { point: p, diagonal: d, off: o, linear: l, constant, area } = *self;
        [p.x, p.y, p.z, d.x, d.y, d.z, o.x, o.y, o.z, l.x, l.y, l.z, constant, area]
    }

    #[inline]
    pub fn unpack(numbers: Packed) -> Self {
        let [point, diagonal, off, linear] =
            [0, 3, 6, 9].map(|i| Vec3::new(numbers[i], numbers[i + 1], numbers[i + 2]));
        Self { point, diagonal, off, linear, constant: numbers[12], area: numbers[13] }
    }
}
