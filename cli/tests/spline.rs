//! `scanfit spline` and `scanfit compare`, and the other commands on a saved spline.

mod common;
#[path = "../../tests/splines/mod.rs"]
mod splines;

use std::io::Cursor;

use common::Folder;
use scanfit::Context;
use scanfit_io::ReadOptions;
use serde_json::{Value, json};
use splines::Patches;

fn number(value: &Value) -> f64 {
    value.as_f64().unwrap()
}

/// A picture's height and pixels.
fn picture(folder: &Folder, name: &str) -> (u32, Vec<[u8; 3]>) {
    let mut reader = png::Decoder::new(Cursor::new(folder.read(name))).read_info().unwrap();
    let mut bytes = vec![0; reader.output_buffer_size().unwrap()];
    (reader.next_frame(&mut bytes).unwrap().height, bytes.as_chunks().0.to_vec())
}

#[test]
fn a_fit_is_reported_and_its_files_agree_with_the_scan() {
    let folder = Folder::new();
    folder.run("sample torus -n 4000 -o scan.ply");
    let line =
        "spline scan.ply --tolerance 0.01 --chord 0.002 -o part.sfit -o part.stl -o part.step";
    let report = folder.report(&format!("{line} --threads 1"));
    assert_eq!(report["topology"], json!({"components": 1, "genus": 1, "boundary_loops": 0}));
    assert_eq!(
        [&report["reached"], &report["unit"], &report["unit_assumed"]],
        [&json!(true), &json!("mm"), &json!(true)]
    );
    let exact = folder.report("compare scan.ply part.sfit --tolerance 0.01");
    let cut = folder.report("compare scan.ply part.stl");
    let [fitted, measured] = [&report, &exact].map(|report| number(&report["deviation"]["max"]));
    assert!(
        exact["share_within"] == 1.0 && (measured / fitted - 1.0).abs() < 0.01,
        "{fitted} {measured}"
    );
    assert!((number(&cut["deviation"]["max"]) - measured).abs() <= 0.002);

    let first = folder.read("part.step");
    folder.run(&format!("{line} --threads 3"));
    folder.run("convert part.sfit -o again.step --name scan");
    assert!(first == folder.read("part.step") && first == folder.read("again.step"));
}

#[test]
fn a_missed_tolerance_is_written_and_says_where() {
    let folder = Folder::new();
    folder.run("sample sphere -n 3000 --noise 0.003 -o scan.ply");
    let message = folder.fail(
        "spline scan.ply -o part.sfit --tolerance 1e-4 --max-patches 30 -q --report r.json",
        3,
    );
    let report: Value = serde_json::from_slice(&folder.read("r.json")).unwrap();
    assert!(
        message.contains("scan.ply")
            && message.contains("was not reached")
            && message.contains(" away at ")
    );
    assert!(report["reached"] == false && number(&report["patches"]) <= 30.0);
    assert_eq!(report["misses"][0]["distance"], report["deviation"]["max"]);
    assert_eq!(folder.report("info part.sfit")["patches"], report["patches"]);
}

#[test]
fn the_users_mesh_decides_the_topology_or_is_refused_by_name() {
    let folder = Folder::new();
    folder.run("sample sphere -n 3000 -o scan.ply");
    let mut lidless = Patches::ball();
    lidless.0.pop();
    folder.write("cup.sfit", &*lidless.spline().to_bytes().unwrap());
    folder.run("convert cup.sfit -o cup.stl --chord 0.1%");
    folder.write("ball.sfit", &*Patches::ball().spline().to_bytes().unwrap());
    folder.run("convert ball.sfit -o ball.obj --chord 0.5%");

    folder.write(
        "fan.obj",
        "v 0 0 0\nv 1 0 0\nv 0 1 0\nv 0 0 1\nv 0 -1 1\nf 1 2 3\nf 1 2 4\nf 1 2 5\n",
    );
    // A scan that is a mesh brings its own, unless another is asked for.
    for (options, mesh, loops) in [
        ("", "the scan's own faces", 1),
        ("--mesh ball.obj", "given", 0),
        ("--surface closed", "reconstructed", 0),
    ] {
        let report =
            folder.report(&format!("spline cup.stl -o part.sfit --tolerance 0.02 {options}"));
        assert!(report["mesh"] == mesh && report["topology"]["boundary_loops"] == loops);
    }
    for (mesh, why) in [("fan.obj", "more than two faces"), ("scan.ply", "needs faces")] {
        let message = folder.fail(&format!("spline scan.ply --mesh {mesh} -o no.step"), 1);
        assert!(message.contains(mesh) && message.contains(why), "{message}");
    }
    for wrong in [
        "-o no.xyz",
        "-o no.step --unit ft",
        "-o no.step --max-patches 0",
        "-o no.step --mesh cup.stl --surface open",
    ] {
        folder.fail(&format!("spline scan.ply {wrong}"), 2);
    }
    assert!(!folder.names().iter().any(|name| name.starts_with("no.")));
}

