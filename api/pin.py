"""Fails unless each interface is as its file in api/pinned says. With --add, pins what is new.

Nothing here removes a line: a program may depend on each one. Run it with scripts/interfaces.
"""

import sys
from collections.abc import Iterator

from header import ROOT, Header, read
from listings import LISTINGS

PINNED = ROOT / "api" / "pinned"
NARROW = ("int32_t", "uint32_t", "float")


def padded(header: Header) -> Iterator[str]:
    """A field that is appended in the padding of a struct would not change its size."""
    for name, fields in header.structs.items():
        narrow = 0
        for field in fields:
            is_narrow = field.type in (*NARROW, *header.enumerations)
            narrow = narrow + (field.length or 1) if is_narrow else 0
        if header.grows(name) and narrow % 2:
            yield f"c: {name} ends in padding; give it a field `reserved`"


def unbound(header: Header) -> Iterator[str]:
    """C++ has overloads for one file and for several, and no use for the other three."""
    skipped = ("cloud_read", "version", "patch_evaluate_fixed", "status_name")
    source = (ROOT / "include" / "scanfit.hpp").read_text()
    for function in header.functions:
        if function.name not in source and function.name.removeprefix("scanfit_") not in skipped:
            yield f"cpp: nothing calls {function.name}"


def changes(adds: bool) -> Iterator[str]:
    for name, listing in LISTINGS.items():
        path = PINNED / f"{name}.txt"
        pinned, present = set(path.read_text().splitlines()), set(listing())
        yield from (f"{name}: gone or changed: {line}" for line in sorted(pinned - present))
        if adds:
            path.write_text("".join(f"{line}\n" for line in sorted(pinned | present)))
        else:
            yield from (f"{name}: not pinned yet: {line}" for line in sorted(present - pinned))


if __name__ == "__main__":
    faults = [*padded(read()), *unbound(read()), *changes(sys.argv[1:] == ["--add"])]
    sys.exit("\n".join(faults) or 0)
