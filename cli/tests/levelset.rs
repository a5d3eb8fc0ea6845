//! Cleaning, components, level sets and saved fields on the command line.

mod common;

use std::f64::consts::TAU;

use common::Folder;
use scanfit::simulate::{Scanner, Shape};

/// Two balls, of 3000 and 1000 points, then a repeat and two outliers. `id` counts the points.
fn two_balls(folder: &Folder) {
    let ball = |count, x: f64| {
        let points = Scanner::new(Shape::Sphere, 1).take(count).map(|point| point.position);
        points.map(move |p| [p[0] + x, p[1], p[2]])
    };
    let strays = [[0.0, 9.0, 0.0], [0.0; 3]];
    let points = ball(3000, 0.0).chain(ball(1000, 4.0)).chain(ball(1, 0.0)).chain(strays);
    let rows: String =
        points.enumerate().map(|(i, [x, y, z])| format!("{x} {y} {z} {i}\n")).collect();
    let columns = "property double x\nproperty double y\nproperty double z\nproperty int id";
    let header = format!("ply\nformat ascii 1.0\nelement vertex 4003\n{columns}\nend_header\n");
    folder.write("scan.ply", header + &rows);
}

/// The `id` of each point of a binary PLY file that has nothing after it.
fn ids(folder: &Folder, name: &str) -> Vec<i32> {
    let count = folder.report(&format!("info {name}"))["points"].as_u64().unwrap() as usize;
    let bytes = folder.read(name);
    let start = bytes.windows(11).position(|word| word == b"end_header\n").unwrap() + 11;
    let rows = bytes[start..].chunks((bytes.len() - start) / count);
    rows.map(|row| i32::from_le_bytes(*row.last_chunk().unwrap())).collect()
}

#[test]
fn clean_keeps_order_repeats_and_attributes_and_splits() {
    let folder = Folder::new();
    two_balls(&folder);
    let report = folder.report("clean scan.ply -o clean.ply --removed strays.ply");
    assert_eq!([&report["points"], &report["removed"]], [4001, 2]);
    assert_eq!(ids(&folder, "clean.ply"), Vec::from_iter(0..4001));
    assert_eq!(ids(&folder, "strays.ply"), [4001, 4002]);

    folder.run("clean scan.ply -o part.ply --split");
    assert_eq!(ids(&folder, "part-2.ply"), Vec::from_iter(3000..4000));
    assert_eq!(folder.report("clean scan.ply -o one.ply --largest 1")["points"], 3001);
    assert_eq!(folder.read("one.ply"), folder.read("part-1.ply"));
    assert!(folder.fail("clean scan.ply -o none.ply --min-points 9999", 1).contains("scan.ply"));
    folder.fail("clean scan.ply -o same.ply --removed same.ply", 2);
}

#[test]
fn info_lists_components_and_classify_names_regions() {
    let folder = Folder::new();
    two_balls(&folder);
    let report = folder.report("info scan.ply --components");
    assert_eq!([&report["outliers"], &report["components"][1]["points"]], [2, 1000]);
    assert!((report["components"][0]["volume"].as_f64().unwrap() - 4.19).abs() < 0.1);
    assert!(folder.run("info scan.ply --components").contains("1: 3,000 points"));
    folder.write("at.xyz", "0 0 0.1\n1 0 0\n2 2 2\n");
    assert_eq!(folder.run("classify scan.ply --at at.xyz"), "interior\nneighbouring\nexterior\n");
}

#[test]
fn fields_are_saved_evaluated_and_refused_when_damaged() {
    let folder = Folder::new();
    two_balls(&folder);
    folder.write("at.xyz", "0 0.5 0\n0 -3 0\n");
    for (command, expected) in [
        ("mesh --method levelset", [-0.5, 2.0]),
        ("mesh --method offset --offset 0.4", [-0.9, 1.6]),
        ("distance --cutoff 0.8", [0.5, 0.8]),
    ] {
        folder.run(&format!("{command} scan.ply -o field.sfit"));
        let text = folder.run("evaluate field.sfit at.xyz");
        let found =
            text.lines().map(|line| line.split(',').next().unwrap().parse::<f64>().unwrap());
        assert_eq!(found.zip(expected).filter(|(a, b)| (a - b).abs() < 0.07).count(), 2, "{text}");
    }
    folder.run("evaluate field.sfit at.xyz -o at.ply");
    assert!(folder.read("at.ply").windows(14).any(|words| words == b"float distance"));
    folder.write("cut.sfit", &folder.read("field.sfit")[..999]);
    let message = folder.fail("evaluate cut.sfit at.xyz", 1);
    assert!(message.contains("cut.sfit") && message.contains("cut short"), "{message}");
    folder.fail("distance scan.ply -o field.ply", 2);
    folder.fail("mesh scan.ply -o out.ply --exterior-seed 0,0,0", 2);
}

#[test]
fn joined_points_are_a_curve_whose_offset_is_a_ring() {
    let folder = Folder::new();
    let turns = (0..=12).map(|i| TAU * f64::from(i) / 12.0);
    folder.write(
        "ring.xyz",
        turns.map(|t| format!("{} {} 0\n", t.cos(), t.sin())).collect::<String>(),
    );
    let line = "mesh ring.xyz -o out.ply --method offset --offset 0.1 --cell 0.04";
    assert_eq!(folder.report(line)["topology"]["components"], 12);
    let joined = folder.report(&format!("{line} --join 0.6"));
    assert_eq!([&joined["topology"]["components"], &joined["topology"]["genus"]], [1, 1]);
}
