//! Splines of known shapes, made without a fit.

#![allow(dead_code, reason = "each test program uses a part")]

use std::array::from_fn;
use std::f64::consts::{FRAC_PI_4, TAU};

use scanfit::{Context, ControlPoints, Result, Spline};

type Point = [f64; 3];

/// The radii of [`Patches::ring`].
pub const RING: [f64; 2] = [2.0, 0.5];

/// Patches that are yet to be joined.
#[derive(Clone, Default)]
pub struct Patches(pub Vec<ControlPoints>);

/// The net whose pieces match `surface` in position and derivatives at their corners.
fn hermite(surface: impl Fn(f64, f64) -> Point) -> ControlPoints {
    const STEP: f64 = 1e-4;
    // Each control point as a knot, and the thirds of a span that it lies from there.
    const PLACES: [(f64, f64); 12] = [
        (0.0, 0.0),
        (0.0, 1.0),
        (0.25, -1.0),
        (0.25, 0.0),
        (0.25, 1.0),
        (0.5, -1.0),
        (0.5, 1.0),
        (0.75, -1.0),
        (0.75, 0.0),
        (0.75, 1.0),
        (1.0, -1.0),
        (1.0, 0.0),
    ];
    let taps = |index: usize| {
        let (knot, lean) = (PLACES[index].0, PLACES[index].1 / (24.0 * STEP));
        [(knot, 1.0), (knot + STEP, lean), (knot - STEP, -lean)]
    };
    let point = |i, j, axis: usize| -> f64 {
        let row = |u| taps(j).iter().map(|&(v, b)| b * surface(u, v)[axis]).sum::<f64>();
        taps(i).iter().map(|&(u, a)| a * row(u)).sum()
    };
    from_fn(|i| from_fn(|j| from_fn(|axis| point(i, j, axis))))
}

impl Patches {
    /// `surface`, over the unit square, in so many patches along u and v.
    pub fn grid([along_u, along_v]: [usize; 2], surface: impl Fn(f64, f64) -> Point) -> Self {
        let patch = |index: usize| {
            let (i, j) = ((index / along_v) as f64, (index % along_v) as f64);
            hermite(|u, v| surface((i + u) / along_u as f64, (j + v) / along_v as f64))
        };
        Self((0..along_u * along_v).map(patch).collect())
    }

    /// A torus round the z axis, in 24 patches that are within 1e-4 of it.
    pub fn ring() -> Self {
        Self::grid([6, 4], |u, v| {
            let ((sin_u, cos_u), (sin_v, cos_v)) = ((TAU * u).sin_cos(), (TAU * v).sin_cos());
            let out = RING[0] + RING[1] * cos_v;
            [out * cos_u, out * sin_u, RING[1] * sin_v]
        })
    }

    /// The unit sphere, in six patches that are within 2e-4 of it and meet three to a corner.
    pub fn ball() -> Self {
        let face = |face: usize| {
            let sign = if face < 3 { 1.0 } else { -1.0 };
            hermite(|u, v| {
                let [a, b] = [u, v].map(|at| (FRAC_PI_4 * (2.0 * at - 1.0)).tan());
                let point = [sign, sign * a, b].map(|x| x / (1.0 + a * a + b * b).sqrt());
                from_fn(|axis| point[(axis + face) % 3])
            })
        };
        Self((0..6).map(face).collect())
    }

    /// A sheet over the square from -1 to 1, in six patches.
    pub fn sheet(height: impl Fn(f64, f64) -> f64) -> Self {
        Self::grid([2, 3], |u, v| {
            [2.0 * u - 1.0, 2.0 * v - 1.0, height(2.0 * u - 1.0, 2.0 * v - 1.0)]
        })
    }

    /// Each point as `offset + scale * point`. A negative scale turns the surface inside out.
    pub fn moved(mut self, scale: f64, offset: Point) -> Self {
        for point in self.0.as_flattened_mut().as_flattened_mut() {
            *point = from_fn(|axis| offset[axis] + scale * point[axis]);
        }
        self
    }

    pub fn and(mut self, other: Self) -> Self {
        self.0.extend(other.0);
        self
    }

    /// A hollow ball with a small one inside, a ring beside it, and a sheet above.
    pub fn assembly() -> Self {
        let ball = |scale| Self::ball().moved(scale, [0.0; 3]);
        let sheet = Self::sheet(|x, y| 3.0 + 0.3 * x * y);
        ball(-1.0)
            .and(sheet)
            .and(ball(2.0))
            .and(ball(0.5))
            .and(Self::ring().moved(1.0, [6.0, 0.0, 0.0]))
    }

    /// The patches' corners, numbered by position.
    pub fn corners(&self) -> Vec<[u32; 4]> {
        let gap = |a: Point, b: Point| (0..3).map(|i| (a[i] - b[i]).abs()).fold(0.0, f64::max);
        let (mut known, slack) = (Vec::new(), 1e-5 * gap(self.0[0][0][0], self.0[0][11][11]));
        let mut number = |point: Point| {
            known.iter().position(|&other| gap(point, other) < slack).unwrap_or_else(|| {
                known.push(point);
                known.len() - 1
            }) as u32
        };
        self.0
            .iter()
            .map(|net| [net[0][0], net[11][0], net[11][11], net[0][11]].map(&mut number))
            .collect()
    }

    pub fn join(&self, context: &Context) -> Result<Spline> {
        Spline::new(context, &self.corners(), &self.0)
    }

    pub fn spline(&self) -> Spline {
        self.join(&Context::hosted(2).unwrap()).unwrap()
    }
}

/// The signed distance to the torus of [`Patches::ring`].
pub fn ring_distance([x, y, z]: Point) -> f64 {
    (x.hypot(y) - RING[0]).hypot(z) - RING[1]
}

/// Points spread evenly through the unit cube.
pub fn scattered(count: usize) -> impl Iterator<Item = Point> + Clone {
    const STEPS: Point = [0.819_172_513_396_164, 0.671_043_606_703_789, 0.549_700_477_901_970];
    (1..=count).map(|index| STEPS.map(|step| (index as f64 * step).fract()))
}
