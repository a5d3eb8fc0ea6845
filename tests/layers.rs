//! The core keeps to the layers that the manual lists.

use std::fs;
use std::path::{Path, PathBuf};

const ROOT: &str = env!("CARGO_MANIFEST_DIR");

/// The modules of each row of the table in the manual.
fn rows() -> Vec<Vec<String>> {
    let manual = fs::read_to_string(format!("{ROOT}/docs/architecture.md")).unwrap();
    let table = manual.lines().skip_while(|line| !line.starts_with("| modules |")).skip(2);
    let cells = table.map_while(|line| line.split('|').nth(1));
    cells.map(|cell| cell.split('`').skip(1).step_by(2).map(Into::into).collect()).collect()
}

fn files(path: &Path) -> Vec<PathBuf> {
    match fs::read_dir(path) {
        Ok(entries) => entries.flat_map(|entry| files(&entry.unwrap().path())).collect(),
        Err(_) => vec![path.into()],
    }
}

/// What follows each `crate::` outside comments and tests.
fn uses(file: &Path) -> Vec<String> {
    let text = fs::read_to_string(file).unwrap();
    let code = text.split("#[cfg(test)]\nmod tests {").next().unwrap().lines();
    let code = code.filter(|line| !line.trim_start().starts_with("//"));
    let paths = code.flat_map(|line| line.split("crate::").skip(1));
    paths.map(|path| path.split([':', ';']).next().unwrap().into()).collect()
}

#[test]
fn a_module_uses_only_the_rows_above_its_own() {
    let rows = rows();
    let row_of = |module: &str| rows.iter().position(|row| row.iter().any(|name| name == module));
    let mut checked = 0;
    for entry in fs::read_dir(format!("{ROOT}/src")).unwrap() {
        let path = entry.unwrap().path();
        let module = path.file_stem().unwrap().to_str().unwrap();
        if module == "lib" {
            continue;
        }
        let own = row_of(module).unwrap_or_else(|| panic!("the manual does not list {module}"));
        for file in files(&path).iter().filter(|file| !file.ends_with("tests.rs")) {
            for used in uses(file).iter().filter(|used| *used != module) {
                assert!(row_of(used).is_some_and(|row| row < own), "{file:?} uses {used}");
                checked += 1;
            }
        }
    }
    assert!(checked > 100);
}
