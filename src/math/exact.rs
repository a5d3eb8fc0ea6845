//! The sign of a determinant of `f32`, where `f64` cannot tell it.

use core::cmp::Ordering::{self, Equal};

use super::DVec3;

/// Bounds the rounding error of a determinant in `f64`, as a share of the sum of its terms'
/// sizes. No term passes through more than 20 roundings of 2⁻⁵³ each.
pub(super) const ROUNDING: f64 = 32.0 / (1u64 << 53) as f64;

/// Digits of 32 bits for any sum of products of five `f32`: 5 × 277 bits, and room for carries.
const DIGITS: usize = 46;

/// The determinant of three vectors, and the sum of its terms' sizes.
#[inline]
pub(super) fn volume(a: &DVec3, b: &DVec3, c: &DVec3) -> (f64, f64) {
    let (ahead, behind) = (b.yzx().component_mul(&c.zxy()), b.zxy().component_mul(&c.yzx()));
    (a.dot(&(ahead - behind)), a.abs().dot(&(ahead.abs() + behind.abs())))
}

/// Calls `visit` with each order of the rows of a determinant, and with the sign of its term.
pub(super) fn terms<const ROWS: usize>(mut visit: impl FnMut([usize; ROWS], f32)) {
    let mut rows = core::array::from_fn(|row| row);
    let (mut turns, mut level, mut sign) = ([0; ROWS], 1, 1.0);
    visit(rows, sign);
    // Heap's method: each order is one swap from the last.
    while level < ROWS {
        if turns[level] < level {
            rows.swap(if level % 2 == 0 { 0 } else { turns[level] }, level);
            turns[level] += 1;
            (level, sign) = (1, -sign);
            visit(rows, sign);
        } else {
            turns[level] = 0;
            level += 1;
        }
    }
}

/// A sum of products of up to five `f32`: a long integer whose carries are put off until the end.
pub(super) struct Sum([i64; DIGITS]);

impl Sum {
    pub const ZERO: Self = Self([0; DIGITS]);

    /// Every product of one sum must have as many factors.
    pub fn add<const FACTORS: usize>(&mut self, factors: [f32; FACTORS]) {
        let (mut product, mut shift, mut sign) = (1u128, 0, 1);
        for factor in factors {
            let (exponent, fraction) =
                (factor.to_bits() >> 23 & 0xFF, factor.to_bits() & 0x7F_FFFF);
            product *= u128::from(fraction | u32::from(exponent > 0) << 23);
            shift += exponent.max(1) as usize - 1;
            sign *= if factor.is_sign_negative() { -1 } else { 1 };
        }
        for digit in 0..4 {
            let part = u64::from((product >> (32 * digit)) as u32) << (shift % 32);
            self.0[shift / 32 + digit] += sign * i64::from(part as u32);
            self.0[shift / 32 + digit + 1] += sign * (part >> 32) as i64;
        }
    }

    pub fn sign(&self) -> Ordering {
        let (carry, rest) = self.0.iter().fold((0, 0), |(carry, rest): (i64, u32), digit| {
            ((digit + carry) >> 32, rest | (digit + carry) as u32)
        });
        match carry.cmp(&0) {
            Equal => rest.cmp(&0),
            sign => sign,
        }
    }
}