#[test]
fn a_saved_spline_is_described_and_drawn_with_its_borders() {
    let folder = Folder::new();
    let file = Patches::assembly().spline().to_bytes().unwrap();
    folder.write("renamed.bin", &*file);
    let report = folder.report("info renamed.bin --preview patches.png");
    let counts = ["patches", "solids", "voids", "open_shells"].map(|key| number(&report[key]));
    assert_eq!(counts, [48.0, 3.0, 1.0, 1.0]);
    assert!(
        (number(&report["max"][0]) - 8.5).abs() < 1e-3
            && (number(&report["volume"]) - 39.71).abs() < 0.03
    );

    let warning = folder.fail("convert renamed.bin -o mesh.ply --chord 0.01 --unit m", 0);
    assert!(warning.contains("--unit has an effect only"), "{warning}");
    folder.run("info mesh.ply --preview plain.png");
    let inked =
        |name| picture(&folder, name).1.iter().filter(|&&pixel| pixel == [25, 35, 60]).count();
    assert!(inked("patches.png") > 2000 && inked("plain.png") == 0);

    folder.write("cut.sfit", &file[..9000]);
    assert!(folder.fail("info cut.sfit", 1).contains("cut.sfit: the saved surface is damaged"));
    assert!(folder.fail("evaluate renamed.bin mesh.ply", 1).contains("holds a spline"));
}

#[test]
fn a_comparison_colours_what_is_out_of_tolerance() {
    let folder = Folder::new();
    folder.write("flat.obj", "v -1 -1 0\nv 2 -1 0\nv 2 2 0\nv -1 2 0\nf 1 2 3 4\n");
    let height = |index: usize| [-0.3, 0.05, 0.0, 0.2][index / 1000];
    let rows = (0..4000)
        .map(|i| format!("{} {} {}\n", (i / 50) as f64 / 80.0, (i % 50) as f64 / 50.0, height(i)));
    folder.write("scan.xyz", rows.collect::<String>());
    let printed =
        folder.run("compare scan.xyz flat.obj --tolerance 0.1 -o map.ply --preview map.png --json");
    let report: Value = serde_json::from_str(&printed).unwrap();
    assert_eq!(
        ["below", "within", "above"].map(|key| number(&report[key])),
        [1000.0, 2000.0, 1000.0]
    );
    assert!((number(&report["deviation"]["rms"]) - (0.1325f64 / 4.0).sqrt()).abs() < 1e-12);
    let bins = report["histogram"]["counts"].as_array().unwrap();
    assert_eq!(bins.iter().filter(|&count| count == 1000).count(), 4);
    assert!(folder.run("compare scan.xyz flat.obj --tolerance 0.1").contains("50% within 0.100"));

    let mut options = ReadOptions::default();
    options.keep_all = true;
    let read =
        scanfit_io::read(&Context::hosted(1).unwrap(), &[folder.path().join("map.ply")], &options);
    let map = read.unwrap().geometry;
    let strongest = |pixel: &[u8; 3]| (0..3).max_by_key(|&channel| pixel[channel]).unwrap();
    for index in [0, 1000, 2000, 3999] {
        assert_eq!(strongest(&map.colours.as_ref().unwrap()[index]), [2, 1, 1, 0][index / 1000]);
        assert!((map.attributes[0].values().nth(index).unwrap() - height(index)).abs() < 1e-7);
    }
    // Blue, green and red are all in the views, and in the legend under them.
    let (rows, pixels) = picture(&folder, "map.png");
    assert_eq!(rows, 1100);
    for part in [&pixels[..900 * 1200], &pixels[900 * 1200..]] {
        let coloured = part.iter().filter(|pixel| pixel[0] != pixel[2]);
        assert!(
            (0..3).all(
                |channel| coloured.clone().filter(|it| strongest(it) == channel).count() > 2000
            )
        );
    }

    assert!(folder.fail("compare flat.obj scan.xyz", 1).contains("scan.xyz: it has no faces"));
    assert!(folder.fail("compare scan.xyz part.step", 1).contains("not read"));
    folder.fail("compare scan.xyz flat.obj --tolerance 0.1 --range 0.05", 2);
    folder.fail("compare scan.xyz flat.obj -o map.stl", 2);
}

#[test]
fn a_saved_field_is_a_model_too() {
    let folder = Folder::new();
    folder.run("sample sphere -n 3000 -o clean.ply");
    folder.run("sample sphere -n 3000 --seed 2 --noise 0.004 -o noisy.ply");
    folder.run("mesh clean.ply -o field.sfit");
    let rms = number(&folder.report("compare noisy.ply field.sfit")["deviation"]["rms"]);
    assert!((rms / 0.004 - 1.0).abs() < 0.05, "{rms}");
    assert_eq!(folder.report("info field.sfit")["kind"], "field");
}
