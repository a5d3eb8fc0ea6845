"""Mid-surfaces of 256 x 256 x 178 voxels, file to file, on two threads. Usage: sheet.py [VOLUME ...]"""

import sys
from pathlib import Path

from harness import WORK, binary, scanfit, table, timed

SIDE, SLICES = 256, 178
MOST_SECONDS, MOST_MB = 20, 500

# Shapes and their walls: about 4 and 10 voxels.
PARTS = [("bracket", 0.04), ("torus", 0.1)]


def scan(shape: str, wall: float) -> Path:
    """The middle slices of a simulated cube of voxels, made once."""
    path = WORK / f"{shape}_{wall}.nrrd"
    if not path.exists():
        cube = WORK / "cube.nrrd"
        timed(binary(), "sample", shape, "--voxels", SIDE, "--wall", wall, "-o", cube, "--quiet")
        header, voxels = cube.read_bytes().split(b"\n\n", 1)
        header = header.replace(f"{SIDE} {SIDE}\n".encode(), f"{SIDE} {SLICES}\n".encode())
        size = len(voxels) // SIDE
        start = (SIDE - SLICES) // 2 * size
        path.write_bytes(header + b"\n\n" + voxels[start : start + SLICES * size])
        cube.unlink()
    return path


def main(*given: str) -> int:
    rows: list[list[object]] = [["volume", "voxels", "triangles", "s", "MB resident"]]
    misses = []
    for path in [*map(Path, given)] or [scan(*part) for part in PARTS]:
        run, report = scanfit("sheet", path, "-o", WORK / "sheet.ply", "--threads", 2, repeats=3)
        megabytes, sizes = run.peak_bytes / 1e6, " x ".join(map(str, report["sizes"]))
        triangles = f"{report['triangles']:,}"
        rows.append([path.name, sizes, triangles, f"{run.seconds:.1f}", f"{megabytes:.0f}"])
        if run.seconds >= MOST_SECONDS or megabytes >= MOST_MB:
            misses.append(f"{path.name}: over {MOST_SECONDS} s or {MOST_MB} MB")
    table(rows)
    for miss in misses:
        print(miss, file=sys.stderr)
    return 1 if misses else 0


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
