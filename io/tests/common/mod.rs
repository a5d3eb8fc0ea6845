//! What the tests of files share: reading from memory, and a small file of every format.

#![allow(dead_code, unused_imports, reason = "each test program uses a part")]

mod samples;

use std::io::Write;
use std::ops::ControlFlow;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use scanfit::Context;
use scanfit::runtime::SystemAllocator;
use scanfit_io::{Error, ErrorKind, Geometry, Loaded, ReadOptions};

pub use samples::*;

pub fn context() -> Context {
    Context::hosted(1).unwrap()
}

/// Reads with faces and attributes, after `change` to the options.
pub fn read_with(
    bytes: impl AsRef<[u8]>,
    change: impl FnOnce(&mut ReadOptions),
) -> Result<Loaded, Error> {
    let mut options = ReadOptions::default();
    options.keep_all = true;
    change(&mut options);
    scanfit_io::read_from(&context(), bytes.as_ref(), "scan", &options)
}

/// Reads what must give neither an error nor a warning.
#[track_caller]
pub fn read(bytes: impl AsRef<[u8]>) -> Geometry {
    let text = || String::from_utf8_lossy(bytes.as_ref());
    let loaded =
        read_with(&bytes, |_| ()).unwrap_or_else(|error| panic!("{error}\n{:.400}", text()));
    assert!(loaded.warnings.is_empty(), "{:?}\n{:.400}", loaded.warnings, text());
    loaded.geometry
}

/// Checks that reading fails with a message that has all of `words`.
#[track_caller]
pub fn assert_refused(bytes: impl AsRef<[u8]>, words: &[&str]) {
    let message = read_with(bytes, |_| ()).expect_err("it was read").to_string();
    assert!(
        message.starts_with("scan: ") && words.iter().all(|word| message.contains(word)),
        "{message}"
    );
}

/// Reads what must give one warning, with `word` in it.
#[track_caller]
pub fn read_warned(bytes: impl AsRef<[u8]>, word: &str) -> Geometry {
    let Loaded { geometry, warnings, .. } = read_with(bytes, |_| ()).unwrap();
    assert!(matches!(&warnings[..], [warning] if warning.contains(word)), "{warnings:?}");
    geometry
}

#[track_caller]
pub fn attribute(geometry: &Geometry, name: &str) -> Vec<f64> {
    geometry
        .attributes
        .iter()
        .find(|attribute| attribute.name() == name)
        .expect(name)
        .values()
        .collect()
}

pub fn gzip(bytes: &[u8]) -> Vec<u8> {
    let mut encoder = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::default());
    encoder.write_all(bytes).unwrap();
    encoder.finish().unwrap()
}

/// The bytes of the file that `geometry` makes, and the warnings.
pub fn written(geometry: &Geometry, extension: &str) -> (Vec<u8>, Vec<String>) {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("out").with_extension(extension);
    let warnings = scanfit_io::write(&path, geometry).unwrap();
    (std::fs::read(path).unwrap(), warnings)
}

/// Cancels a reading at each progress call in turn, and lets each of its allocations fail.
pub fn sweep(name: &str, outcome: impl Fn(Context) -> Option<ErrorKind>) {
    let cancelled = (0..).map_while(|stop| {
        let calls = AtomicUsize::new(0);
        let progress = move |_, _| {
            if calls.fetch_add(1, Relaxed) == stop {
                ControlFlow::Break(())
            } else {
                ControlFlow::Continue(())
            }
        };
        outcome(Context::builder(SystemAllocator).progress(progress).build().unwrap())
    });
    assert!(
        cancelled
            .inspect(|kind| assert_eq!(*kind, ErrorKind::Core(scanfit::Error::Cancelled), "{name}"))
            .count()
            > 0
    );

    // Each limit lets one more allocation through.
    let mut limit = 1024;
    while let Some(kind) =
        outcome(Context::builder(SystemAllocator).memory_limit(limit).build().unwrap())
    {
        let ErrorKind::Core(scanfit::Error::MemoryLimit { needed, .. }) = kind else {
            panic!("{name}: {kind:?}")
        };
        limit = needed;
    }
    assert!(limit > 1024);
}

/// SplitMix64, so that every run sees the same cases.
pub struct Random(pub u64);

impl Random {
    pub fn word(&mut self) -> u64 {
        self.0 = self.0.wrapping_add(0x9E37_79B9_7F4A_7C15);
        let word = (self.0 ^ (self.0 >> 30)).wrapping_mul(0xBF58_476D_1CE4_E5B9);
        let word = (word ^ (word >> 27)).wrapping_mul(0x94D0_49BB_1331_11EB);
        word ^ (word >> 31)
    }

    pub fn below(&mut self, end: usize) -> usize {
        (self.word() % end as u64) as usize
    }

    /// `bytes` with up to three changes.
    pub fn damage(&mut self, bytes: &[u8]) -> Vec<u8> {
        let mut changed = bytes.to_vec();
        for _ in 0..=self.below(3) {
            let at = self.below(changed.len());
            match self.below(5) {
                0 => changed[at] = self.word() as u8,
                1 => changed[at] ^= 1 << self.below(8),
                2 => changed[at..].iter_mut().take(4).for_each(|byte| *byte = 0xFF),
                3 => drop(changed.splice(at..at, *b"4000000000")),
                _ => drop(changed.remove(at)),
            }
        }
        changed
    }

    /// From -1 to 1.
    pub fn signed(&mut self) -> f64 {
        self.word() as i64 as f64 / i64::MAX as f64
    }
}
