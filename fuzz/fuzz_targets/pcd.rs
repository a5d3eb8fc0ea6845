//! PCD.

#![no_main]

libfuzzer_sys::fuzz_target!(|data: &[u8]| scanfit_fuzz::check_as(
    "scan.pcd",
    b"# .PCD\nVERSION 0.7\n",
    data
));
