"""A million points, file to file, on one thread and on two. Usage: stages.py [METHOD]"""

import sys

from harness import WORK, sample, scanfit, table

POINTS = 1_000_000


def main(method: str = "hoppe") -> None:
    scan = sample("bracket", POINTS, "--noise", "0.01%")
    (one, one_report), (two, two_report) = (
        scanfit("mesh", scan, "-o", WORK / "mesh.ply", "--method", method, "--threads", threads)
        for threads in (1, 2)
    )
    rows: list[list[object]] = [["stage", "1 thread, s", "2 threads, s"]]
    for slow, fast in zip(one_report["stages"], two_report["stages"], strict=True):
        rows.append([slow["name"], f"{slow['seconds']:.3f}", f"{fast['seconds']:.3f}"])
    rows.append(["whole process", f"{one.seconds:.3f}", f"{two.seconds:.3f}"])
    table(rows)
    print(
        f"\n{one.seconds / two.seconds:.2f} times as fast on two threads; "
        f"{two.peak_bytes / POINTS:.0f} bytes a point resident at the peak; "
        f"{two_report['triangles']} triangles, {two_report['topology']}"
    )


if __name__ == "__main__":
    main(*sys.argv[1:])
