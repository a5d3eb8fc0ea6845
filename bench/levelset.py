"""Level sets at the size of the paper's largest example, and the distance beside scikit-fmm.

Needs numpy, scipy and scikit-fmm.
"""

import os
import time
from pathlib import Path
from typing import Any

import numpy as np
import skfmm
from harness import WORK, binary, scanfit, table, timed
from numpy.typing import NDArray
from scipy.spatial import cKDTree

POINTS = 540_000
GRID = (146, 350, 146)
# The statue is this many cells inside the grid, whose cell is 1.
MARGIN = 3
REPEATS = 3

Array = NDArray[np.float64]


def statue() -> Array:
    """Points spread by area over a closed, fluted and bulging column that fills the grid."""

    def surface(height: Array, turn: Array) -> Array:
        bulges = 0.8 + 0.2 * np.cos(11 * height)
        flutes = 1 + 0.15 * np.sin(11 * turn + 14 * height)
        radius = 70 * np.sqrt(1 - height**8) * bulges * flutes
        return np.stack([radius * np.cos(turn), 172 * height, radius * np.sin(turn)], axis=1)

    random = np.random.default_rng(1)
    angle, turn = random.uniform(-np.pi / 2, np.pi / 2, 6 * POINTS), random.random(6 * POINTS)
    turn *= 2 * np.pi
    points = surface(np.sin(angle), turn)
    along = surface(np.sin(angle + 1e-6), turn) - points
    around = surface(np.sin(angle), turn + 1e-6) - points
    area = np.linalg.norm(np.cross(along, around), axis=1)
    points = points[np.flatnonzero(random.random(len(area)) * area.max() < area)[:POINTS]]
    assert len(points) == POINTS
    points -= points.min(axis=0)
    fitted: Array = MARGIN + points * (np.array(GRID) - 1 - 2 * MARGIN) / points.max(axis=0)
    return fitted


def write(name: str, points: Array) -> Path:
    properties = "".join(f"property float {axis}\n" for axis in "xyz")
    header = f"ply\nformat binary_little_endian 1.0\nelement vertex {len(points)}\n{properties}"
    (WORK / name).write_bytes(f"{header}end_header\n".encode() + points.astype("<f4").tobytes())
    return WORK / name


def processor_seconds(*job: object) -> float:
    """The mean user and system time of a command on one thread, which other work barely changes."""
    before = os.times()
    scanfit(*job, "--threads", 1, repeats=REPEATS)
    return (sum(os.times()[2:4]) - sum(before[2:4])) / REPEATS


def marching(tree: Any, points: Array) -> tuple[float, Array]:
    """scikit-fmm's time at first order, and its distances. It needs a contour to start from, and
    is given the exact one at a cell from the points, free of charge."""
    near = np.zeros(GRID, bool)
    for offset in np.ndindex(4, 4, 4):
        near[tuple((points.astype(int) + offset - 1).T)] = True
    start = np.full(GRID, 2.0)
    start[near] = tree.query(np.argwhere(near))[0] - 1
    began = time.process_time()
    distance = skfmm.distance(start, order=1)
    return time.process_time() - began, distance + 1


def main() -> None:
    binary()
    points = statue()
    scan, shell, distances = write("statue.ply", points), WORK / "shell.sfit", WORK / "d.sfit"
    level_set = ["--method", "levelset", "--cell", 1]
    jobs: dict[str, list[object]] = {
        "mesh": ["mesh", scan, *level_set, "-o", WORK / "mesh.ply"],
        "field": ["mesh", scan, *level_set, "-o", shell],
        "offset": ["mesh", scan, "--method", "offset", "-o", WORK / "offset.ply"],
        "components": ["info", scan, "--components"],
        "clean": ["clean", scan, "-o", WORK / "clean.ply"],
    }
    rows: list[list[object]] = [["file to file", "1 thread, processor s", "2 threads, s"]]
    for name, job in jobs.items():
        run, report = scanfit(*job, "--threads", 2, repeats=REPEATS)
        rows.append([name, f"{processor_seconds(*job):.2f}", f"{run.seconds:.2f}"])
        if name == "mesh":
            print(f"{report['triangles']} triangles, {report['topology']}, {report['deviation']}")
            print(f"peak {report['peak_bytes'] / 1e6:.0f} MB")
        if name == "components":
            print(f"area {report['components'][0]['area']:.0f} square cells")
    table(rows)

    size, dense = shell.stat().st_size, 4 * int(np.prod(GRID))
    print(f"\nshell {size / 1e6:.2f} MB: 1/{dense / size:.0f} of the dense {dense / 1e6:.0f} MB\n")

    tree = cKDTree(points)
    nodes = np.random.default_rng(2).integers(MARGIN, np.array(GRID) - MARGIN, (20_000, 3))
    exact = tree.query(nodes)[0]
    seconds = processor_seconds("distance", scan, "--cell", 1, "-o", distances)
    lines = timed(
        binary(), "evaluate", distances, write("nodes.ply", nodes.astype(np.float64))
    ).stdout
    error = np.abs(np.loadtxt(lines.splitlines(), delimiter=",")[:, 0] - exact).mean()
    rows = [["distance on the whole grid", "processor s", "mean error, cells"]]
    rows.append(["scanfit, file to file", f"{seconds:.2f}", f"{error:.2f}"])
    seconds, found = marching(tree, points)
    error = np.abs(found[tuple(nodes.T)] - exact).mean()
    rows.append([f"scikit-fmm {skfmm.__version__}", f"{seconds:.2f}", f"{error:.2f}"])
    table(rows)


if __name__ == "__main__":
    main()
