//! NRRD.

#![no_main]

libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    scanfit_fuzz::check_volume(&[b"NRRD00", data.strip_prefix(b"NRRD00").unwrap_or(data)].concat());
});
