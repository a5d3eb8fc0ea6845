//! Chart surfaces: their genus, smoothness, coverage and uses.

mod common;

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

/// Checks the derivatives against differences that straddle a location. The third derivatives on
/// either side of it must come together as the step shrinks.
fn assert_smooth(atlas: &Atlas, Location { u, v, .. }: Location) {
    let own = jet(atlas, at(u, v));
    for (first, seconds, way) in [(1, [3, 4], [1.0, 0.0]), (2, [4, 5], [0.0, 1.0])] {
        let speed = own[first].norm();
        let beside = |length: f64| {
            [length, -length]
                .map(|it| jet(atlas, at(u + way[0] * it / speed, v + way[1] * it / speed)))
        };
        let (near, far) = (beside(2e-5), beside(2e-4));
        let slope = |of: usize| (near[0][of] - near[1][of]) * speed / 4e-5;
        let error = (slope(0) - own[first]).norm() / speed;
        assert!(error < 1e-5, "first derivative at {u}, {v}: {error}");
        for (of, second) in [1, 2].into_iter().zip(seconds) {
            let scale = speed * own[of].norm();
            let error = (slope(of) - own[second]).norm() / scale;
            assert!(error < 1e-3, "second derivative at {u}, {v}: {error}");
            let kink = |[a, b]: [[Vector; 6]; 2]| {
                (a[second] + b[second] - own[second] * 2.0).norm() / scale
            };
            let (near, far) = (kink(near) / 2e-5, kink(far) / 2e-4);
            assert!(near < far / 4.0 + 0.02, "third derivative at {u}, {v}: {near} {far}");
        }
    }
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

#[test]
fn each_genus_is_found_and_fitted() {
    for (genus, AtlasFit { atlas, mesh, report, .. }) in FITS.iter().enumerate() {
        assert_eq!(
            [assert_sound(mesh), atlas.topology(), report.topology],
            [topology(1, genus, 0); 3]
        );
        let furthest =
            mesh.vertices().map(|it| pretzel(genus, it.into()).abs()).fold(0.0, f64::max);
        assert!(
            furthest < 0.02 && report.deviation.median < 0.002,
            "{genus}: {furthest} {report:?}"
        );
        let [min, max] = atlas.bounds().map(Vector::from);
        assert!(mesh.vertices().map(Vector::from).all(|vertex| min <= vertex && vertex <= max));
    }
}

#[test]
fn derivatives_hold_across_the_borders_of_charts() {
    for AtlasFit { atlas, .. } in FITS.iter() {
        for chart in 0..atlas.chart_count() {
            let (sin, cos) = (chart as f64).sin_cos();
            assert_smooth(
                atlas,
                map(atlas, Parametrisation::Chart(chart), Parametrisation::Domain, at(cos, sin)),
            );
        }
    }
}

#[test]
fn derivatives_hold_across_the_sides_and_corners_of_the_polygon() {
    // The sphere has no polygon, but its frames change over at the equator.
    (0..40)
        .map(f64::from)
        .for_each(|turn| assert_smooth(&FITS[0].atlas, at(turn.cos(), turn.sin())));
    for (genus, AtlasFit { atlas, .. }) in FITS.iter().enumerate().skip(1) {
        for step in 0..4 * genus * 8 {
            let border = on_polygon(genus, step as f64 / 8.0);
            assert_smooth(atlas, border);
            let [inside, outside] =
                [0.9999, 1.0001].map(|scale| at(border.u * scale, border.v * scale));
            let home =
                |it| gap(it, map(atlas, Parametrisation::Domain, Parametrisation::Domain, it));
            assert!(home(inside) < 1e-9 && home(outside) > 0.01, "that is not the border");
        }
    }
}

#[test]
fn every_point_of_the_domain_is_well_inside_a_chart() {
    for (genus, AtlasFit { atlas, .. }) in FITS.iter().enumerate() {
        let spread = sphere(1500).into_iter().map(|[x, y, z]| match genus {
            0 | 1 => at(x / (1.0 + z), y / (1.0 + z)),
            _ => at(0.97 * x, 0.97 * y),
        });
        let locations: Vec<_> = spread.chain((genus == 0).then(|| at(1e18, 0.0))).collect();
        let mut deepest = vec![f64::INFINITY; locations.len()];
        for chart in 0..atlas.chart_count() {
            let mut own = locations.clone();
            atlas.map(&Parametrisation::Domain, &Parametrisation::Chart(chart), &mut own).unwrap();
            deepest
                .iter_mut()
                .zip(own)
                .for_each(|(deepest, it)| *deepest = deepest.min(it.u.hypot(it.v)));
        }
        assert!(deepest.iter().all(|&radius| radius < 0.9), "genus {genus}");
        assert!(locations.iter().all(|&it| pretzel(genus, jet(atlas, it)[0]).abs() < 0.02));
    }
}

#[test]
fn the_curvatures_of_a_ring_are_its_own() {
    let atlas = &FITS[1].atlas;
    let locations: Vec<_> =
        (0..400).map(|i| at(f64::from(i) / 400.0, f64::from(i) * 0.618)).collect();
    let (mut normals, mut curvatures) = ([[0.0; 3]; 400], [Curvature::default(); 400]);
    let mut outputs = Evaluations::default();
    outputs.normals = Some(&mut normals);
    outputs.curvatures = Some(&mut curvatures);
    atlas.evaluate(&locations, &mut outputs).unwrap();
    let mut errors = 0.0;
    for ((&location, normal), curvature) in locations.iter().zip(normals).zip(curvatures) {
        let [point, du, dv, ..] = jet(atlas, location);
        let across = point.xy().norm();
        let outward = (point - (point.xy() / across).push(0.0)) / 0.42;
        assert!(outward.dot(&Vector::from(normal)) > 0.99 && du.cross(&dv).dot(&outward) > 0.0);
        errors += (curvature.max - 1.0 / 0.42).abs()
            + (curvature.min - (across - 1.0) / 0.42 / across).abs();
    }
    assert!(errors / 400.0 < 0.2, "{}", errors / 400.0);
}

#[test]
fn closest_points_are_the_nearest_of_all() {
    for AtlasFit { atlas, mesh, .. } in FITS.iter() {
        let probes: Vec<_> = sphere(300)
            .iter()
            .zip(1..)
            .map(|(it, i)| it.map(|x| x * f64::from(i % 30) / 8.0))
            .collect();
        let compare = |model: Model| {
            model
                .compare(atlas.context(), &Vectors::new(&probes), &CompareOptions::default())
                .unwrap()
                .distances
        };
        let (to_mesh, to_atlas) = (compare(Model::Mesh(mesh)), compare(Model::Atlas(atlas)));
        for (index, foot) in feet(atlas, &probes).iter().enumerate() {
            let [point, du, dv, ..] = jet(atlas, foot.location);
            assert!(
                (point - Vector::from(foot.position)).norm() < 1e-9
                    && foot.distance == to_atlas[index]
            );
            assert!((foot.distance - to_mesh[index]).abs() < 2e-3, "{foot:?} {}", to_mesh[index]);
            assert!(
                du.cross(&dv).normalize().cross(&(point - Vector::from(probes[index]))).norm()
                    < 1e-3
            );
        }
        let odd = feet(atlas, &[[f64::NAN, 0.0, 0.0], [0.0, 0.0, 1e200]]);
        assert!(odd[0].distance.is_nan() && odd[1].distance > 9e199 && odd[1].position[2] > 0.4);
    }
}

#[test]
fn a_tessellation_keeps_to_its_chord() {
    let atlas = &FITS[2].atlas;
    let vertices: Vec<_> = FITS[2].mesh.vertices().collect();
    let mesh = atlas.tessellate(0.004).unwrap();
    let found = Model::Mesh(&mesh).compare(
        atlas.context(),
        &Vectors::new(&vertices),
        &CompareOptions::default(),
    );
    assert_eq!(assert_sound(&mesh), topology(1, 2, 0));
    assert!((0.002..0.004).contains(&found.unwrap().statistics.max));
    for chord in [0.0, -1.0, 1e-9, f64::NAN, f64::INFINITY] {
        assert!(matches!(atlas.tessellate(chord), Err(Error::InvalidArgument(_))));
    }
}

#[test]
fn transitions_lead_to_the_charts_that_overlap() {
    for AtlasFit { atlas, .. } in FITS.iter() {
        for one in (0..atlas.chart_count()).step_by(61) {
            let (overlaps, own) = (atlas.overlaps(one).unwrap(), Parametrisation::Chart(one));
            assert!(
                gap(
                    map(atlas, own, Parametrisation::Domain, at(0.0, 0.0)),
                    atlas.chart(one).unwrap().centre
                ) < 1e-9
            );
            assert!(
                overlaps
                    .iter()
                    .all(|&other| atlas.overlaps(other as usize).unwrap().contains(&(one as u32)))
            );
            let (inside, mut met) = (sphere(400).into_iter().map(|[u, v, _]| at(u, v)), 0);
            for other in (0..atlas.chart_count()).filter(|&other| other != one) {
                let mut there: Vec<_> = inside.clone().collect();
                atlas.map(&own, &Parametrisation::Chart(other), &mut there).unwrap();
                if let Some((here, there)) = inside.clone().zip(there).find(|it| !it.1.u.is_nan()) {
                    assert!(overlaps.contains(&(other as u32)));
                    assert!(
                        gap(map(atlas, Parametrisation::Chart(other), own, there), here) < 1e-7
                    );
                    met += 1;
                }
            }
            assert!(4 * met >= 3 * overlaps.len() && met >= 3, "{met} of {}", overlaps.len());
        }
    }
}

#[test]
fn a_quad_parametrises_a_region_anywhere() {
    for (genus, AtlasFit { atlas, mesh, .. }) in FITS.iter().enumerate() {
        // With handles, it lies round the point where all the polygon's corners meet.
        let middle = if genus == 0 { at(0.3, 2.0) } else { on_polygon(genus, 0.5) };
        let [centre, du, dv, ..] = jet(atlas, middle);
        let axes =
            Matrix3::from_columns(&[du.normalize(), du.cross(&dv).cross(&du).normalize(), centre]);
        let points = [[-1.0, -1.0], [1.0, -1.0], [1.0, 1.0], [-1.0, 1.0]]
            .map(|[x, y]| (axes * Vector::new(0.2 * x, 0.2 * y, 1.0)).into());
        let corners: [Location; 4] =
            std::array::from_fn(|corner| feet(atlas, &points)[corner].location);
        let (quad, domain) = (Parametrisation::Quad(corners), Parametrisation::Domain);
        assert!(gap(map(atlas, domain, quad, corners[3]), at(0.0, 1.0)) < 1e-7);
        assert!(
            gap(map(atlas, domain, quad, map(atlas, quad, domain, at(0.2, 0.7))), at(0.2, 0.7))
                < 1e-7
        );
        assert!(
            gap(map(atlas, domain, quad, middle), at(0.5, 0.5)) < 0.2
                && map(atlas, quad, domain, at(1.1, 0.0)).u.is_nan()
        );
        let turned = Parametrisation::Quad([corners[3], corners[2], corners[1], corners[0]]);
        assert!(matches!(atlas.map(&turned, &domain, &mut []), Err(Error::InvalidArgument(_))));

        let textured = atlas.texture(0.01, &[quad]).unwrap();
        let (vertices, mut covered) = (textured.vertices().collect::<Vec<_>>(), 0.0);
        for (face, corners) in textured.faces().iter().zip(textured.texture_coordinates().unwrap())
        {
            let [a, b, c] = corners.map(|[u, v]| Vector::new(u.into(), v.into(), 0.0));
            if !a.x.is_nan() {
                covered += (b - a).cross(&(c - a)).z / 2.0;
                let point = jet(atlas, map(atlas, quad, domain, at(a.x, a.y)))[0];
                assert!((point - Vector::from(vertices[face[0] as usize])).norm() < 1e-5);
            }
        }
        assert!(
            (0.93..=1.0).contains(&covered) && mesh.texture_coordinates().is_none(),
            "{covered}"
        );
        let tiled = atlas.texture(0.01, &[]).unwrap();
        assert!(
            tiled
                .texture_coordinates()
                .unwrap()
                .as_flattened()
                .as_flattened()
                .iter()
                .all(|x| (0.0..=1.0).contains(x))
        );
    }
}

#[test]
fn the_intermediate_mesh_passes_through_the_points() {
    let noisy = points(Scanner::new(Shape::Torus, 1).noise(0.004), 3000);
    let own = fit(&noisy, &charts(|_| ())).unwrap();
    for (atlas, points, genus) in [(&own.atlas, noisy, 1), (&FITS[2].atlas, pretzel_points(2), 2)] {
        let stray = [points.clone(), vec![[0.0, 0.0, 3.0]]].concat();
        let mesh = atlas.interpolate(&cloud(atlas.context(), &stray).unwrap()).unwrap();
        assert_eq!(assert_sound(&mesh), topology(1, genus, 0));
        let found = Model::Mesh(&mesh)
            .compare(atlas.context(), &Vectors::new(&stray), &CompareOptions::default())
            .unwrap();
        assert!(
            found.statistics.p99 < 1e-6 && found.statistics.max > 2.0,
            "{:?}",
            found.statistics
        );
        assert!(
            mesh.vertices().len().abs_diff(points.len()) < points.len() / 50,
            "{}",
            mesh.vertices().len()
        );
    }
}

#[test]
fn a_long_thin_bent_shape_neither_folds_nor_collapses() {
    let worm = |at: Vector| {
        let x = at.x.clamp(-3.0, 3.0);
        (at - Vector::new(x, 0.15 * x.sin(), 0.0)).norm() - 0.1
    };
    let found =
        fit(&sample([3.3, 0.4, 0.2], 0.03, worm), &charts(|it| it.genus = Some(0))).unwrap();
    assert_eq!(assert_sound(&found.mesh), BALL);
    let furthest =
        found.mesh.vertices().map(|vertex| worm(vertex.into()).abs()).fold(0.0, f64::max);
    assert!(furthest < 0.01 && found.report.deviation.max < 0.01, "{furthest} {:?}", found.report);
}

#[test]
fn a_stated_genus_removes_thin_handles_and_refuses_the_rest() {
    // Small arches on a large ball. Each foot leaves a flat spot.
    for (span, radius, step) in [(0.25, 0.1, 0.05), (0.3, 0.08, 0.04), (0.2, 0.06, 0.03)] {
        let arch = |at: Vector| ((at.x - 1.0).hypot(at.y) - span).hypot(at.z) - radius;
        let points = sample([1.6, 1.1, 1.1], step, |at| (at.norm() - 1.0).min(arch(at)));
        let AtlasFit { mesh, report, .. } = fit(&points, &charts(|it| it.genus = Some(0))).unwrap();
        assert_eq!((assert_sound(&mesh), report.settings.false_handles), (BALL, 1));
        let furthest =
            mesh.vertices().map(|it| (Vector::from(it).norm() - 1.0).abs()).fold(0.0, f64::max);
        assert!(furthest < 0.6 * radius && report.deviation.median < 0.002, "{furthest}");
        assert!((points.len() / 100..points.len() / 10).contains(&report.outliers));
    }

    let hoop = sample([1.2, 1.2, 0.2], 0.05, |at| (at.xy().norm() - 1.0).hypot(at.z) - 0.12);
    let error = fit(&hoop, &charts(|it| it.genus = Some(0))).err().unwrap();
    assert!(matches!(error, Error::NoSurface(why) if why.contains("much of the body")), "{error}");

    let ring = common::cloud(&context(), &pretzel_points(1)).unwrap();
    for (genus, words) in [(0, "too thick"), (2, "fewer handles")] {
        let error = ring
            .fit_atlas(Some(&FITS[1].mesh), &charts(|it| it.genus = Some(genus)))
            .err()
            .unwrap();
        assert!(matches!(error, Error::NoSurface(why) if why.contains(words)), "{error}");
    }
}

#[test]
fn separate_bodies_each_get_their_own_domain() {
    let points = [
        moved(&sphere(500), 0.6, [1e6, 3.0, 0.0]),
        moved(&pretzel_points(1), 1.0, [1e6, 0.0, 0.0]),
    ]
    .concat();
    let AtlasFit { atlas, mesh, .. } = fit(&points, &charts(|_| ())).unwrap();
    assert_eq!(
        (atlas.genera().collect::<Vec<_>>(), assert_sound(&mesh)),
        (vec![1, 0], topology(2, 1, 0))
    );
    let foot = feet(&atlas, &[[1e6, 3.0, 1.0]])[0];
    assert!(foot.location.patch == 1 && (foot.distance - 0.4).abs() < 0.005);
    let last = atlas.chart_count() - 1;
    assert!(
        atlas.overlaps(last).unwrap().iter().all(|&it| atlas
            .chart(it as usize)
            .unwrap()
            .centre
            .patch
            == 1)
    );
    assert!(
        map(&atlas, Parametrisation::Chart(last), Parametrisation::Chart(0), at(0.0, 0.0))
            .u
            .is_nan()
    );
}

/// Slices of an ellipsoid with the half axes 1, 0.8 and 1.5, each shifted by up to `shift`.
fn slices(count: u32, each: u32, shift: f64) -> Vec<Point> {
    let point = |slice: f64, step: f64| {
        let (z, (sin, cos)) = (
            2.0 * (slice + 0.5) / f64::from(count) - 1.0,
            (TAU * step / f64::from(each)).sin_cos(),
        );
        let radius = (1.0 - z * z).sqrt();
        [radius * cos + shift * (PI * slice).cos(), 0.8 * radius * sin, 1.5 * z]
    };
    (0..count * each).map(|index| point((index / each).into(), (index % each).into())).collect()
}

#[test]
fn sparse_slices_give_no_ripples() {
    for (count, shift) in [(6, 0.0), (12, 0.003)] {
        let AtlasFit { atlas, mesh, report, .. } =
            fit(&slices(count, 60, shift), &charts(|it| it.genus = Some(0))).unwrap();
        assert_eq!(assert_sound(&mesh), BALL);
        let between: Vec<_> =
            slices(40, 12, 0.0).into_iter().filter(|point| point[2].abs() < 1.1).collect();
        let feet = feet(&atlas, &between);
        let mut curvatures = vec![Curvature::default(); feet.len()];
        let mut outputs = Evaluations::default();
        outputs.curvatures = Some(&mut curvatures);
        atlas
            .evaluate(&feet.iter().map(|foot| foot.location).collect::<Vec<_>>(), &mut outputs)
            .unwrap();
        let furthest = feet.iter().map(|foot| foot.distance.abs()).fold(0.0, f64::max);
        let flattest = curvatures.iter().map(|it| it.min).fold(f64::INFINITY, f64::min);
        assert!(furthest < 0.04 && flattest > -0.05, "{count}: {furthest} {flattest} {report:?}");
    }
}

#[test]
fn ring_normals_span_contours_and_reach_edges_and_rims() {
    let worst = |points: &[Point], share: f64, truth: &dyn Fn(Vector) -> Vector| {
        let cloud = cloud(&context(), points).unwrap();
        let normals = cloud.normals(&charts(|_| ())).unwrap();
        let cosine = |(point, normal): (Point, &[f32; 3])| {
            truth(point.into()).normalize().dot(&Vector3::from(*normal).cast())
        };
        let mut cosines: Vec<_> = cloud.positions().zip(normals.iter()).map(cosine).collect();
        cosines.sort_by(f64::total_cmp);
        cosines[(share * cosines.len() as f64) as usize]
    };
    let ellipsoid = |at: Vector| at.component_div(&Vector::new(1.0, 0.64, 2.25));
    assert!(
        worst(&slices(14, 150, 0.0), 0.15, &ellipsoid) > 0.98
            && worst(&slices(14, 150, 0.0), 0.0, &ellipsoid) > 0.5
    );
    assert!(worst(&scan(Shape::Bowl, 2000), 0.0, &|at| at) > 0.97);
    let roof =
        |at: Vector| Vector::new(if at.x.abs() < 1e-6 { 0.0 } else { at.x.signum() }, 0.0, 1.0);
    assert!(worst(&sheet(31, |x, _| -x.abs()), 0.01, &roof) > 0.9);
}

#[test]
fn a_saved_atlas_is_the_same_and_a_changed_one_is_refused_or_harmless() {
    let context = context();
    for AtlasFit { atlas, .. } in FITS.iter() {
        let bytes = atlas.to_bytes().unwrap();
        let loaded = Atlas::from_bytes(&context, &bytes).unwrap();
        assert!(Atlas::is_in(&bytes) && loaded.to_bytes().unwrap()[..] == bytes[..]);
        assert_eq!(jet(&loaded, at(0.3, -0.6)), jet(atlas, at(0.3, -0.6)));
        assert!(bits(&loaded.tessellate(0.01).unwrap()) == bits(&atlas.tessellate(0.01).unwrap()));
        assert!(matches!(Spline::from_bytes(&context, &bytes), Err(Error::InvalidArgument(_))));
        assert!(matches!(Field::from_bytes(&context, &bytes), Err(Error::InvalidArgument(_))));
    }
    let (bytes, mut refused) = (FITS[1].atlas.to_bytes().unwrap(), 0);
    let end = bytes.len() - 4;
    for index in (56..110).chain((130..end).step_by(end / 30)) {
        let mut changed = bytes.to_vec();
        changed[index] ^= 0x41;
        let checksum = crc32fast::hash(&changed[..end]);
        changed[end..].copy_from_slice(&checksum.to_le_bytes());
        match Atlas::from_bytes(&context, &changed) {
            Ok(atlas) => assert!(feet(&atlas, &[[1.0, 0.2, 0.5]])[0].distance.is_finite()),
            Err(error) => refused += usize::from(matches!(error, Error::BadFile(_))),
        }
    }
    assert!(refused > 20, "{refused}");
}

#[test]
fn wrong_options_and_locations_are_refused() {
    let wrong = [
        charts(|it| it.genus = Some(17)),
        charts(|it| it.points = Some(9)),
        charts(|it| it.spacing = Some(f64::NAN)),
        charts(|it| it.curvature = Some(0.0)),
        charts(|it| it.degree = Some(8)),
        options(|it| it.charts.genus = Some(0)),
        options(|it| (it.method, it.surface) = (Method::Charts, scanfit::Surface::Open)),
    ];
    assert!(wrong.iter().all(|options| matches!(options.check(), Err(Error::InvalidArgument(_)))));
    let atlas = &FITS[2].atlas;
    for location in [at(1.0, 0.0), at(f64::NAN, 0.0), Location { patch: 1, u: 0.0, v: 0.0 }] {
        assert!(atlas.evaluate(&[location], &mut Evaluations::default()).is_err());
    }
    assert!(atlas.chart(atlas.chart_count()).is_none() && atlas.overlaps(usize::MAX).is_err());
    assert!(atlas.texture(0.1, &[Parametrisation::Domain]).is_err());
    let line: Vec<_> = (0..50).map(|i| [f64::from(i), 0.0, 0.0]).collect();
    assert!(matches!(fit(&line, &charts(|_| ())), Err(Error::NoSurface(_))));
}

/// A ring of 12 by 5 quads.
fn coarse_ring(context: &Context) -> Mesh {
    let vertex = |index: u32| {
        let (round, (sin, cos)) =
            (TAU * f64::from(index / 5) / 12.0, (TAU * f64::from(index) / 5.0).sin_cos());
        [(1.0 + 0.5 * cos) * round.cos(), (1.0 + 0.5 * cos) * round.sin(), 0.5 * sin]
    };
    let quad = |a: u32| {
        let (b, d) = ((a + 5) % 60, a / 5 * 5 + (a + 1) % 5);
        [[a, b, (d + 5) % 60], [a, (d + 5) % 60, d]]
    };
    let (vertices, faces): (Vec<_>, Vec<_>) =
        ((0..60).map(vertex).collect(), (0..60).flat_map(quad).collect());
    Mesh::new(context, &Vectors::new(&vertices), &faces).unwrap()
}

#[test]
fn every_fault_is_survived() {
    let prepare = |context: &Context| {
        let seed = coarse_ring(context);
        (cloud(context, &seed.vertices().collect::<Vec<_>>()).unwrap(), seed)
    };
    let small = charts(|it| (it.points, it.degree, it.spacing) = (Some(30), Some(2), Some(1.0)));
    sweep(prepare, |(cloud, seed)| Ok(cloud.fit_atlas(Some(seed), &small)?.atlas.chart_count()));
    let fitted = |context: &Context| {
        let (cloud, seed) = prepare(context);
        (cloud.fit_atlas(Some(&seed), &small).unwrap().atlas, cloud)
    };
    sweep(fitted, |(atlas, cloud)| {
        let loaded = Atlas::from_bytes(atlas.context(), &atlas.to_bytes()?)?;
        let (overlaps, normals) = (loaded.overlaps(0)?.to_vec(), cloud.normals(&small)?.to_vec());
        Ok((overlaps, normals, bits(&atlas.texture(0.1, &[])?), bits(&atlas.interpolate(cloud)?)))
    });
}

#[test]
fn the_bytes_are_the_same_everywhere() {
    assert_same_everywhere(|context| {
        let found =
            cloud(context, &pretzel_points(0)).unwrap().fit_atlas(None, &charts(|_| ())).unwrap();
        (found.atlas.to_bytes().unwrap().to_vec(), bits(&found.mesh))
    });
}
