"""Times `--method charts` at the sizes of the paper's bunny and gargoyle: bench/run charts.py"""

from harness import WORK, sample, scanfit, table

CASES = [
    ("sphere", 35_000, "10 minutes"),
    ("bracket", 35_000, ""),
    ("sphere", 250_000, "2.5 hours"),
    ("bracket", 250_000, ""),
]


def main() -> None:
    rows: list[list[object]] = [
        ["scan", "points", "genus", "charts", "median deviation, spacings", "s", "MB", "the paper"]
    ]
    for shape, points, paper in CASES:
        scan = sample(shape, points, "--noise", "0.0005")
        run, report = scanfit(
            "mesh", scan, "--method", "charts", "-o", WORK / "charts.ply", repeats=3
        )
        deviation = report["deviation"]["median"] / report["spacing"]
        figures = [f"{deviation:.3f}", f"{run.seconds:.2f}", f"{run.peak_bytes / 1e6:.0f}"]
        rows.append([shape, f"{points:,}", report["genera"][0], report["charts"], *figures, paper])
    table(rows)


if __name__ == "__main__":
    main()
