//! A full disk and Ctrl-C leave earlier output whole, and no litter.

#![cfg(unix)]

mod common;

use std::io::Write;
use std::process::{Command, Stdio};

use common::Folder;

#[test]
fn a_full_disk_harms_no_earlier_file_of_any_kind() {
    let folder = Folder::new();
    folder.run("sample torus -o scan.ply -n 2000");
    folder.run("spline scan.ply -o ring.sfit --tolerance 1%");
    let lines = [
        "mesh scan.ply -o out.ply",
        "mesh scan.ply -o out.glb",
        "mesh scan.ply -o out.sfit",
        "normals scan.ply -o out.xyz",
        "clean scan.ply -o out.pcd",
        "convert ring.sfit -o out.step",
        "convert ring.sfit -o out.igs",
        "compare scan.ply ring.sfit --preview out.png",
    ];
    for line in lines {
        let output = line.rsplit(' ').next().unwrap();
        folder.write(output, "earlier");
        let before = folder.names();
        // No file may grow past a kilobyte or two, which a program sees as it does a full disk.
        let mut shell = Command::new("sh");
        shell.args(["-c", &format!("trap '' XFSZ; ulimit -f 2; exec \"$0\" {line}")]);
        let ended =
            shell.arg(env!("CARGO_BIN_EXE_scanfit")).current_dir(folder.path()).output().unwrap();
        let message = String::from_utf8_lossy(&ended.stderr);
        assert!(ended.status.code() == Some(1) && message.contains(output), "{line}: {message}");
        assert_eq!((folder.read(output), folder.names()), (b"earlier".into(), before), "{line}");
    }
}

#[test]
fn ctrl_c_ends_a_job_before_it_writes() {
    let folder = Folder::new();
    folder.run("sample torus -o scan.xyz -n 100000");
    folder.write("out.step", "earlier");
    let mut command = folder.command("spline - -o out.step --report report.json");
    let mut child = command.stdin(Stdio::piped()).stderr(Stdio::null()).spawn().unwrap();
    // The scan is larger than a pipe, so the command is at work once this returns.
    let mut input = child.stdin.take().unwrap();
    input.write_all(&folder.read("scan.xyz")).unwrap();
    let signal = format!("kill -INT {}", child.id());
    assert!(Command::new("sh").args(["-c", &signal]).status().unwrap().success());
    drop(input);
    assert_eq!(child.wait().unwrap().code(), Some(130));
    assert_eq!(folder.read("out.step"), b"earlier");
    assert_eq!(folder.names(), ["out.step", "scan.xyz"]);
}
