"""What the benchmarks share: the release build, simulated scans, and timed runs."""

import json
import subprocess
import tempfile
import time
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

ROOT = Path(__file__).resolve().parent.parent
WORK = ROOT / "target" / "bench"


@dataclass
class Run:
    """One process, from start to exit."""

    seconds: float
    peak_bytes: int
    stdout: str


@cache
def binary() -> Path:
    """Builds the command with optimisation."""
    subprocess.run(["cargo", "build", "-q", "--release"], cwd=ROOT, check=True)
    WORK.mkdir(parents=True, exist_ok=True)
    return ROOT / "target" / "release" / "scanfit"


def timed(*command: object) -> Run:
    """Runs a command, and takes its wall time and peak resident memory."""
    with tempfile.NamedTemporaryFile("r") as peak:
        # A child of this process would inherit its peak, so GNU time stands between them.
        words = ["time", "--format=%M", f"--output={peak.name}", *map(str, command)]
        start = time.perf_counter()
        ended = subprocess.run(words, stdout=subprocess.PIPE, text=True, check=True)
        return Run(time.perf_counter() - start, int(peak.read()) * 1024, ended.stdout)


def scanfit(*arguments: object, repeats: int = 5) -> tuple[Run, dict[str, Any]]:
    """The run of median time, and its report."""
    report = WORK / "report.json"
    runs = []
    for _ in range(repeats):
        run = timed(binary(), *arguments, "--quiet", "--report", report)
        runs.append((run, json.loads(report.read_text())))
    return sorted(runs, key=lambda pair: pair[0].seconds)[repeats // 2]


def sample(shape: str, points: int, *options: str) -> Path:
    """A simulated scan as binary PLY, made once."""
    path = WORK / ("_".join([shape, str(points), *options]).replace("-", "") + ".ply")
    if not path.exists():
        timed(binary(), "sample", shape, "--points", points, *options, "-o", path, "--quiet")
    return path


def table(rows: list[list[object]]) -> None:
    """Prints rows as Markdown; the first is the heading."""
    rule: list[object] = ["---"] * len(rows[0])
    for row in [rows[0], rule, *rows[1:]]:
        print("| " + " | ".join(str(cell) for cell in row) + " |")
