//! Hoppe's points.

#![no_main]

libfuzzer_sys::fuzz_target!(|data: &[u8]| scanfit_fuzz::check_as("scan.pts", b"p 0 0 0\n", data));
