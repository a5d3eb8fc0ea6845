//! E57. The pages' checksums are put right, or no change would get past them.

#![no_main]

libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    let mut file = data.to_vec();
    file.resize(data.len().next_multiple_of(1024), 0);
    for page in file.as_chunks_mut::<1024>().0 {
        let sum = crc32c::crc32c(&page[..1020]);
        page[1020..].copy_from_slice(&sum.to_be_bytes());
    }
    scanfit_fuzz::check("scan.e57", &file);
});
