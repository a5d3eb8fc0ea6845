//! Tells the tests which target to compile C for, and names the shared library if CMake asks.

fn main() {
    let target = std::env::var("TARGET").expect("cargo sets TARGET");
    println!("cargo::rustc-env=SCANFIT_TARGET={target}");
    match std::env::var("SCANFIT_SONAME").unwrap_or_default().as_str() {
        "" => {}
        name if target.contains("apple") => {
            println!("cargo::rustc-cdylib-link-arg=-Wl,-install_name,@rpath/{name}");
        }
        name => println!("cargo::rustc-cdylib-link-arg=-Wl,-soname,{name}"),
    }
    println!("cargo::rerun-if-env-changed=SCANFIT_SONAME");
    println!("cargo::rerun-if-changed=build.rs");
}
