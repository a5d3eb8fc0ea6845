//! Damaged and hostile files get an error, quickly and in little memory.

mod common;

use std::io::{self, Read};
use std::path::PathBuf;
use std::{env, fs};

use common::*;
use scanfit::Context;
use scanfit::runtime::SystemAllocator;
use scanfit_io::{ErrorKind, Loaded, ReadOptions};

/// Reads in a context that would refuse the memory for any count that was trusted.
fn read_frugally(stream: impl Read) -> Result<Loaded, scanfit_io::Error> {
    let context = Context::builder(SystemAllocator).memory_limit(8 << 20).build().unwrap();
    let mut options = ReadOptions::default();
    options.keep_all = true;
    let result = scanfit_io::read_from(&context, stream, "scan", &options);
    match &result {
        Ok(loaded) => drop(loaded.geometry.select(&[0]).expect("the arrays belong together")),
        Err(error) => {
            assert!(matches!(error.kind(), ErrorKind::BadFile | ErrorKind::Unsupported), "{error}")
        }
    }
    result
}

#[track_caller]
fn assert_stops(stream: impl Read, words: &str) {
    let message = read_frugally(stream).expect_err("it was read").to_string();
    assert!(message.contains(words), "{message}");
}

#[test]
fn no_truncation_loses_points_unnoticed_where_the_format_counts_them() {
    for Sample { name, bytes, counted, .. } in samples() {
        for len in 0..bytes.len() {
            let Ok(Loaded { geometry, warnings, .. }) = read_frugally(&bytes[..len]) else {
                continue;
            };
            // In text, the cut may fall inside the last number.
            let whole = geometry.positions.len() - 1;
            assert_eq!(geometry.positions[..whole], POINTS[..whole], "{name} cut at {len}");
            assert!(!counted || whole == 3 || !warnings.is_empty(), "{name} cut at {len}");
        }
    }
}

#[test]
fn changed_bytes_give_points_or_an_error() {
    let mut random = Random(4);
    for Sample { name, bytes, .. } in samples() {
        let mut refused = 0;
        for _ in 0..600 {
            refused += usize::from(read_frugally(&random.damage(&bytes)[..]).is_err());
        }
        assert!(refused > 0, "{name} took every change");
    }
}

#[test]
fn a_count_is_not_trusted_in_a_file_or_a_stream() {
    let replaced = |bytes: Vec<u8>, at: usize, count: u32| {
        [&bytes[..at], &count.to_le_bytes(), &bytes[at + 4..]].concat()
    };
    let ply = "ply\nformat binary_little_endian 1.0\nelement vertex 4000000000\n\
        property float x\nproperty float y\nproperty float z\nend_header\n123456789012";
    let pcd = "FIELDS x y z\nPOINTS 300000000\nDATA binary_compressed\n";
    let packed = |size: u32| {
        [pcd.as_bytes(), &size.to_le_bytes(), &3_600_000_000u32.to_le_bytes(), &[0; 9]].concat()
    };
    let folder = tempfile::tempdir().unwrap();
    for (bytes, why) in [
        (ply.into(), "1 of the 4000000000 vertices"),
        (packed(9), "cannot hold"),
        (packed(2_000_000_000), "cut short"),
        (replaced(las(3, false, &POINTS), 107, u32::MAX), "4 of the 4294967295 points"),
        (replaced(las(3, true, &POINTS), 107, u32::MAX), "cut short"),
        (replaced(binary_stl(), 80, u32::MAX), "4 of the 4294967295 triangles"),
        (b"OFF\n4000000000 4000000000 0\n1 2 3\n".into(), "1 of the 4000000000 vertices"),
    ] {
        assert_stops(&bytes[..], why);
        let (path, context) = (folder.path().join("scan"), context());
        fs::write(&path, bytes).unwrap();
        let error = scanfit_io::read(&context, &[path], &ReadOptions::default()).unwrap_err();
        assert!(error.to_string().contains(why) && context.peak_bytes() < 1 << 20, "{error}");
    }
}

#[test]
fn endless_input_meets_a_limit() {
    assert_stops(io::repeat(b'1'), "limit of 65536 bytes");
    assert_stops(io::repeat(0), "binary data");
    assert_stops(b"1 2 3\n".chain(io::repeat(b'1')), "line 2 is longer than the limit");
    assert_stops(b"ply\n".chain(io::repeat(b'\n')), "header is longer than the limit");
    assert_stops(
        &b"FIELDS x y z h\nCOUNT 1 1 1 4000000000\nPOINTS 1\nDATA ascii\n"[..],
        "limit of 4096",
    );
    let bomb =
        [gzip(b"1 2 3\n"), gzip(format!("#{:4094}\n", "").repeat(256).as_bytes()).repeat(4000)]
            .concat();
    assert_stops(&bomb[..], "expands past the limit");
}

#[test]
fn damage_is_found_by_the_checksums_of_gzip_and_e57() {
    let mut zipped = gzip(&ply("ascii"));
    let sum = zipped.len() - 8;
    zipped[sum] ^= 1;
    assert_stops(&zipped[..], "checksum");
    let mut paged = e57(&[None]);
    paged[120] ^= 1;
    assert_stops(&paged[..], "checksum");
}

#[test]
fn every_reader_can_be_cancelled_and_run_out_of_memory_without_a_leak() {
    let mut options = ReadOptions::default();
    options.keep_all = true;
    for Sample { name, bytes, .. } in samples() {
        let outcome = |context: Context| {
            let idle = context.live_bytes();
            let kind = scanfit_io::read_from(&context, &bytes[..], "scan", &options)
                .err()
                .map(|error| error.kind());
            assert_eq!(context.live_bytes(), idle, "{name}");
            kind
        };
        sweep(name, outcome);
    }
}

#[test]
fn merging_by_voxel_takes_memory_for_voxels_and_not_for_points() {
    let text = rows("P N C").repeat(100_000);
    let (context, mut options) = (context(), ReadOptions::default());
    options.voxel = Some(0.5);
    let Loaded { geometry, merged, .. } =
        scanfit_io::read_from(&context, text.as_bytes(), "scan", &options).unwrap();
    assert_eq!((&*geometry.positions, &*geometry.colours.unwrap()), (&POINTS[..], &COLOURS[..]));
    assert_eq!((&*geometry.weights.unwrap(), merged.unwrap().points), (&[1e5; 4][..], 400_000));
    assert!(context.peak_bytes() < 3 << 20, "{}", context.peak_bytes());

    for Sample { name, bytes, .. } in samples() {
        let merged = read_with(bytes, |options| options.voxel = Some(0.5)).unwrap().geometry;
        assert_eq!(*merged.positions, POINTS, "{name}");
        assert!(!name.starts_with("pcd") || merged.viewpoint(3) == [9.0, 8.0, 7.0]);
    }
}

/// `fuzz/run` asks for the samples, to start from.
#[test]
#[ignore = "it writes the fuzzers' first corpus to SCANFIT_CORPUS"]
fn corpus() {
    let folder = PathBuf::from(env::var_os("SCANFIT_CORPUS").unwrap());
    for Sample { name, bytes, .. } in samples() {
        for path in [folder.join(name), folder.join("any").join(name.replace('/', "_"))] {
            fs::create_dir_all(path.parent().unwrap()).unwrap();
            fs::write(path, &bytes).unwrap();
        }
    }
}
