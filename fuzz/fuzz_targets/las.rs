//! LAS and LAZ.

#![no_main]

use std::panic;

libfuzzer_sys::fuzz_target!(
    init: {
        // The `laz` crate has debug assertions about its input, and the reader catches those.
        let abort = panic::take_hook();
        panic::set_hook(Box::new(move |panic| {
            if !panic.location().is_some_and(|place| place.file().contains("/laz-")) {
                abort(panic);
            }
        }));
    },
    |data: &[u8]| scanfit_fuzz::check_as("scan.las", b"LASF", data)
);
