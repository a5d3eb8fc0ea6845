//! Each format is read with the right values, and refused with the right reason.

mod common;

use std::f64::consts::{FRAC_1_SQRT_2, FRAC_PI_2};
use std::fs;

use common::*;
use e57::{Quaternion, Record, RecordValue, Transform, Translation};
use scanfit_io::{ErrorKind, Geometry, Number, ReadOptions};

fn assert_is_the_sample(geometry: &Geometry, Sample { name, has, .. }: &Sample) {
    assert_eq!(*geometry.positions, POINTS, "{name}");
    assert_eq!(geometry.normals.as_deref(), has.contains('n').then_some(&NORMALS[..]), "{name}");
    assert_eq!(geometry.colours.as_deref(), has.contains('c').then_some(&COLOURS[..]), "{name}");
    assert_eq!(*geometry.faces, *if has.contains('f') { &FACES[..] } else { &[] }, "{name}");
}

#[track_caller]
fn assert_near(found: [f64; 3], expected: [f64; 3]) {
    assert!((0..3).all(|i| (found[i] - expected[i]).abs() < 1e-6), "{found:?} is not {expected:?}");
}

#[test]
fn every_format_is_read_by_its_content_whatever_its_name() {
    let folder = tempfile::tempdir().unwrap();
    let mut options = ReadOptions::default();
    options.keep_all = true;
    for sample in samples() {
        assert_is_the_sample(&read(&sample.bytes), &sample);
        if sample.name != "any/gzip" {
            assert_is_the_sample(&read(gzip(&sample.bytes)), &sample);
        }
        for name in
            ["scan", "SCAN.PLY", "scan.xyz", "scan.stl", "scan.obj", "scan.off", "scan.pcd.gz"]
        {
            let path = folder.path().join(name);
            fs::write(&path, &sample.bytes).unwrap();
            assert_is_the_sample(
                &scanfit_io::read(&context(), &[path], &options).unwrap().geometry,
                &sample,
            );
        }
    }
}

#[test]
fn a_stream_may_deliver_a_byte_at_a_time() {
    struct Trickle<'a>(&'a [u8]);
    impl std::io::Read for Trickle<'_> {
        fn read(&mut self, out: &mut [u8]) -> std::io::Result<usize> {
            self.0.read(&mut out[..1])
        }
    }
    // Long enough to go on after the sample that tells the format.
    let text = rows("P").replace('\n', "\r\n").repeat(3000) + "oops\r\n";
    let utf16: Vec<_> = text.encode_utf16().flat_map(u16::to_be_bytes).collect();
    for bytes in [text.as_bytes(), &utf16] {
        let error =
            scanfit_io::read_from(&context(), Trickle(bytes), "scan", &ReadOptions::default())
                .unwrap_err();
        assert!(error.to_string().contains("line 12001: \"oops\""), "{error}");
    }
}

#[test]
fn by_default_faces_and_attributes_are_left_out() {
    let lean =
        read_with(ply("binary_big_endian"), |options| options.keep_all = false).unwrap().geometry;
    assert!(lean.faces.is_empty() && lean.attributes.is_empty() && lean.normals.is_some());
    let all = read(ply("binary_big_endian"));
    assert_eq!(all.attributes[0].number(), Number::I16);
    assert_eq!(attribute(&all, "quality"), [-1.0, -2.0, -3.0, -4.0]);
}

#[test]
fn ply_has_strips_polygons_cameras_and_wide_colours() {
    let start = "ply\nformat ascii 1.0\nelement vertex 4\nproperty float x\nproperty float y\nproperty float z\n";
    let with = |header: &str, pattern: &str, body: &str| {
        format!("{start}{header}end_header\n{}{body}", rows(pattern))
    };
    let faces = |name: &str, list: &str| {
        with(&format!("element {name} 1\nproperty list int int vertex_indices\n"), "P", list)
    };
    assert_eq!(
        *read(faces("tristrips", "9 0 1 2 3 -1 3 3 1 0\n")).faces,
        [[0, 1, 2], [2, 1, 3], [1, 3, 0]]
    );
    assert_eq!(*read(faces("face", "4 0 1 2 3\n")).faces, [[0, 1, 2], [0, 2, 3]]);
    assert_refused(faces("face", "3 0 1 4\n"), &["vertex 4", "only 4"]);
    assert_refused(faces("face", "3 0 1 -1\n"), &["vertex -1"]);

    let camera = "element camera 1\nproperty float view_px\nproperty float view_py\nproperty float view_pz\n";
    assert_eq!(read(with(camera, "P", "9 8 7\n")).viewpoint(3), [9.0, 8.0, 7.0]);
    assert!(read(with(camera, "P", "0 0 0\n")).viewpoints.is_empty());
    let floats = "property float red\nproperty float green\nproperty float blue\n";
    assert_eq!(*read(with(floats, "P U", "")).colours.unwrap(), COLOURS);
    assert_eq!(*read(with(floats, "P C", "")).colours.unwrap(), COLOURS);

    assert_refused(with("", "P 1", ""), &["line 8", "too many"]);
    read_warned(with("", "P", "1 2 3\n"), "data after");
    assert_refused(with("", "P", "").replace("float z", "float w"), &["no x, y and z", "x, y, w"]);
}

