//! Random, degenerate and extreme scans and options give a sound result or a clear error.
//!
//! `SCANFIT_SEEDS=FIRST..END` tries other seeds than the usual ones.

mod common;

use std::ops::Range;
use std::panic::{AssertUnwindSafe, catch_unwind};

use common::*;
use scanfit::runtime::SystemAllocator;
use scanfit::simulate::{Scanner, Shape};
use scanfit::{
    AnalysisOptions, Cloud, CompareOptions, Context, DistanceOptions, Error, Field, Method, Model,
    Options, Points, Result, Spline, SplineOptions, Surface, Vectors,
};

struct Dice(u64);

impl Dice {
    /// From 0 to 1.
    fn share(&mut self) -> f64 {
        self.0 = self.0.wrapping_mul(6364136223846793005).wrapping_add(1442695040888963407);
        ((self.0 ^ self.0 >> 29).wrapping_mul(0xBF58_476D_1CE4_E5B9) >> 11) as f64 / 2f64.powi(53)
    }

    fn below(&mut self, end: usize) -> usize {
        (self.share() * end as f64) as usize
    }

    fn pick<T: Copy>(&mut self, choices: &[T]) -> T {
        choices[self.below(choices.len())]
    }

    fn rarely<T: Copy>(&mut self, choices: &[T]) -> Option<T> {
        (self.below(6) == 0).then(|| self.pick(choices))
    }

    fn point(&mut self) -> Point {
        [(); 3].map(|()| 2.0 * self.share() - 1.0)
    }
}

/// One scan, and the dice that go on to choose what is done with it.
struct Trial {
    dice: Dice,
    positions: Vec<Point>,
    /// Its size, roughly.
    size: f64,
}

impl Trial {
    fn new(seed: u64) -> Self {
        let mut dice = Dice(seed);
        let count = dice.pick(&[3, 4, 9, 30, 120, 400, 400, 900]);
        let scanner = Scanner::new(dice.pick(Shape::ALL), seed)
            .noise(dice.pick(&[0.0, 0.0, 0.01, 0.3]))
            .outliers(dice.pick(&[0.0, 0.0, 0.1, 1.0]));
        let mut positions = points(scanner, count);
        for _ in 0..dice.below(3) {
            let (kind, far) = (dice.below(12), dice.pick(&[3.0, 1e4, 1e9]));
            for (index, point) in positions.iter_mut().enumerate() {
                let [x, y, z] = *point;
                *point = match kind {
                    0 => [x, y, 0.0],
                    1 => [x, 2.0 * x, 1e-9 * z],
                    2 => [x, y, z / far],
                    3 => point.map(|x| (3.0 * x).round()),
                    4 => [x, y, (4.0 * z).round() / 4.0],
                    5 => [x + far * (index % 2) as f64, y, z],
                    6 => point.map(|x| x / if index % 2 == 0 { far } else { 1.0 }),
                    7 => [index % 7, index / 7 % 7, index / 49].map(|x| x as f64 / 3.0),
                    8 => [(7.0 * x).cos(), (7.0 * x).sin(), 0.0],
                    9 => point.map(|x| x * (8.0 * z).exp()),
                    10 if index % 9 == 0 => [dice.pick(&[f64::NAN, f64::INFINITY, f64::MAX]), y, z],
                    _ if index % 3 == 0 => [0.0; 3],
                    _ => *point,
                };
            }
        }
        let size = dice.rarely(&[1e-300, 1e-20, 1e20, 1e300]).unwrap_or(1.0);
        let offset = dice.rarely(&[1e6]).unwrap_or(0.0) * size;
        Self { positions: moved(&positions, size, [offset; 3]), size, dice }
    }

