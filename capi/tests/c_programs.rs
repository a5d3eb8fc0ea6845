//! Compiles the C tests and examples against both libraries, and runs them.
//!
//! With `SCANFIT_VALGRIND` set, the statically linked runs are under valgrind.

use std::path::{Path, PathBuf};
use std::process::Command;
use std::sync::LazyLock;
use std::{env, fs, thread};

use tempfile::TempDir;

const CRATE: &str = env!("CARGO_MANIFEST_DIR");

/// The folder of the libraries. `cargo test` builds only what Rust can link, so this builds them.
static LIBRARIES: LazyLock<PathBuf> = LazyLock::new(|| {
    let folder = env::current_exe().unwrap().ancestors().nth(2).unwrap().to_owned();
    let profile = folder.file_name().unwrap().to_str().unwrap().replace("debug", "dev");
    output(
        Command::new(env!("CARGO"))
            .args(["build", "--lib", "--profile", &profile])
            .current_dir(format!("{CRATE}/..")),
    );
    folder
});

#[derive(Clone, Copy, PartialEq)]
enum Link {
    Static,
    Shared,
}

fn output(command: &mut Command) -> String {
    let program = command.get_program().to_owned();
    let output = command.output().unwrap_or_else(|error| panic!("{program:?}: {error}"));
    let [stdout, stderr] =
        [&output.stdout, &output.stderr].map(|bytes| String::from_utf8_lossy(bytes));
    assert!(output.status.success(), "{program:?}: {}\n{stdout}{stderr}", output.status);
    stdout.into_owned()
}

fn compiler(cpp: bool) -> Command {
    let target = env!("SCANFIT_TARGET");
    let mut build = cc::Build::new();
    build.cpp(cpp).std(if cpp { "c++17" } else { "c11" }).target(target).host(target).opt_level(1);
    build.cargo_metadata(false).include(format!("{CRATE}/../include"));
    let mut command = build.get_compiler().to_command();
    command.args(["-g", "-Wall", "-Wextra", "-Wconversion", "-Wshadow", "-pedantic", "-Werror"]);
    command
}

/// Builds `source`, and returns the command that runs it in `folder`.
fn program(source: &Path, link: Link, folder: &TempDir) -> Command {
    let binary = folder.path().join("program");
    let mut compile = compiler(false);
    compile.arg(source).arg("-I").arg(folder.path()).arg("-o").arg(&binary);
    match link {
        Link::Static => compile.arg(LIBRARIES.join("libscanfit.a")).arg("-ldl"),
        Link::Shared => compile
            .arg("-L")
            .arg(&*LIBRARIES)
            .arg("-lscanfit")
            .arg(format!("-Wl,-rpath,{}", LIBRARIES.display())),
    };
    output(compile.args(["-lpthread", "-lm"]));
    let mut command = Command::new(&binary);
    if link == Link::Static && env::var_os("SCANFIT_VALGRIND").is_some() {
        command = Command::new("valgrind");
        command
            .args(["-q", "--error-exitcode=9", "--leak-check=full", "--errors-for-leak-kinds=all"])
            .arg(&binary);
    }
    command.current_dir(folder);
    command
}

#[test]
fn every_c_test_passes_with_either_library() {
    let files =
        fs::read_dir(format!("{CRATE}/tests/c")).unwrap().map(|entry| entry.unwrap().path());
    let sources: Vec<_> =
        files.filter(|path| path.extension().is_some_and(|ending| ending == "c")).collect();
    assert!(!sources.is_empty());
    thread::scope(|scope| {
        for source in sources {
            scope.spawn(move || {
                for link in [Link::Static, Link::Shared] {
                    let folder = TempDir::new().unwrap();
                    assert_eq!(output(&mut program(&source, link, &folder)), "ok\n", "{source:?}");
                }
            });
        }
    });
}

#[test]
fn every_function_survives_every_misuse() {
    let folder = TempDir::new().unwrap();
    let calls = output(Command::new("python3").args(["-B", &format!("{CRATE}/../api/misuse.py")]));
    fs::write(folder.path().join("calls.c"), calls).unwrap();
    let source = PathBuf::from(format!("{CRATE}/tests/misuse/main.c"));
    assert_eq!(output(&mut program(&source, Link::Static, &folder)), "ok\n");
}

/// A quoted `#include` finds the header beside the program first.
#[test]
fn programs_of_every_release_run_with_either_library() {
    for release in fs::read_dir(format!("{CRATE}/tests/released")).unwrap() {
        let source = release.unwrap().path().join("program.c");
        assert!(source.with_file_name("scanfit.h").exists());
        for link in [Link::Static, Link::Shared] {
            assert_eq!(output(&mut program(&source, link, &TempDir::new().unwrap())), "ok\n");
        }
    }
}

fn example(name: &str, folder: &TempDir) -> Command {
    program(Path::new(&format!("{CRATE}/../c_examples/{name}.c")), Link::Static, folder)
}

/// A folder with a ring in `scan.xyz`.
fn folder_with_scan() -> TempDir {
    use scanfit::simulate::{Scanner, Shape};
    let folder = TempDir::new().unwrap();
    let rows = Scanner::new(Shape::Torus, 1).take(3000).map(|point| point.position);
    fs::write(
        folder.path().join("scan.xyz"),
        rows.map(|[x, y, z]| format!("{x} {y} {z}\n")).collect::<String>(),
    )
    .unwrap();
    folder
}

#[test]
fn the_step_example_writes_a_solid() {
    let folder = folder_with_scan();
    let printed = output(example("scan_to_step", &folder).args(["scan.xyz", "0.02", "ring.step"]));
    assert!(printed.contains("genus 1;") && printed.contains("; 0 points beyond"), "{printed}");
    let step = fs::read_to_string(folder.path().join("ring.step")).unwrap();
    assert!(printed.starts_with(&format!("{} edges", step.matches("=EDGE_CURVE(").count())));
    assert!(step.contains("MANIFOLD_SOLID_BREP('ring'"));
}

#[test]
fn the_file_example_meshes_a_scan_and_explains_a_failure() {
    let folder = folder_with_scan();
    let printed = output(example("mesh_file", &folder).args(["scan.xyz", "ring.ply"]));
    assert!(printed.contains("1 part(s), genus 1, 0 boundary loop(s)"), "{printed}");
    assert!(fs::read(folder.path().join("ring.ply")).unwrap().starts_with(b"ply\n"));

    let failed = example("mesh_file", &folder).args(["absent.xyz", "ring.ply"]).output().unwrap();
    assert_eq!(failed.status.code(), Some(1));
    assert!(String::from_utf8_lossy(&failed.stderr).contains("absent.xyz"));
}

#[test]
fn the_fixed_block_example_meshes_integer_samples() {
    let printed = output(&mut example("fixed_block", &TempDir::new().unwrap()));
    assert!(printed.contains("genus 0, closed"), "{printed}");
}

#[test]
fn the_header_compiles_as_cpp_and_for_bare_metal() {
    let header = format!("{CRATE}/../include/scanfit.h");
    output(compiler(true).args(["-fsyntax-only", "-x", "c++", &header]));
    output(compiler(false).args(["-fsyntax-only", "-DSCANFIT_BARE_METAL", "-x", "c", &header]));
}
