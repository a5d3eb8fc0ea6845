"""What a finished spline costs to evaluate, search, tessellate and write, on one thread.

Usage: evaluation.py [SPLINE.sfit]  By default the spline is fitted to a simulated bracket.
The calls go through the C library, and times are CPU seconds, the best of five.
"""

import sys
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from harness import WORK, binary, sample, table, timed
from library import call, get, make, struct
from numpy.typing import NDArray

COUNT = 1_000_000
BATCH = 4096
FLOAT64 = 2
LOCATION = np.dtype([("u", "f8"), ("v", "f8"), ("patch", "u8")])
# The numbers for each location in the arrays of scanfit_evaluations.
WIDTHS = {
    "positions": 3,
    "normals": 3,
    "derivatives": 6,
    "second_derivatives": 9,
    "curvatures": 2,
    "directions": 3,
}


class Spline:
    """A saved spline in the C library."""

    def __init__(self, path: Path) -> None:
        self.handle = make("spline_read", make("context_create", None), bytes(path))
        self.patches: int = get("spline_patch_count", self.handle)

    def evaluate(self, locations: NDArray[Any], arrays: int, batch: int) -> list[NDArray[Any]]:
        """Fills the first so many of the outputs, batch by batch, and returns the last batch."""
        outputs = {name: np.empty((batch, WIDTHS[name])) for name in list(WIDTHS)[:arrays]}
        request = struct("evaluations", **{name: it.ctypes.data for name, it in outputs.items()})
        first = locations.ctypes.data
        for start in range(0, len(locations), batch):
            count = min(batch, len(locations) - start)
            call("spline_evaluate", self.handle, count, first + start * LOCATION.itemsize, request)
        return list(outputs.values())

    def distances(self, points: NDArray[Any]) -> None:
        found = np.empty(len(points))
        array = struct("array", data=points.ctypes.data, count=len(points), element=FLOAT64)
        call("spline_closest", self.handle, array, None, None, found.ctypes.data)

    def triangles(self, chord: float) -> int:
        mesh = make("spline_tessellate", self.handle, chord)
        count: int = get("mesh_face_count", mesh)
        get("mesh_free", mesh)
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
        took = seconds(partial(call, "spline_write", spline.handle, bytes(file), None))
        rows.append([f"writing {file.suffix}", f"{took:.3f} s, {file.stat().st_size / 1e6:.1f} MB"])
    table(rows)


if __name__ == "__main__":
    main(Path(sys.argv[1]) if sys.argv[1:] else fitted())