    /// With or without nonsense for normals, scanner positions, weights, segments and triangles.
    fn cloud(&mut self, context: &Context) -> Result<Cloud> {
        let (dice, count) = (&mut self.dice, self.positions.len());
        let scale = dice.pick(&[0.0, 1.0, 1e300, f64::NAN]);
        let vectors: Vec<_> = (0..count).map(|_| dice.point().map(|x| x * scale)).collect();
        let weights: Vec<_> = (0..count).map(|_| dice.pick(&[1e-30, 1.0, 1e30])).collect();
        let indices: Vec<_> = (0..60).map(|_| dice.below(count) as u32).collect();
        let mut points = Points::new(Vectors::new(&self.positions));
        points.normals = dice.rarely(&[Vectors::new(&vectors)]);
        points.viewpoints = dice.rarely(&[Vectors::new(&vectors)]);
        points.weights = dice.rarely(&[&weights[..]]);
        points.segments = dice.rarely(&[indices.as_chunks().0]).unwrap_or_default();
        points.triangles = dice.rarely(&[indices.as_chunks().0]).unwrap_or_default();
        Cloud::new(context, &points)
    }

    fn length(&mut self) -> Option<f64> {
        let lengths = [1e-200, 1e-7, 0.05, 0.3, 10.0, 1e200].map(|share| share * self.size);
        self.dice.rarely(&lengths)
    }

    fn options(&mut self, method: Method) -> Options {
        let mut options = Options::default();
        options.method = method;
        (options.reach, options.cell, options.tolerance) =
            (self.length(), self.length(), self.length());
        match method {
            Method::Offset => options.level_set.offset = self.length(),
            Method::Cover => options.cover.tolerance = self.length(),
            _ => {}
        }
        let dice = &mut self.dice;
        options.surface = dice.rarely(&[Surface::Closed, Surface::Open]).unwrap_or_default();
        options.neighbours = dice.rarely(&[3, 512]);
        options.triangles = dice.rarely(&[1, 50, usize::MAX]);
        if method == Method::LevelSet {
            options.level_set.power = dice.rarely(&[1, 40, u32::MAX]);
            options.level_set.steps = dice.rarely(&[0, 3]);
            options.level_set.keep_outliers = dice.below(2) == 0;
        }
        if method == Method::Cover {
            options.cover.fidelity = dice.rarely(&[1e-3, 1e3]).unwrap_or(1.0);
            options.cover.smoothing = dice.rarely(&[1e-3, 1e3]).unwrap_or(1.0);
            options.cover.tetrahedra = dice.below(4) == 0;
        }
        if method == Method::Charts {
            options.charts.genus = dice.rarely(&[0, 1]);
            options.charts.points = dice.rarely(&[10, 10_000]);
            options.charts.spacing = dice.rarely(&[0.4, 1.0]);
            options.charts.curvature = dice.rarely(&[5.0, 120.0]);
            options.charts.degree = dice.rarely(&[2, 7]);
        }
        options
    }
}

fn seeds(usual: u64) -> Range<u64> {
    let Ok(given) = std::env::var("SCANFIT_SEEDS") else { return 0..usual };
    let (first, end) = given.split_once("..").unwrap();
    first.parse().unwrap()..end.parse().unwrap()
}

/// Runs `job` on the scans of some seeds. It may fail with a reason, but not always, and may not leak.
fn try_scans(usual: u64, job: impl Fn(&mut Trial, &Cloud) -> Result<()>) {
    let context = Context::builder(SystemAllocator).memory_limit(16 << 20).build().unwrap();
    let (live, mut done, mut faulty) = (context.live_bytes(), 0, Vec::new());
    for seed in seeds(usual) {
        let mut trial = Trial::new(seed);
        let attempt = || trial.cloud(&context).and_then(|cloud| job(&mut trial, &cloud));
        match catch_unwind(AssertUnwindSafe(attempt)) {
            Ok(Ok(())) => done += 1,
            Ok(Err(error)) => {
                let is_of_files = matches!(error, Error::BadFile(_) | Error::Unsupported(_));
                assert!(!is_of_files && error.to_string().len() > 20, "seed {seed}: {error}");
            }
            Err(_) => faulty.push(seed),
        }
        assert_eq!(context.live_bytes(), live, "seed {seed} leaked");
    }
    assert!(faulty.is_empty(), "these seeds fail: {faulty:?}");
    assert!(done * 8 >= seeds(usual).count(), "only {done} scans gave a result");
}

