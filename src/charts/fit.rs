//! The polynomial of one chart (7.4 to 7.6).
//!
//! Points weigh less where they crowd, and a bin that has none gets a sample of the seed. The
//! monomials are ordered by degree, so one factorisation tells the error of every degree.

use super::build::Plan;
use super::chart::{DEGREES, Disc, MOST_TERMS, Polynomial, terms};
use super::domain::Domain;
use super::net::Net;
use super::place::FITTED;
use super::space::DVec2;
use crate::math::{DVec3, Vec3};

/// The bins along a side are this many more than the highest degree.
const MORE_BINS: usize = 3;

const MOST_BINS: usize = (*DEGREES.end() + MORE_BINS) * (*DEGREES.end() + MORE_BINS);

/// What a sample of the seed weighs beside a bin of points. Less lets a chart wave between contours.
const SEED_WEIGHT: f64 = 0.7;

/// A chart leaves out points that are further from the seed than this share of its own reach. They
/// would pull a spike out of it.
const FURTHEST: f32 = 0.2;

/// A degree is enough if the higher ones would remove less than this many times the error that
/// they would remove of pure noise.
const SIGNIFICANT: f64 = 2.0;

/// What error along the surface counts for. It moves the surface only by way of its curvature.
const ALONG: f64 = 0.05;

/// Added to the normal equations' diagonal, for each unit of weight, so that they are never singular.
const RIDGE: f64 = 1e-9;

/// A point of the scan, and its place in the domain.
#[derive(Clone, Copy, Default)]
pub(super) struct Sample {
    pub place: DVec3,
    pub point: Vec3,
    /// From the seed.
    pub distance: f32,
}

/// What the charts of a body are fitted to.
pub(super) struct Data<'a> {
    pub domain: &'a Domain,
    pub net: &'a Net,
    /// Where each vertex of the net should be.
    pub goals: &'a [Vec3],
    /// The samples, vertex by vertex, and where each vertex's begin.
    pub samples: &'a [Sample],
    pub starts: &'a [u32],
    pub plan: &'a Plan,
}

/// Normal equations.
struct Sums {
    degree: usize,
    /// The weighted sums of sⁱ tʲ, as `[j][i]`, up to twice the degree.
    moments: [[f64; 2 * *DEGREES.end() + 1]; 2 * *DEGREES.end() + 1],
    right: [DVec3; MOST_TERMS],
    squared_weights: f64,
}

/// The powers of s and of t in each monomial up to a degree.
fn powers(degree: usize) -> impl Iterator<Item = (usize, usize)> + Clone {
    (0..degree + 1).flat_map(|sum| (0..sum + 1).map(move |of_t| (sum - of_t, of_t)))
}

impl Sums {
    fn add(&mut self, at: &DVec2, offset: DVec3, weight: f64) {
        // The blend uses mostly the middle of a chart, so the rim counts for less.
        let weight = weight / (1.0 + 2.0 * at.norm_squared() * at.norm_squared());
        let mut of_s = [weight; 2 * *DEGREES.end() + 1];
        (1..2 * self.degree + 1).for_each(|power| of_s[power] = of_s[power - 1] * at.x);
        let mut of_t = 1.0;
        for (power, row) in self.moments[..2 * self.degree + 1].iter_mut().enumerate() {
            let row = &mut row[..2 * self.degree + 1 - power];
            row.iter_mut().zip(&of_s).for_each(|(sum, of_s)| *sum += of_s * of_t);
            for degree in power..self.degree + 1 {
                self.right[degree * (degree + 1) / 2 + power] +=
                    offset * (of_s[degree - power] * of_t);
            }
            of_t *= at.y;
        }
        self.squared_weights += weight * weight;
    }

