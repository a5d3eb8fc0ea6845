//! A spherical support, its linear function and its weight (3.2 to 3.4).

use fearless_simd::{Simd, f32x16, prelude::*};

use crate::math::{Bounds, Vec3};
use crate::spatial::WIDTH;

/// A ball, and the function g(x) = α·(x - c) + β that holds in it.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Support {
    /// c
    pub centre: Vec3,
    /// r
    pub radius: f32,
    /// α: of unit length, or zero if the support knows nothing.
    pub slope: Vec3,
    /// β
    pub offset: f32,
}

impl Support {
    #[inline]
    pub fn value(&self, point: &Vec3) -> f32 {
        self.slope.dot(&(point - self.centre)) + self.offset
    }

    #[inline]
    pub fn bounds(&self) -> Bounds {
        Bounds::point(self.centre).padded(self.radius)
    }
}

/// Sixteen vectors, axis by axis.
pub(super) type Rows = [[f32; WIDTH]; 3];

/// The same in vector registers.
#[derive(Clone, Copy)]
pub(super) struct Lanes<S: Simd>(pub [f32x16<S>; 3]);

impl<S: Simd> Lanes<S> {
    #[inline(always)]
    pub fn zeros(simd: S) -> Self {
        Self([f32x16::splat(simd, 0.0); 3])
    }

    #[inline(always)]
    pub fn splat(simd: S, v: &Vec3) -> Self {
        Self([f32x16::splat(simd, v.x), f32x16::splat(simd, v.y), f32x16::splat(simd, v.z)])
    }

    #[inline(always)]
    pub fn load(simd: S, [x, y, z]: &Rows) -> Self {
        Self([
            f32x16::load_array_ref(simd, x),
            f32x16::load_array_ref(simd, y),
            f32x16::load_array_ref(simd, z),
        ])
    }

    #[inline(always)]
    pub fn minus(self, Self([x, y, z]): Self) -> Self {
        Self([self.0[0] - x, self.0[1] - y, self.0[2] - z])
    }

    #[inline(always)]
    pub fn dot(self, Self([x, y, z]): Self) -> f32x16<S> {
        self.0[0] * x + self.0[1] * y + self.0[2] * z
    }

    #[inline(always)]
    pub fn add_scaled(&mut self, Self([x, y, z]): Self, factor: f32x16<S>) {
        self.0 = [self.0[0] + x * factor, self.0[1] + y * factor, self.0[2] + z * factor];
    }

    #[inline(always)]
    pub fn total(self) -> Vec3 {
        Vec3::new(total(self.0[0]), total(self.0[1]), total(self.0[2]))
    }
}

/// The sum of the lanes, in an order that is the same for every instruction set.
#[inline(always)]
pub(super) fn total<S: Simd>(lanes: f32x16<S>) -> f32 {
    let all = lanes.to_array();
    let [a, b, c, d]: [f32; 4] =
        core::array::from_fn(|i| (all[i] + all[i + 8]) + (all[i + 4] + all[i + 12]));
    (a + c) + (b + d)
}

/// The spline's argument at the rim of a support.
pub(super) const RIM: f32 = 1.5;

/// The quadratic B-spline b₂ (3.4) and its derivative, at `RIM` times distance over radius.
#[inline(always)]
pub(super) fn spline<S: Simd>(at: f32x16<S>) -> (f32x16<S>, f32x16<S>) {
    let (outer, inner) = ((-at + RIM).max(0.0), (-at + 0.5).max(0.0));
    (outer * outer * 0.5 - inner * inner * 1.5, inner * 3.0 - outer)
}

/// Transposes up to sixteen vectors; the lanes left over hold `spare`.
pub(super) fn rows(vectors: impl Iterator<Item = Vec3>, spare: f32) -> Rows {
    let mut rows = [[spare; WIDTH]; 3];
    for (lane, vector) in (0..WIDTH).zip(vectors) {
        (0..3).for_each(|axis| rows[axis][lane] = vector[axis]);
    }
    rows
}

/// The same for numbers.
pub(super) fn row(mut values: impl Iterator<Item = f32>, spare: f32) -> [f32; WIDTH] {
    core::array::from_fn(|_| values.next().unwrap_or(spare))
}

/// One of the sixteen vectors.
#[inline]
pub(super) fn column(rows: &Rows, lane: usize) -> Vec3 {
    Vec3::new(rows[0][lane], rows[1][lane], rows[2][lane])
}
