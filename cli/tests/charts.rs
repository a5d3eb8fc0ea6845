//! `scanfit mesh --method charts`, and what the other commands do with an atlas.

mod common;

use common::Folder;
use serde_json::json;

#[test]
fn an_atlas_is_saved_described_compared_and_textured() {
    let folder = Folder::new();
    folder.run("sample torus --points 2000 -o ring.ply");
    let report =
        folder.report("mesh ring.ply --method charts --genus 1 --chart-degree 4 -o ring.sfit");
    assert_eq!((&report["genera"], &report["chart_settings"]["degree"]), (&json!([1]), &json!(4)));
    let info = folder.report("info ring.sfit");
    assert_eq!((&info["kind"], &info["charts"]), (&json!("atlas"), &report["charts"]));
    assert!(
        folder.report("compare ring.ply ring.sfit")["deviation"]["rms"].as_f64().unwrap() < 0.003
    );

    let faces = |line: &str| {
        let triangles = folder.report(line)["triangles"].as_u64().unwrap() as usize;
        let text = String::from_utf8(folder.read("ring.obj")).unwrap();
        let textured = text.lines().filter(|line| line.starts_with("f ") && !line.contains("//"));
        assert_eq!(3 * textured.clone().count(), text.matches("\nvt ").count());
        assert_eq!(folder.report("info ring.obj")["triangles"], triangles);
        textured.count() as f64 / triangles as f64
    };
    assert_eq!(faces("convert ring.sfit --texture --chord 0.2% -o ring.obj"), 1.0);
    let quad = "--quad -0.9,0.2,0.3 -0.9,-0.2,0.3 -0.6,-0.2,0.3 -0.6,0.2,0.3";
    assert!((0.001..0.5).contains(&faces(&format!("convert ring.sfit {quad} -o ring.obj"))));

    let through = folder.report("mesh ring.ply --method charts --interpolate -o through.ply");
    assert!(through["vertices"].as_u64().unwrap().abs_diff(2000) < 40);
    let refusal = folder.fail("mesh ring.ply --method charts --genus 2 -o none.ply", 1);
    assert!(refusal.contains("ring.ply") && refusal.contains("fewer handles"), "{refusal}");
    folder.run("normals ring.ply --method charts -o normals.ply");
    assert_eq!(folder.report("info normals.ply")["normals"], true);
}

#[test]
fn options_that_would_do_nothing_are_wrong_usage() {
    let folder = Folder::new();
    for wrong in [
        "--genus 1 -o a.ply",
        "--interpolate -o a.ply",
        "--method charts --surface open -o a.ply",
        "--method charts --texture -o a.ply",
        "--method charts --interpolate -o a.sfit",
        "--method charts --chart-degree 9 -o a.ply",
    ] {
        folder.fail(&format!("mesh absent.ply {wrong}"), 2);
    }
}
