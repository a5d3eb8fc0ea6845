"""Runs every block of code in the README and the manual, against the libraries in target/debug.

A whole program runs as it is. A fragment goes into its language's frame in api/frames, which has the
variables that it may use. Commands that build scanfit are left to scripts/hosts and scripts/firmware.
"""

import os
import re
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

from header import ROOT

BUILT = ROOT / "target" / "debug"
LIBRARY = f"'{BUILT}/libscanfit.a' -lpthread -ldl -lm"
BUILDS = ("cargo build", "cargo install", "cmake", "ctest", "scripts/")
COMPILERS = {
    "c": f"cc -std=c11 -Werror -Iinclude app.c {LIBRARY} && ./a.out scan.ply part.ply",
    "cpp": f"c++ -std=c++17 -Werror -Iinclude app.cpp {LIBRARY} && ./a.out",
    "f90": f"gfortran share/scanfit/fortran/scanfit{{_c,}}.f90 app.f90 {LIBRARY} && ./a.out",
    "rs": f"rustc --edition 2024 -A unused -L '{BUILT}/deps' --extern scanfit='{BUILT}/libscanfit.rlib'"
    f" --extern scanfit_io='{BUILT}/libscanfit_io.rlib' app.rs && ./app",
    "m": "octave-cli --no-history -q app.m",
}
ENDINGS = {"rust": "rs", "fortran": "f90", "matlab": "m"}


def shell(line: str, folder: Path, must_work: bool = True) -> str:
    path = f"{BUILT}{os.pathsep}{os.environ['PATH']}"
    ended = subprocess.run(
        ["bash", "-o", "pipefail", "-c", line],
        cwd=folder,
        env=os.environ | {"PATH": path, "CXXFLAGS": "-O0"},
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
        check=False,
    )
    if must_work and ended.returncode:
        sys.exit(f"the manual's example failed: {line}\n{ended.stdout}")
    return ended.stdout


def blocks() -> Iterator[tuple[str, str]]:
    for page in [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]:
        for language, code in re.findall(
            r"^```(\w*)\n(.*?)^```", page.read_text(), re.DOTALL | re.MULTILINE
        ):
            yield ENDINGS.get(language, language), code


def framed(language: str, code: str) -> str:
    if re.search(r"\b(int|fn) main\(|^program ", code, re.MULTILINE):
        return code
    return (ROOT / "api" / "frames" / f"app.{language}").read_text().replace("EXAMPLE", code)


def lay_out(folder: Path) -> None:
    """As a checkout and as an SDK at once, with the files that the examples name."""
    shutil.copytree(ROOT / "bindings", folder / "share" / "scanfit")
    for name in ("include", "c_examples"):
        (folder / name).symlink_to(ROOT / name)
    (folder / "target").mkdir()
    for name in ("lib", "target/release"):
        (folder / name).symlink_to(BUILT)
    (folder / "app.f90").write_text(framed("f90", ""))
    shell((ROOT / "api" / "frames" / "inputs.sh").read_text(), folder)


def run(language: str, code: str, folder: Path) -> None:
    if language in COMPILERS:
        (folder / f"app.{language}").write_text(framed(language, code))
        shell(f"{COMPILERS[language]} || {{ cat app.{language}; false; }}", folder)
    elif language == "console":
        line, *shown = code.splitlines()
        printed = shell(line.removeprefix("$ "), folder, must_work=False)
        if printed.split() != " ".join(shown).split():
            sys.exit(f"the manual's example printed something else: {line}\n{printed}")
    elif language == "sh":
        for line in code.replace("\\\n", "").splitlines():
            if not line.startswith(BUILDS):
                shell(line.replace("cargo run --release --", "scanfit"), folder)
    elif language not in ("cmake", "text"):
        sys.exit(f"name the language of this block, or call it text:\n{code}")


def main() -> None:
    with tempfile.TemporaryDirectory() as name:
        first = Path(name) / "first"
        lay_out(first)
        for number, (language, code) in enumerate(blocks()):
            folder = shutil.copytree(first, Path(name) / str(number), symlinks=True)
            run(language, code, folder)


if __name__ == "__main__":
    main()
