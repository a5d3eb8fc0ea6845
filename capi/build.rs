//! Tells the tests which target to compile C for.

fn main() {
    let target = std::env::var("TARGET").expect("cargo sets TARGET");
    println!("cargo::rustc-env=SCANFIT_TARGET={target}");
    println!("cargo::rerun-if-changed=build.rs");
}
