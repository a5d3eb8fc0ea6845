//! Files that a release saved keep loading. Those in `tests/saved/VERSION/` never change.
//!
//! Each was made from `sphere(200)`, with the radius and the centre below.

mod common;

use common::*;
use scanfit::{Atlas, CompareOptions, Field, Model, Spline, Vectors};

const RADIUS: f64 = 30.0;
const CENTRE: Point = [5e6, -200.0, 0.5];

fn file(name: &str, kind: u32) -> Vec<u8> {
    let path = format!("{}/tests/saved/1/{name}.sfit", env!("CARGO_MANIFEST_DIR"));
    let bytes = std::fs::read(path).unwrap();
    assert_eq!(bytes[8..16], *[1, kind].map(u32::to_le_bytes).as_flattened());
    bytes
}

/// The mean distance from the model of points that are 1 outside the ball must be `expected`.
fn assert_distance(model: Model, expected: f64) {
    let points = moved(&sphere(77), RADIUS + 1.0, CENTRE);
    let compared = model.compare(&context(), &Vectors::new(&points), &CompareOptions::default());
    let mean = compared.unwrap().statistics.mean;
    assert!((mean - expected).abs() < 1e-4, "{mean}");
}

#[test]
fn fields_of_version_1() {
    let recorded = [
        ("level_set", 1, 1.553_94),
        ("cover", 2, 1.022_74),
        ("planes", 3, 1.687_48),
        ("blend", 4, 1.003_95),
        ("distance", 5, 4.227_14),
    ];
    for (name, kind, expected) in recorded {
        let field = Field::from_bytes(&context(), &file(name, kind)).unwrap();
        let (points, mut values) = (moved(&sphere(77), RADIUS + 1.0, CENTRE), [0.0; 77]);
        field.evaluate(&Vectors::new(&points), &mut values, None).unwrap();
        let mean = values.iter().sum::<f64>() / 77.0;
        assert!((mean - expected).abs() < 1e-4, "{name}: {mean}");
        assert!(*field.to_bytes().unwrap() == file(name, kind), "{name}");
    }
}

#[test]
fn a_spline_of_version_1() {
    let spline = Spline::from_bytes(&context(), &file("spline", 6)).unwrap();
    assert_eq!(assert_sound(&spline.tessellate(0.3).unwrap()), BALL);
    assert_distance(Model::Spline(&spline), 1.005_99);
    assert!(*spline.to_bytes().unwrap() == file("spline", 6));
}

#[test]
fn an_atlas_of_version_1() {
    let atlas = Atlas::from_bytes(&context(), &file("atlas", 7)).unwrap();
    assert_eq!(assert_sound(&atlas.tessellate(0.3).unwrap()), BALL);
    assert_distance(Model::Atlas(&atlas), 1.012_32);
    assert!(*atlas.to_bytes().unwrap() == file("atlas", 7));
}
