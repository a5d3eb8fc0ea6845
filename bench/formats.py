"""Speed of reading, beside NumPy, and memory when streaming. Usage: formats.py"""

import gzip
import os
import subprocess
import threading
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
from harness import WORK, binary, sample, scanfit, table

POINTS = 1_000_000
STREAMED = 100_000_000
VOXEL = 0.004


def reading(path: Path) -> float:
    """Processor seconds, user and system, of a process that reads a cloud and does no more."""
    # It stops once it has read all, as a cloud has no faces to write as STL.
    command = [binary(), "convert", path, "-o", WORK / "none.stl", "--threads", "1"]
    child = subprocess.Popen([str(word) for word in command], stderr=subprocess.PIPE, text=True)
    assert child.stderr is not None and "no faces" in child.stderr.read()
    _, child.returncode, usage = os.wait4(child.pid, 0)
    return usage.ru_utime + usage.ru_stime


def speed(path: Path, seconds: float) -> str:
    return f"{path.stat().st_size / seconds / 1e6:.0f}"


def peer_speed(path: Path, read: Callable[[Path], object] | None) -> str:
    if read is None:
        return ""
    start = time.process_time()
    read(path)
    return speed(path, time.process_time() - start)


def files() -> None:
    ply = sample("torus", POINTS, "--normals")
    pcd, xyz, csv, comma, zipped, out = (
        WORK / f"formats.{ending}" for ending in ("pcd", "xyz", "csv", "txt", "xyz.gz", "ply")
    )
    for path in (out, pcd, xyz):
        scanfit("convert", ply, "-o", path, repeats=1)
    text = xyz.read_bytes()
    csv.write_bytes(b"x,y,z,nx,ny,nz\r\n" + text.replace(b" ", b",").replace(b"\n", b"\r\n"))
    comma.write_bytes(text.replace(b" ", b";").replace(b".", b","))
    zipped.write_bytes(gzip.compress(text, compresslevel=1))

    cases: list[tuple[str, Path, Callable[[Path], object] | None]] = [
        ("binary PLY", out, None),
        ("binary PCD", pcd, None),
        ("XYZ", xyz, np.loadtxt),
        ("CSV", csv, partial(np.loadtxt, delimiter=",", skiprows=1)),
        ("decimal commas", comma, None),
        ("gzipped XYZ", zipped, np.loadtxt),
    ]
    rows: list[list[object]] = [["file", "MB", "scanfit, MB/s", "numpy.loadtxt, MB/s"]]
    for name, path, peer in cases:
        seconds = sorted(reading(path) for _ in range(3))[1]
        size = round(path.stat().st_size / 1e6)
        rows.append([name, size, speed(path, seconds), peer_speed(path, peer)])
    table(rows)


def stream() -> None:
    """One scan after another through a pipe, each with its own noise."""
    header, body = sample("torus", POINTS).read_bytes().split(b"end_header\n", 1)
    points = np.frombuffer(body, "<f4")
    pipe = WORK / "stream.ply"
    pipe.unlink(missing_ok=True)
    os.mkfifo(pipe)

    def feed() -> None:
        random = np.random.default_rng(1)
        with pipe.open("wb") as out:
            out.write(header.replace(b"%d" % POINTS, b"%d" % STREAMED) + b"end_header\n")
            for _ in range(STREAMED // POINTS):
                noise = (random.random(points.size, np.float32) - 0.5) * np.float32(VOXEL / 2)
                out.write((points + noise).astype("<f4").tobytes())

    threading.Thread(target=feed, daemon=True).start()
    run, report = scanfit("convert", pipe, "-o", WORK / "merged.ply", "--voxel", VOXEL, repeats=1)
    pipe.unlink()
    print(
        f"{report['merged']['points']} points merged into {report['points']} voxels "
        f"in {run.seconds:.1f} s; {run.peak_bytes / 1e6:.0f} MB resident at the peak\n"
    )


if __name__ == "__main__":
    # First, while this process is small: a child's peak starts from its parent's.
    stream()
    files()
