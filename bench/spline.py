"""A million points to STEP, file to file, on one thread and on two. Usage: spline.py [SHAPE]"""

import sys

from harness import WORK, sample, scanfit, table

POINTS = 1_000_000


def main(shape: str = "bracket") -> None:
    scan = sample(shape, POINTS, "--noise", "0.01%")
    (one, one_report), (two, report) = (
        scanfit("spline", scan, "-o", WORK / "part.step", "--threads", threads, repeats=3)
        for threads in (1, 2)
    )
    rows: list[list[object]] = [["stage", "1 thread, s", "2 threads, s"]]
    for slow, fast in zip(one_report["stages"], report["stages"], strict=True):
        rows.append([slow["name"], f"{slow['seconds']:.2f}", f"{fast['seconds']:.2f}"])
    rows.append(["whole process", f"{one.seconds:.2f}", f"{two.seconds:.2f}"])
    table(rows)
    deviation = report["deviation"]
    print(
        f"\n{report['patches']} patches within {report['tolerance']:.3g}: "
        f"rms {deviation['rms']:.3g}, max {deviation['max']:.3g}; "
        f"{two.peak_bytes / POINTS:.0f} bytes a point resident at the peak"
    )


if __name__ == "__main__":
    main(*sys.argv[1:])
