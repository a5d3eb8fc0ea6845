//! Chart surfaces: the shapes and fits that their tests share.

#[path = "../common/mod.rs"]
mod common;
mod faults;
mod fitting;
mod smoothness;
mod uses;

use std::f64::consts::{PI, TAU};
use std::sync::LazyLock;

use nalgebra::{Matrix3, Vector3};
use scanfit::simulate::{Scanner, Shape};
use scanfit::{
    Atlas, AtlasFit, CompareOptions, Context, Curvature, Error, Evaluations, Field, Foot, Location,
    Mesh, Method, Model, Options, Parametrisation, Spline, Vectors,
};

use common::*;

type Vector = Vector3<f64>;

fn charts(change: impl FnOnce(&mut scanfit::ChartOptions)) -> Options {
    options(|options| {
        options.method = Method::Charts;
        change(&mut options.charts);
    })
}

fn fit(points: &[Point], options: &Options) -> scanfit::Result<AtlasFit> {
    cloud(&context(), points)?.fit_atlas(None, options)
}

/// The nodes of a grid that are near the zero set of a distance, moved onto it.
fn sample(half: Point, step: f64, distance: impl Fn(Vector) -> f64) -> Vec<Point> {
    let [x, y, z] = half.map(|half| (half / step) as i32).map(|last| -last..=last);
    let nodes = x.flat_map(|i| y.clone().map(move |j| (i, j)));
    let nodes =
        nodes.flat_map(|(i, j)| z.clone().map(move |k| Vector3::new(i, j, k).cast::<f64>()));
    let project = |at: Vector| {
        let slope = Vector::from_fn(|axis, _| {
            (distance(at + Vector::ith(axis, 1e-6)) - distance(at)) / 1e-6
        });
        at - slope * distance(at) / slope.norm_squared()
    };
    let near = nodes
        .map(|node| node.add_scalar(0.31) * step)
        .filter(|&at| distance(at).abs() < step / 2.0);
    near.map(|at| project(project(project(at))).into()).collect()
}

/// The distance from a smooth row of rings, or from an ellipsoid if there are none.
fn pretzel(genus: usize, at: Vector) -> f64 {
    let ring = |index: usize| {
        let x = at.x - 1.9 * (index as f64 - (genus as f64 - 1.0) / 2.0);
        (-6.0 * ((x.hypot(at.y) - 1.0).hypot(at.z) - 0.42)).exp()
    };
    match genus {
        0 => at.component_div(&Vector::new(1.4, 1.0, 0.8)).norm() - 1.0,
        _ => -(0..genus).map(ring).sum::<f64>().ln() / 6.0,
    }
}

fn pretzel_points(genus: usize) -> Vec<Point> {
    sample([genus as f64 + 2.0, 2.0, 1.0], 0.1, |at| pretzel(genus, at))
}

/// One fit of each genus from 0 to 3.
static FITS: LazyLock<Vec<AtlasFit>> = LazyLock::new(|| {
    (0..4).map(|genus| fit(&pretzel_points(genus), &charts(|_| ())).unwrap()).collect()
});

fn at(u: f64, v: f64) -> Location {
    Location { patch: 0, u, v }
}

/// The position, the two derivatives and the three second derivatives.
fn jet(atlas: &Atlas, location: Location) -> [Vector; 6] {
    let (mut position, mut first, mut second) = ([[0.0; 3]], [[[0.0; 3]; 2]], [[[0.0; 3]; 3]]);
    let mut outputs = Evaluations::default();
    outputs.positions = Some(&mut position);
    outputs.derivatives = Some(&mut first);
    outputs.second_derivatives = Some(&mut second);
    atlas.evaluate(&[location], &mut outputs).unwrap();
    let ([[du, dv]], [[duu, duv, dvv]]) = (first, second);
    [position[0], du, dv, duu, duv, dvv].map(Vector::from)
}

fn feet(atlas: &Atlas, points: &[Point]) -> Vec<Foot> {
    let mut feet = vec![Foot::default(); points.len()];
    atlas.closest(&Vectors::new(points), &mut feet).unwrap();
    feet
}

fn map(atlas: &Atlas, from: Parametrisation, to: Parametrisation, location: Location) -> Location {
    let mut locations = [location];
    atlas.map(&from, &to, &mut locations).unwrap();
    locations[0]
}

fn gap(a: Location, b: Location) -> f64 {
    (a.u - b.u).hypot(a.v - b.v)
}

/// A point of the border of the polygon of a genus, so many sides round from the middle of the first.
fn on_polygon(genus: usize, sides: f64) -> Location {
    let angle = PI / (2 * genus) as f64;
    let (off, half) = ((sides - sides.round()) * angle, angle / 2.0);
    // The sides are straight in Klein's model.
    let klein = half.cos().mul_add(half.cos(), -half.sin().powi(2)).sqrt() / half.cos() / off.cos();
    let radius =
        if genus == 1 { 0.5 / off.cos() } else { klein / (1.0 + (1.0 - klein * klein).sqrt()) };
    at(radius * (sides * angle).cos(), radius * (sides * angle).sin())
}
