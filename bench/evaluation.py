"""What a finished spline costs to evaluate, search, tessellate and write, on one thread.

Usage: evaluation.py [SPLINE.sfit]  By default the spline is fitted to a simulated bracket.
The calls go through the C library, and times are CPU seconds, the best of five.
"""

import ctypes
import subprocess
import sys
import time
from collections.abc import Callable
from ctypes import POINTER, byref, c_double, c_int32, c_size_t, c_ssize_t, c_void_p
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from harness import ROOT, WORK, binary, sample, table, timed
from numpy.typing import NDArray

COUNT = 1_000_000
BATCH = 4096
FLOAT64 = 2
LOCATION = np.dtype([("u", "f8"), ("v", "f8"), ("patch", "u8")])
# The numbers for each location in the arrays of scanfit_evaluations.
WIDTHS = (3, 3, 6, 9, 2, 3)


class Array(ctypes.Structure):
    """scanfit_array."""

    _fields_ = (
        ("data", c_void_p),
        ("count", c_size_t),
        ("element", c_int32),
        ("strides", c_ssize_t * 2),
        ("scale_and_offset", c_double * 6),
    )


class Spline:
    """A saved spline in the C library."""

    def __init__(self, path: Path) -> None:
        build = ["cargo", "build", "-q", "--release", "-p", "scanfit-capi"]
        subprocess.run(build, cwd=ROOT, check=True)
        self.library = ctypes.CDLL(str(ROOT / "target" / "release" / "libscanfit.so"))
        context, self.handle = c_void_p(), c_void_p()
        assert self.library.scanfit_context_create(None, byref(context)) == 0
        assert self.library.scanfit_spline_read(context, bytes(path), byref(self.handle)) == 0
        self.patches: int = self.library.scanfit_spline_patch_count(self.handle)

    def call(self, verb: str, *arguments: object) -> None:
        status = getattr(self.library, f"scanfit_spline_{verb}")(self.handle, *arguments)
        assert status == 0, f"{verb} gave status {status}"

    def evaluate(self, locations: NDArray[Any], arrays: int, batch: int) -> list[NDArray[Any]]:
        """Fills the first so many of the outputs, batch by batch, and returns the last batch."""
        outputs = [np.empty((batch, width)) for width in WIDTHS[:arrays]]
        request = (c_size_t * (1 + len(WIDTHS)))(0, *(array.ctypes.data for array in outputs))
        request[0] = ctypes.sizeof(request)
        first = locations.ctypes.data
        for start in range(0, len(locations), batch):
            count = c_size_t(min(batch, len(locations) - start))
            self.call("evaluate", count, c_void_p(first + start * LOCATION.itemsize), request)
        return outputs

    def distances(self, points: NDArray[Any]) -> None:
        found, array = np.empty(len(points)), Array(points.ctypes.data, len(points), FLOAT64)
        self.call("closest", byref(array), None, None, found.ctypes.data_as(POINTER(c_double)))

    def triangles(self, tolerance: float) -> int:
        mesh = c_void_p()
        self.call("tessellate", c_double(tolerance), byref(mesh))
        count: int = self.library.scanfit_mesh_face_count(mesh)
        self.library.scanfit_mesh_free(mesh)
        return count


def seconds(work: Callable[[], object]) -> float:
    def once() -> float:
        start = time.thread_time()
        work()
        return time.thread_time() - start

    return min(once() for _ in range(5))


def fitted() -> Path:
    scan, path = sample("bracket", 200_000), WORK / "bracket.sfit"
    timed(binary(), "spline", scan, "-o", path, "--tolerance", "0.2%", "--quiet")
    return path


def main(path: Path) -> None:
    spline, random = Spline(path), np.random.default_rng(1)
    scattered = np.empty(COUNT, LOCATION)
    scattered["u"], scattered["v"] = random.random((2, COUNT))
    scattered["patch"] = random.integers(spline.patches, size=COUNT)
    by_patch = scattered[np.argsort(scattered["patch"])]
    rows: list[list[object]] = [[f"{spline.patches} patches", "one thread"]]
    for name, locations, arrays in [
        ("position and normal, patch by patch", by_patch, 2),
        ("position and normal, in random order", scattered, 2),
        ("with all derivatives and curvatures", scattered, 6),
    ]:
        rate = COUNT / seconds(partial(spline.evaluate, locations, arrays, BATCH))
        rows.append([name, f"{rate / 1e6:.1f} million a second"])

    positions, normals = spline.evaluate(scattered[:20_000], 2, 20_000)
    diagonal = float(np.linalg.norm(np.ptp(positions, axis=0)))
    for percent in (0.1, 10):
        points = positions + normals * (percent / 100 * diagonal)
        rate = len(points) / seconds(partial(spline.distances, points))
        rows.append([f"closest point, from {percent}% away", f"{rate:,.0f} a second"])
    tessellate = partial(spline.triangles, 1e-4 * diagonal)
    rows.append(["tessellating to 0.01%", f"{seconds(tessellate):.3f} s, {tessellate():,} faces"])
    WORK.mkdir(parents=True, exist_ok=True)
    for file in (WORK / "part.step", WORK / "part.igs"):
        took = seconds(partial(spline.call, "write", bytes(file), None))
        rows.append([f"writing {file.suffix}", f"{took:.3f} s, {file.stat().st_size / 1e6:.1f} MB"])
    table(rows)


if __name__ == "__main__":
    main(Path(sys.argv[1]) if sys.argv[1:] else fitted())
