//! What the tests of files share: reading from memory, and a small file of every format.

#![allow(dead_code, unused_imports, reason = "each test program uses a part")]

mod samples;

use std::io::Write;

use scanfit::Context;
use scanfit_io::{Error, Geometry, Loaded, ReadOptions};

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

    /// From -1 to 1.
    pub fn signed(&mut self) -> f64 {
        self.word() as i64 as f64 / i64::MAX as f64
    }
}
