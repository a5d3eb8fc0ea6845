//! NIfTI-1.

#![no_main]

libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    let mut bytes = data.to_vec();
    if let Some(magic) = bytes.get_mut(344..348) {
        magic.copy_from_slice(b"n+1\0");
    }
    scanfit_fuzz::check_volume(&bytes);
});
