//! The exact power test, on which weighted Delaunay tetrahedrisations rest.

use core::cmp::Ordering::{self, Equal};

use super::{DVec3, Vec3};

/// Bounds the rounding error of the determinant in `f64`, as a share of the sum of its terms'
/// sizes. No term passes through more than 20 roundings of 2⁻⁵³ each.
const ROUNDING: f64 = 32.0 / (1u64 << 53) as f64;

/// Digits of 32 bits for any sum of products of five `f32`: 5 × 277 bits, and room for carries.
const DIGITS: usize = 46;

/// A weighted point. The power of x with respect to it is |x - centre|² - weight.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Site {
    pub centre: Vec3,
    /// The squared radius.
    pub weight: f32,
}

/// `Greater` if `query` is nearer than orthogonal to the sphere that is orthogonal to all four
/// `corners`: with no weights, if it is inside their circumsphere. All must be finite, and the
/// corners' [`side`](super::predicates::side) must be `Greater`.
#[inline]
pub(crate) fn power_test(corners: [&Site; 4], query: &Site) -> Ordering {
    let offsets = corners.map(|site| site.centre.cast::<f64>() - query.centre.cast::<f64>());
    let cross_size = |a: &DVec3, b: &DVec3| {
        a.yzx().component_mul(&b.zxy()).abs() + a.zxy().component_mul(&b.yzx()).abs()
    };
    let (mut determinant, mut size) = (0.0, 0.0);
    for (row, others) in [[1, 3, 2], [0, 2, 3], [0, 3, 1], [0, 1, 2]].into_iter().enumerate() {
        let [a, b, c] = others.map(|other| &offsets[other]);
        let squared = offsets[row].norm_squared();
        let weight = f64::from(corners[row].weight) - f64::from(query.weight);
        determinant += (squared - weight) * a.dot(&b.cross(c));
        size += (squared + weight.abs()) * a.abs().dot(&cross_size(b, c));
    }
    if determinant.abs() > ROUNDING * size {
        return determinant.total_cmp(&0.0);
    }
    exactly([corners[0], corners[1], corners[2], corners[3], query])
}

/// The sign of the determinant with rows (x, y, z, x² + y² + z² - weight, 1), term by term.
#[cold]
fn exactly(sites: [&Site; 5]) -> Ordering {
    let mut sum = Sum([0; DIGITS]);
    for code in 0..5usize.pow(4) {
        let [x, y, z, lifted] = [code % 5, code / 5 % 5, code / 25 % 5, code / 125];
        if (1u32 << x | 1 << y | 1 << z | 1 << lifted).count_ones() < 4 {
            continue;
        }
        let rows = [x, y, z, lifted, 10 - x - y - z - lifted];
        let swaps: usize = (0..5).map(|i| rows[..i].iter().filter(|&&r| r > rows[i]).count()).sum();
        let x = if swaps.is_multiple_of(2) { sites[x].centre.x } else { -sites[x].centre.x };
        let (y, z, site) = (sites[y].centre.y, sites[z].centre.z, sites[lifted]);
        site.centre.iter().for_each(|&part| sum.add([x, y, z, part, part]));
        sum.add([x, y, z, site.weight, -1.0]);
    }
    sum.sign()
}

/// A long integer whose carries are put off until the end.
struct Sum([i64; DIGITS]);

impl Sum {
    fn add(&mut self, factors: [f32; 5]) {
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

    fn sign(&self) -> Ordering {
        let (carry, rest) = self.0.iter().fold((0, 0), |(carry, rest): (i64, u32), digit| {
            ((digit + carry) >> 32, rest | (digit + carry) as u32)
        });
        match carry.cmp(&0) {
            Equal => rest.cmp(&0),
            sign => sign,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::math::Random;
    use crate::math::predicates::side;
    use core::cmp::Ordering::{Greater, Less};

    #[test]
    fn without_weights_it_is_shewchuks_insphere_at_any_scale() {
        let (mut random, mut ties) = (Random::new(1), 0);
        for scale in [1.0, 0.1, 1e-42, 1e37].repeat(3000) {
            let mut site = || Vec3::from_fn(|_, _| (random.below(3) as f32 - 1.0) * scale);
            let sites = [0; 5].map(|_| Site { centre: site(), weight: 0.0 });
            let [a, b, c, d, e] =
                sites.map(|site| site.centre).map(|p| robust::Coord3D { x: p.x, y: p.y, z: p.z });
            let expected = robust::insphere(a, b, c, d, e).partial_cmp(&0.0).unwrap();
            let [a, b, c, d, e] = sites.each_ref();
            assert_eq!([power_test([a, b, c, d], e), exactly([a, b, c, d, e])], [expected; 2]);
            ties += usize::from(expected == Equal);
        }
        assert!(ties > 1000);
    }

    #[test]
    fn the_least_weight_breaks_a_tie_far_from_the_origin() {
        let site = |x, y, z, weight| Site { centre: Vec3::new(x, y, z).add_scalar(4e6), weight };
        let [a, b, c] = [site(0., 0., 0., 0.), site(0., 1., 0., 0.), site(1., 0., 0., 0.)];
        let d = site(0., 0., 1., 0.);
        assert_eq!(side(&a.centre, &b.centre, &c.centre, &d.centre), Greater);
        let test = |at, weight| power_test([&a, &b, &c, &d], &site(at, at, at, weight));
        assert_eq!([-1e-45, 0.0, 1e-45].map(|weight| test(1.0, weight)), [Less, Equal, Greater]);
        // (2, 2, 2) has power 27/4 - 3/4 with respect to the circumsphere.
        assert_eq!([5.9, 6.0, 6.1].map(|weight| test(2.0, weight)), [Less, Equal, Greater]);
    }
}