#[test]
fn a_binary_ply_body_may_start_with_a_line_ending() {
    for ending in ["\n", "\r\n", "\r"] {
        let header = "ply\nformat binary_little_endian 1.0\nelement vertex 1\n\
            property uchar x\nproperty uchar y\nproperty uchar z\nend_header\n";
        assert_eq!(*read(header.replace('\n', ending) + "\n\r\n").positions, [[10.0, 13.0, 10.0]]);
    }
}

#[test]
fn pcd_keeps_its_viewpoint_and_fields_of_several_values() {
    for encoding in ["ascii", "binary", "binary_compressed"] {
        let cloud = read(pcd(encoding));
        assert_eq!(cloud.viewpoint(0), [9.0, 8.0, 7.0]);
        assert_eq!(
            [attribute(&cloud, "pair_0"), attribute(&cloud, "pair_1")],
            [[5.0; 4], [6.0; 4]]
        );
    }
    let grid = |size: &str| {
        format!(
            "FIELDS x y z\n{size}\nVIEWPOINT 0 0 0 1 0 0 0\nDATA ascii\n1 2 3\nnan nan nan\n4 5 6\n7 8 9\n"
        )
    };
    let organised = read(grid("WIDTH 2\nHEIGHT 2"));
    assert!(organised.positions[1][0].is_nan() && organised.viewpoint(0) == [0.0; 3]);
    assert!(read(grid("WIDTH 4\nHEIGHT 1")).viewpoints.is_empty());
    assert_refused(grid("WIDTH 2\nHEIGHT 2\nPOINTS 3"), &["POINTS 3", "is 4"]);
}

#[test]
fn las_and_laz_are_read_in_every_point_format() {
    for (format, compressed) in (0..=10).flat_map(|format| [(format, false), (format, true)]) {
        // The `las` crate does not compress waveforms.
        if compressed && [4, 5, 9, 10].contains(&format) {
            continue;
        }
        let cloud = read(las(format, compressed, &POINTS));
        assert_eq!(*cloud.positions, POINTS);
        assert_eq!(
            cloud.colours.as_deref(),
            [2, 3, 5, 7, 8, 10].contains(&format).then_some(&COLOURS[..])
        );
        let last = |name| attribute(&cloud, name)[3];
        assert_eq!(
            ["intensity", "return_number", "number_of_returns", "classification"].map(last),
            [3.0, 2.0, 3.0, 6.0]
        );
        assert!([0, 2].contains(&format) || last("gps_time") == 3.5);
    }
}

#[test]
fn laz_is_read_across_chunks() {
    let mut random = Random(1);
    let points: Vec<_> =
        (0..110_000).map(|_| [(); 3].map(|()| random.below(4000) as f64 / 8.0)).collect();
    for format in [1, 7] {
        assert!(*read(las(format, true, &points)).positions == points);
    }
}

#[test]
fn e57_scans_are_moved_by_their_poses() {
    let quarter_turn = Quaternion { w: FRAC_1_SQRT_2, x: 0.0, y: 0.0, z: FRAC_1_SQRT_2 };
    let pose = Transform {
        rotation: quarter_turn,
        translation: Translation { x: 10.0, y: 20.0, z: 30.0 },
    };
    let cloud = read(e57(&[None, Some(pose.clone())]));
    assert_eq!(cloud.positions[..4], POINTS);
    assert_near(cloud.positions[5], [10.0 - 2.25, 20.0 + 4.5, 27.0]);
    assert_near(cloud.normals.as_ref().unwrap()[5].map(f64::from), [0.0, 1.0, 0.0]);
    assert!(cloud.viewpoint(3)[0].is_nan() && cloud.viewpoint(4) == [10.0, 20.0, 30.0]);

    // A lone scan that is only shifted may have been merged from many.
    let shifted = Transform { rotation: Quaternion::default(), ..pose };
    assert!(read(e57(&[Some(shifted)])).viewpoints.is_empty());

    let spherical = [
        Record::SPHERICAL_RANGE_F64,
        Record::SPHERICAL_AZIMUTH_F64,
        Record::SPHERICAL_ELEVATION_F64,
    ];
    let point = [2.0, FRAC_PI_2, FRAC_PI_2 / 3.0].map(RecordValue::Double).to_vec();
    let cloud = read(e57_of(&spherical, &[point], &[None]));
    assert_near(cloud.positions[0], [0.0, 3f64.sqrt(), 1.0]);
    assert_eq!(cloud.viewpoint(0), [0.0; 3]);
}

