//! What every fuzz target checks.

use scanfit::runtime::SystemAllocator;
use scanfit::{Context, Error};
use scanfit_io::{ErrorKind, Loaded, ReadOptions};

/// No input of the fuzzer's size has any reason to need this much, unless it is compressed.
const MEMORY: usize = 64 << 20;

/// Reads `data`, with `start` in front unless it is there already, so that it reaches one parser.
pub fn check_as(name: &str, start: &[u8], data: &[u8]) {
    if data.starts_with(start) { check(name, data) } else { check(name, &[start, data].concat()) }
}

/// Reads `bytes` in each way. Nothing may panic, hang or leak, and the ways must agree.
pub fn check(name: &str, bytes: &[u8]) {
    let context = Context::builder(SystemAllocator).memory_limit(MEMORY).build().unwrap();
    let idle = context.live_bytes();
    let read = |change: fn(&mut ReadOptions)| {
        let mut options = ReadOptions::default();
        change(&mut options);
        scanfit_io::read_from(&context, bytes, name, &options)
    };
    match read(|options| options.keep_all = true) {
        Ok(all) => {
            all.geometry.select(&[0]).expect("the arrays and faces belong together");
            all.how.iter().chain(&all.warnings).for_each(|text| assert_printable(text));
            assert_eq!(bits(&read(|_| ()).unwrap()), bits(&all));
            if let Ok(merged) =
                read(|options| (options.voxel, options.max_points) = (Some(0.01), Some(8)))
            {
                assert!(merged.geometry.positions.len() <= 8);
            }
        }
        Err(error) => {
            let compressed =
                [&b"\x1F\x8B"[..], b"LASF", b"ASTM"].iter().any(|magic| bytes.starts_with(magic));
            let greedy = matches!(error.kind(), ErrorKind::Core(Error::MemoryLimit { .. }));
            assert!(compressed || !greedy, "a count was trusted: {error}");
            assert!(error.to_string().starts_with(name));
            assert_printable(&error.to_string());
        }
    }
    assert_eq!(context.live_bytes(), idle);
}

/// Reads `bytes` as a volume, and looks at every voxel. Nothing may panic, hang or leak.
pub fn check_volume(bytes: &[u8]) {
    let context = Context::builder(SystemAllocator).memory_limit(MEMORY).build().unwrap();
    let idle = context.live_bytes();
    match scanfit_io::read_volume_from(&context, bytes, "ct", &Default::default()) {
        Ok(loaded) => {
            loaded.warnings.iter().chain([&loaded.how]).for_each(|text| assert_printable(text));
            let info = loaded.volume.info().unwrap();
            assert!(info.lowest <= info.highest || info.lowest.is_nan());
        }
        Err(error) => {
            // Deflate expands 1,032 times at the most, which keeps the fuzzer's inputs within the limit.
            let greedy = matches!(error.kind(), ErrorKind::Core(Error::MemoryLimit { .. }));
            assert!(!greedy, "a count was trusted: {error}");
            assert_printable(&error.to_string());
        }
    }
    assert_eq!(context.live_bytes(), idle);
}

fn bits(loaded: &Loaded) -> Vec<[u64; 3]> {
    loaded.geometry.positions.iter().map(|point| point.map(f64::to_bits)).collect()
}

fn assert_printable(text: &str) {
    assert!(text.len() < 4096 && !text.contains(char::is_control), "{text:?}");
}
