"""Spherical covers at the sizes of Table 5.1 of Nagai 2009, file to file, on two threads."""

import sys

from harness import WORK, sample, scanfit, table

# The thesis scales the longest side to 1; the bracket's is 2.08.
SIDE = 2.08
TOLERANCE = 0.0025 * SIDE
NOISE = 0.001 * SIDE

# Points, the thesis's seconds and megabytes, and ours not to be exceeded.
SIZES = [(362_000, 51, 74, 3, 74), (3_200_000, 329, 234, 15, None)]


def main() -> int:
    rows: list[list[object]] = [
        ["points", "normals", "s", "MB resident", "triangles", "thesis, s", "thesis, MB"]
    ]
    misses = []
    for points, thesis_seconds, thesis_mb, most_seconds, most_mb in SIZES:
        for normals in (["--normals"], []):
            scan = sample("bracket", points, "--noise", f"{NOISE:.5f}", *normals)
            options = ["--method", "cover", "--cover-tolerance", TOLERANCE, "--threads", 2]
            run, report = scanfit("mesh", scan, "-o", WORK / "mesh.ply", *options, repeats=3)
            megabytes = run.peak_bytes / 1e6
            ours = [f"{run.seconds:.1f}", f"{megabytes:.0f}", f"{report['triangles']:,}"]
            kind = "given" if normals else "estimated"
            rows.append([f"{points:,}", kind, *ours, thesis_seconds, thesis_mb])
            if report["topology"] != {"components": 1, "genus": 3, "boundary_loops": 0}:
                misses.append(f"{scan.name}: {report['topology']}")
            if run.seconds >= most_seconds or (most_mb and megabytes >= most_mb):
                misses.append(f"{scan.name}: over {most_seconds} s or {most_mb} MB")
    table(rows)
    for miss in misses:
        print(miss, file=sys.stderr)
    return 1 if misses else 0


if __name__ == "__main__":
    sys.exit(main())