#[test]
fn ptx_scans_are_transformed_and_their_unset_cells_skipped() {
    let turned = "1\n2\n5 6 7\n0 1 0\n-1 0 0\n0 0 1\n0 1 0 0\n-1 0 0 0\n0 0 1 0\n5 6 7 1\n";
    let cloud = read(format!("{turned}0 0 0 0.5\n1 2 3 0.25\n").repeat(2));
    assert_eq!(*cloud.positions, [[3.0, 7.0, 10.0]; 2]);
    assert_eq!(
        (cloud.viewpoint(1), attribute(&cloud, "intensity")),
        ([5.0, 6.0, 7.0], vec![0.25; 2])
    );
    assert_refused(format!("{turned}1 2 3 0.5\n"), &["scan 1", "1 of the 2 cells"]);
    assert_refused(turned.replace("0 1 0 0", "0 1 0 5") + "1 2 3\n1 2 3\n", &["last column"]);
}

#[test]
fn obj_has_relative_indices_continued_lines_and_bare_normals() {
    let mesh =
        read(format!("o thing\n{}vt 0 0\nf -4/1 -3/1 \\\n -2/1 4/1 # a quad\n", rows("v P 1.0")));
    assert_eq!((&*mesh.positions, &*mesh.faces), (&POINTS[..], &[[0, 1, 2], [0, 2, 3]][..]));
    assert_eq!(*read(rows("vn N\nv P")).normals.unwrap(), NORMALS);
    assert_refused(rows("v P") + "f 1 2 0\n", &["line 5", "\"0\""]);
    assert_refused(rows("v P") + "v 1 2\n", &["line 5", "missing"]);
}

#[test]
fn off_may_have_its_counts_on_the_first_line() {
    for header in ["OFF 4 1 0", "OFF4 1 0", "# note\nOFF\n\n4 1"] {
        assert_eq!(
            *read(format!("{header}\n{}3 0 1 2 0.5 0.5 0.5\n", rows("P"))).faces,
            [[0, 1, 2]]
        );
    }
}

#[test]
fn several_files_are_one_scan() {
    let folder = tempfile::tempdir().unwrap();
    let files = [
        rows("P").into(),
        ply("ascii"),
        pcd("binary"),
        format!("x y z quality\n{}", rows("P 0.5")).into(),
    ];
    let paths = [0, 1, 2, 3].map(|i| folder.path().join(i.to_string()));
    paths.iter().zip(files).for_each(|(path, bytes)| fs::write(path, bytes).unwrap());
    let mut options = ReadOptions::default();
    options.keep_all = true;
    let loaded = scanfit_io::read(&context(), &paths, &options).unwrap();
    let all = &loaded.geometry;
    assert_eq!((&*all.positions, loaded.how.len()), (&*POINTS.repeat(4), 4));
    assert_eq!(*all.faces, FACES.map(|face| face.map(|i| i + 4)));
    assert_eq!(
        all.normals.as_deref().unwrap(),
        [[[0.0; 3]; 4], NORMALS, NORMALS, [[0.0; 3]; 4]].concat()
    );
    assert_eq!(all.colours.as_ref().unwrap()[3..5], [[128; 3], COLOURS[0]]);
    assert_eq!([5, 13].map(|i| attribute(all, "quality")[i]), [-2.0, 0.5]);
    assert_eq!([7, 8, 11, 12].map(|i| all.viewpoint(i)[0] == 9.0), [false, true, true, false]);
    assert!(loaded.warnings[0].contains("grey"));
    assert_eq!(
        scanfit_io::bounds(&context(), &paths, &options).unwrap(),
        Some([POINTS[0], [4.5, 6.75, 7.125]])
    );

    let some = all.select(&[13, 9]).unwrap();
    assert_eq!((attribute(&some, "pair_1"), some.viewpoint(1)), (vec![0.0, 6.0], [9.0, 8.0, 7.0]));
    assert!(some.faces.is_empty() && all.select(&[16]).is_err());
}

#[test]
fn what_is_not_a_scan_is_named() {
    assert_refused("", &["empty"]);
    assert_refused("PK\x03\x04....", &["spreadsheet", "CSV"]);
    assert_refused("<!DOCTYPE html>\n", &["web page"]);
    assert_refused(
        "Scan of the bracket\nsee attachment\n",
        &["no rows of three numbers", "see attachment"],
    );
    let mut random = Random(2);
    assert_refused((0..999).map(|_| random.word() as u8).collect::<Vec<_>>(), &["binary data"]);
    let missing =
        scanfit_io::read(&context(), &["absent.ply"], &ReadOptions::default()).unwrap_err();
    assert!(missing.kind() == ErrorKind::System && missing.to_string().starts_with("absent.ply: "));
}
