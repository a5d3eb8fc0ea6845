"""Time and memory of each job at its usual size and at ten times that, on two threads, and the
longest that a cancellation would have had to wait: the longest time without a call for progress.

Usage: limits.py [JOB ...]
"""

import sys
import time
from collections.abc import Callable
from ctypes import addressof, c_void_p, string_at
from itertools import pairwise
from pathlib import Path

from harness import WORK, binary, sample, table, timed
from library import HEADER, call, get, kind, make, struct

Job = Callable[[c_void_p, int], Callable[[], object]]
POINTS, VOXELS = 100_000, 1_000_000


def scan(points: int) -> bytes:
    return bytes(sample("bracket", points, "--noise", "0.02%"))


def on_cloud(function: str, *arguments: object) -> Job:
    def prepare(context: c_void_p, points: int) -> Callable[[], object]:
        cloud = make("cloud_read", context, scan(points), None)
        return lambda: make(function, cloud, *arguments)

    return prepare


def meshing(method: str) -> Job:
    number = HEADER.constants[f"SCANFIT_METHOD_{method}"]
    return on_cloud("mesh_reconstruct", struct("options", method=number))


def reading(voxel: float) -> Job:
    def prepare(context: c_void_p, points: int) -> Callable[[], object]:
        path = scan(points)
        return lambda: make("cloud_read", context, path, struct("read_options", voxel=voxel))

    return prepare


def comparing(context: c_void_p, points: int) -> Callable[[], object]:
    cloud = make("cloud_read", context, scan(points), None)
    mesh, count = make("mesh_reconstruct", cloud, None), get("cloud_count", cloud)
    numbers = (kind("double") * (3 * count))()
    layout = {"count": count, "element": HEADER.constants["SCANFIT_F64"]}
    call("cloud_positions", cloud, struct("out_array", data=addressof(numbers), **layout))
    return lambda: call(
        "mesh_compare", mesh, struct("array", data=addressof(numbers), **layout), None, None, None
    )


def on_volume(function: str) -> Job:
    def prepare(context: c_void_p, voxels: int) -> Callable[[], object]:
        path: Path = WORK / f"bracket_{voxels}.nrrd"
        timed(binary(), "sample", "bracket", "--voxels", round(voxels ** (1 / 3)), "-o", path, "-q")
        volume = make("volume_read", context, bytes(path), None)
        return lambda: make(function, volume, None)

    return prepare


JOBS: dict[str, tuple[Job, int]] = {
    "reading": (reading(0), POINTS),
    "reading by voxels": (reading(1e-3), POINTS),
    "analysis": (on_cloud("analysis_create", None), POINTS),
    "auto": (meshing("AUTO"), POINTS),
    "hoppe": (meshing("HOPPE"), POINTS),
    "levelset": (meshing("LEVEL_SET"), POINTS),
    "offset": (meshing("OFFSET"), POINTS),
    "cover": (meshing("COVER"), POINTS),
    "charts": (meshing("CHARTS"), POINTS // 4),
    "spline": (on_cloud("spline_fit", None, None), POINTS),
    "compare": (comparing, POINTS),
    "sheet": (on_volume("volume_sheet"), VOXELS),
    "outer surface": (on_volume("volume_surface"), VOXELS),
}


def measure(job: Job, size: int) -> list[object]:
    calls: list[tuple[float, int]] = []

    def hear(_user: int, stage: int, _fraction: float) -> int:
        calls.append((time.perf_counter(), stage))
        return 0

    options = struct("context_options", threads=2, progress=kind("scanfit_progress_fn")(hear))
    context = make("context_create", options)
    work = job(context, size)
    calls[:] = [(time.perf_counter(), 0)]
    work()
    calls.append((time.perf_counter(), 0))
    wait, stage = max((after[0] - before[0], before[1]) for before, after in pairwise(calls))
    where = string_at(stage).decode() if stage else "the start"
    peak = get("context_peak_bytes", context)
    cost = f"{calls[-1][0] - calls[0][0]:.2f} s, {peak / 1e6:.0f} MB"
    return [cost, f"{1000 * wait:.0f} ms" + (f" ({where})" if wait > 0.1 else "")]


def main(names: list[str]) -> None:
    rows: list[list[object]] = [["job", "size", "cost", "wait", "at ten times the size", "wait"]]
    for name in names or JOBS:
        job, size = JOBS[name]
        rows.append([name, f"{size:,}", *measure(job, size), *measure(job, 10 * size)])
    table(rows)


if __name__ == "__main__":
    main(sys.argv[1:])
