//! OBJ.

#![no_main]

libfuzzer_sys::fuzz_target!(|data: &[u8]| scanfit_fuzz::check_as("scan.obj", b"v 0 0 0\n", data));