fn survives_saving(field: &Field, places: &[Point]) -> Result<()> {
    let loaded = Field::from_bytes(field.context(), &field.to_bytes()?)?;
    let bits = |field: &Field| {
        let mut values = vec![0.0; places.len()];
        field.evaluate(&Vectors::new(places), &mut values, None).unwrap();
        values.into_iter().map(f64::to_bits).collect::<Vec<_>>()
    };
    assert!(bits(field) == bits(&loaded));
    Ok(())
}

fn try_method(method: Method, usual: u64) {
    try_scans(usual, |trial, cloud| {
        let options = trial.options(method);
        match trial.dice.below(6) {
            0 => survives_saving(&cloud.field(&options)?, &trial.positions)?,
            1 => {
                let normals = cloud.normals(&options)?;
                assert_eq!(normals.len(), cloud.info().points);
                assert!(normals.as_flattened().iter().all(|x| x.abs() < 1.001));
            }
            _ => {
                let result = cloud.reconstruct(&options)?;
                assert_eq!(assert_manifold(&result.mesh), result.report.topology);
                let points = Vectors::new(&trial.positions);
                Model::Mesh(&result.mesh).compare(
                    cloud.context(),
                    &points,
                    &CompareOptions::default(),
                )?;
            }
        }
        Ok(())
    });
}

#[test]
fn the_default_method() {
    try_method(Method::Auto, 150);
}

#[test]
fn tangent_planes() {
    try_method(Method::Hoppe, 150);
}

#[test]
fn level_sets() {
    try_method(Method::LevelSet, 40);
}

#[test]
fn offset_surfaces() {
    try_method(Method::Offset, 40);
}

#[test]
fn spherical_covers() {
    try_method(Method::Cover, 80);
}

#[test]
fn charts() {
    try_method(Method::Charts, 20);
}

#[test]
fn analyses_distances_and_confidences() {
    try_scans(60, |trial, cloud| {
        let (mut analysis, mut distance) = (AnalysisOptions::default(), DistanceOptions::default());
        (analysis.scale, distance.cell, distance.cutoff) =
            (trial.length(), trial.length(), trial.length());
        let (analysis, points) = (cloud.analyse(&analysis)?, Vectors::new(&trial.positions));
        let counted: usize = analysis.components().iter().map(|component| component.points).sum();
        assert_eq!(counted + analysis.outliers(), cloud.info().points);
        assert_eq!(analysis.labels(&points)?.len(), analysis.regions(&points)?.len());
        survives_saving(&cloud.distance(&distance)?, &trial.positions)?;
        assert!(cloud.confidences(&Options::default())?.iter().all(|it| (0.0..=1.0).contains(it)));
        Ok(())
    });
}

#[test]
fn splines() {
    try_scans(24, |trial, cloud| {
        let mut options = SplineOptions::default();
        options.tolerance = trial.length();
        options.fairness = trial.dice.rarely(&[1e-3, 1e3]);
        options.max_patches = Some(trial.dice.pick(&[1, 40, 80, 80]));
        let fit = cloud.fit_spline(None, &options)?;
        assert!(fit.report.patches <= options.max_patches.unwrap());
        assert_eq!(fit.report.shortfall.is_some(), !fit.misses.is_empty());
        let spline = Spline::from_bytes(cloud.context(), &fit.spline.to_bytes()?)?;
        let [low, high] = spline.bounds();
        let chord = (0..3).map(|axis| high[axis] - low[axis]).fold(0.0, f64::max) / 100.0;
        assert_eq!(assert_manifold(&spline.tessellate(chord)?), fit.report.topology);
        Ok(())
    });
}

#[test]
fn every_method_can_be_simplified() {
    use Method::*;
    let methods = [Auto, Hoppe, LevelSet, Offset, Cover, Charts].map(|method| (method, false));
    for (method, tetrahedra) in methods.into_iter().chain([(Cover, true)]) {
        let mut few = options(|options| (options.method, options.triangles) = (method, Some(200)));
        few.cover.tetrahedra = tetrahedra;
        let faces = sound_mesh(&sphere(3000), &few, BALL).mesh.faces().len();
        assert!((170..=200).contains(&faces), "{method:?}: {faces}");
    }
}
