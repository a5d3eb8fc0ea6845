"""A million points, file to file, on one thread and on two. Usage: stages.py [METHOD | spline]"""

import sys

from harness import WORK, sample, scanfit, table

POINTS = 1_000_000


def main(job: str = "auto") -> None:
    scan = sample("bracket", POINTS, "--noise", "0.01%")
    command: list[object] = ["mesh", scan, "-o", WORK / "mesh.ply", "--method", job]
    if job == "spline":
        command = ["spline", scan, "-o", WORK / "part.step", "--unit", "mm"]
    (one, one_report), (two, report) = (
        scanfit(*command, "--threads", threads, repeats=3) for threads in (1, 2)
    )
    rows: list[list[object]] = [["stage", "1 thread, s", "2 threads, s"]]
    for slow, fast in zip(one_report["stages"], report["stages"], strict=True):
        rows.append([slow["name"], f"{slow['seconds']:.2f}", f"{fast['seconds']:.2f}"])
    rows.append(["whole process", f"{one.seconds:.2f}", f"{two.seconds:.2f}"])
    table(rows)
    print(f"\n{two.peak_bytes / POINTS:.0f} bytes a point resident at the peak")
    for fact in ("triangles", "patches", "tolerance", "deviation", "topology"):
        if fact in report:
            print(f"{fact}: {report[fact]}")


if __name__ == "__main__":
    main(*sys.argv[1:])
