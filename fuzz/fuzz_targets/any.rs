//! Telling the format, gzip and UTF-16.

#![no_main]

libfuzzer_sys::fuzz_target!(|data: &[u8]| scanfit_fuzz::check("scan", data));