    /// The polynomial of the lowest degree that is as good as the highest, but for `noise`.
    fn solve(mut self, normal: &DVec3, noise: f64) -> Polynomial {
        let (mut lower, weight) = ([[0.0; MOST_TERMS]; MOST_TERMS], self.moments[0][0]);
        for (row, one) in powers(self.degree).enumerate() {
            for (column, other) in powers(self.degree).take(row + 1).enumerate() {
                let known: f64 = (0..column).map(|k| lower[row][k] * lower[column][k]).sum();
                let left = self.moments[one.1 + other.1][one.0 + other.0] - known;
                lower[row][column] = if column < row {
                    left / lower[column][column]
                } else {
                    libm::sqrt(left.max(0.0) + RIDGE * weight * row.min(1) as f64)
                };
            }
            let known: DVec3 = (0..row).map(|k| self.right[k] * lower[row][k]).sum();
            self.right[row] = (self.right[row] - known) / lower[row][row];
        }
        let gain = |it: &DVec3| it.dot(normal) * it.dot(normal) + ALONG * it.norm_squared();
        let chance = SIGNIFICANT * noise * noise * self.squared_weights / weight;
        let is_enough = |&degree: &usize| {
            (degree + 1..self.degree + 1).all(|higher| {
                let dropped = &self.right[terms(degree)..terms(higher)];
                dropped.iter().map(gain).sum::<f64>() <= chance * dropped.len() as f64
            })
        };
        let degree = (*DEGREES.start()..self.degree).find(is_enough).unwrap_or(self.degree);
        let mut coefficients = [DVec3::zeros(); MOST_TERMS];
        for row in (0..terms(degree)).rev() {
            let known: DVec3 =
                (row + 1..terms(degree)).map(|k| coefficients[k] * lower[k][row]).sum();
            coefficients[row] = (self.right[row] - known) / lower[row][row];
        }
        Polynomial { degree, coefficients }
    }
}

impl Data<'_> {
    /// `members` are the vertices whose samples may be under the chart, its centre first.
    pub fn fit(&self, disc: &Disc, members: &[u32]) -> Polynomial {
        let (domain, net, degree) = (self.domain, self.net, self.plan.degree);
        let (centre, side) = (members[0] as usize, degree + MORE_BINS);
        let (origin, width) = (self.goals[centre].cast::<f64>(), 2.0 * FITTED / side as f64);
        let reach = |&it: &u32| (net.point(it as usize) - net.point(centre)).norm_squared();
        let furthest = FURTHEST * libm::sqrtf(members.iter().map(reach).fold(0.0, f32::max));
        let samples = members
            .iter()
            .map(|&vertex| vertex as usize)
            .filter(|&vertex| !net.vertices[vertex].is_wary)
            .flat_map(|it| &self.samples[self.starts[it] as usize..self.starts[it + 1] as usize])
            .filter(|sample| sample.distance <= furthest)
            .filter_map(|sample| {
                let at = disc.project(&(disc.back * domain.near(&disc.centre, &sample.place)));
                let [column, row] =
                    [at.x, at.y].map(|x| (((x + FITTED) / width) as usize).min(side - 1));
                (at.norm_squared() < FITTED * FITTED).then_some((
                    row * side + column,
                    at,
                    sample.point,
                ))
            });
        let mut counts = [0u32; MOST_BINS];
        samples.clone().for_each(|(bin, ..)| counts[bin] += 1);

        let mut sums = Sums {
            degree,
            moments: Default::default(),
            right: [DVec3::zeros(); MOST_TERMS],
            squared_weights: 0.0,
        };
        for (bin, at, point) in samples {
            sums.add(&at, point.cast() - origin, 1.0 / f64::from(counts[bin]));
        }
        for bin in (0..side * side).filter(|&bin| counts[bin] == 0 || self.plan.trusts_seed) {
            let at =
                DVec2::from([bin % side, bin / side].map(|it| (it as f64 + 0.5) * width - FITTED));
            if at.norm_squared() < FITTED * FITTED
                && let place = domain.home(&disc.place(domain.space, &at))
                && let Some((face, shares)) = net.locate(domain, &place, centre)
            {
                let corners = net.corners(face).map(|vertex| self.goals[vertex].cast::<f64>());
                let point: DVec3 = (0..3).map(|corner| corners[corner] * shares[corner]).sum();
                sums.add(&at, point - origin, SEED_WEIGHT);
            }
        }
        let own = &net.vertices[centre];
        // Planes cannot overshoot, so their blend folds least.
        if own.is_wary {
            sums.degree = 1;
        }
        let mut polynomial = sums.solve(&own.normal.cast(), self.plan.noise.into());
        polynomial.coefficients[0] += origin;
        polynomial
    }
}
