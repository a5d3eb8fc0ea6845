//! `convert`, `info`, and the flags that say how to read.

mod common;

use std::io::Write;
use std::process::Stdio;

use common::Folder;
use serde_json::{Value, json};

const PYRAMID: &str =
    "OFF\n4 4 6\n0 0 0\n1 0 0\n0 2 0\n0 0 3\n3 0 2 1\n3 0 1 3\n3 1 2 3\n3 2 0 3\n";

#[test]
fn a_mesh_passes_through_every_format_and_ends_as_its_vertices() {
    let folder = Folder::new();
    folder.write("a.off", PYRAMID);
    for [from, to] in
        ["a.off", "b.obj", "c.STL", "d.ply", "e.off", "f.pcd", "g.xyz"].array_windows()
    {
        folder.run(&format!("convert {from} -o {to}"));
        let info = folder.report(&format!("info {to}"));
        assert_eq!((&info["points"], &info["max"]), (&json!(4), &json!([1.0, 2.0, 3.0])), "{to}");
        assert_eq!(info["triangles"], if *to < "f" { 4 } else { 0 }, "{to}");
    }
    folder.run("convert a.off -o a.glb");
    assert!(folder.read("a.glb").starts_with(b"glTF"));
    assert!(folder.fail("convert a.off -o a.xyz", 0).contains("not the faces"));
    assert!(folder.fail("convert g.xyz -o g.stl", 1).contains("scanfit mesh"));
    assert!(folder.fail("convert a.off -o a.docx", 2).contains(".glb"));
}

#[test]
fn info_says_how_a_table_was_read_and_convert_drops_unset_points() {
    let folder = Folder::new();
    folder.write("a.csv", "Site 4\nNr;Z;X;Y\n1;0,5;1;2\n2;NaN;NaN;NaN\n3;2,5;3;4\n");
    let text = folder.run("info a.csv");
    assert!(
        text.contains("semicolons, with decimal commas; columns Nr,z,x,y (named on line 2)"),
        "{text}"
    );
    assert!(
        text.contains("min        1 2 0.5\n") && text.contains("1 more are not finite"),
        "{text}"
    );
    folder.run("convert a.csv -o a.xyz");
    assert_eq!(folder.read("a.xyz"), b"# x y z Nr\n1.0 2.0 0.5 1.0\n3.0 4.0 2.5 3.0\n");

    assert_eq!(folder.report("info a.csv --columns _,x,y,z")["min"], json!([0.5, 1.0, 2.0]));
    assert!(folder.fail("info a.csv --columns x,y", 2).contains("x, y and z"));
    folder.write("b.csv", "1,234;5;6\n987;5;7\n");
    assert!(folder.fail("info b.csv", 1).contains("--decimal-mark"));
    assert_eq!(folder.report("info b.csv --decimal-mark point")["max"][0], 1234.0);
}

#[test]
fn standard_input_is_one_of_the_files() {
    let folder = Folder::new();
    folder.write("a.off", PYRAMID);
    let mut command = folder.command("info a.off - --json");
    let mut child = command.stdin(Stdio::piped()).stdout(Stdio::piped()).spawn().unwrap();
    child.stdin.take().unwrap().write_all(b"5 6 7\n").unwrap();
    let info: Value = serde_json::from_slice(&child.wait_with_output().unwrap().stdout).unwrap();
    assert_eq!((&info["points"], &info["max"]), (&json!(5), &json!([5.0, 6.0, 7.0])));
    assert!(folder.fail("info - --voxel 1%", 2).contains("twice"));
}

#[test]
fn voxels_let_a_scan_through_that_does_not_fit_the_memory() {
    let folder = Folder::new();
    folder.run("sample torus --points 400000 -o big.ply");
    assert!(
        folder.fail("convert big.ply -o small.ply --memory-limit 4M", 1).contains("memory limit")
    );
    let report = folder.report("convert big.ply -o small.ply --memory-limit 4M --voxel 1%");
    assert_eq!(report["merged"]["points"], 400_000);
    assert_eq!(folder.report("info small.ply")["points"], report["points"]);
    assert_eq!(folder.report("mesh big.ply -o ring.ply --voxel 1%")["topology"]["genus"], 1);

    let warning = folder.fail("convert big.ply -o few.ply --voxel 0.001 --max-points 500", 0);
    assert!(warning.contains("grew to"), "{warning}");
    assert!((100..=500).contains(&folder.report("info few.ply")["points"].as_u64().unwrap()));
}
