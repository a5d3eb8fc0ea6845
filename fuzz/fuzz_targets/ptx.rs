//! PTX.

#![no_main]

libfuzzer_sys::fuzz_target!(|data: &[u8]| scanfit_fuzz::check("scan.ptx", data));
