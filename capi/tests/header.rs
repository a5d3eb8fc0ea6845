//! The committed header is what cbindgen makes of the source.

use std::{env, fs};

const CRATE: &str = env!("CARGO_MANIFEST_DIR");

#[test]
fn the_header_is_current() {
    let config = cbindgen::Config::from_file(format!("{CRATE}/cbindgen.toml")).unwrap();
    let bindings =
        cbindgen::Builder::new().with_config(config).with_src(format!("{CRATE}/src/lib.rs"));
    let mut fresh = Vec::new();
    bindings.generate().unwrap().write(&mut fresh);
    let path = format!("{CRATE}/../include/scanfit.h");
    if env::var_os("SCANFIT_UPDATE_HEADER").is_some() {
        fs::write(&path, &fresh).unwrap();
    }
    assert!(
        fs::read(&path).unwrap() == fresh,
        "run: SCANFIT_UPDATE_HEADER=1 cargo test --test header"
    );
}

#[test]
fn the_header_has_the_crate_s_version() {
    let header = fs::read_to_string(format!("{CRATE}/../include/scanfit.h")).unwrap();
    for (part, number) in
        ["MAJOR", "MINOR", "PATCH"].iter().zip(env!("CARGO_PKG_VERSION").split('.'))
    {
        assert!(header.contains(&format!("#define SCANFIT_VERSION_{part} {number}\n")));
    }
}
