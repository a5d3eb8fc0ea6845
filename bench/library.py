"""The C library through ctypes, with its structs and functions taken from scanfit.h."""

import ctypes
import subprocess
import sys
from functools import cache
from typing import Any

from harness import ROOT

sys.path.append(str(ROOT / "api"))
from header import read

HEADER = read()
NUMBERS: dict[str, Any] = {
    "void": None,
    "size_t": ctypes.c_size_t,
    "ptrdiff_t": ctypes.c_ssize_t,
    "int32_t": ctypes.c_int32,
    "uint32_t": ctypes.c_uint32,
    "uint64_t": ctypes.c_uint64,
    "float": ctypes.c_float,
    "double": ctypes.c_double,
}


@cache
def kind(name: str) -> Any:
    """The ctypes class of a C type. Every pointer is an address."""
    if "*" in name:
        return ctypes.c_void_p
    if callback := HEADER.callbacks.get(name):
        return ctypes.CFUNCTYPE(kind(callback.result), *(kind(p.type) for p in callback.parameters))
    if members := HEADER.structs.get(name):
        fields = [(m.name, kind(m.type) * m.length if m.length else kind(m.type)) for m in members]
        return type(name, (ctypes.Structure,), {"_fields_": fields})
    return NUMBERS["int32_t" if name in HEADER.enumerations else name]


def struct(name: str, **fields: object) -> Any:
    made = kind(f"scanfit_{name}")(**fields)
    if HEADER.grows(f"scanfit_{name}"):
        made.size = ctypes.sizeof(made)
    return made


@cache
def functions() -> dict[str, Any]:
    subprocess.run(["cargo", "build", "-q", "--release"], cwd=ROOT, check=True)
    library, found = ctypes.CDLL(str(ROOT / "target" / "release" / "libscanfit.so")), {}
    for declared in HEADER.functions:
        function = found[declared.name] = library[declared.name]
        function.argtypes = [kind(parameter.type) for parameter in declared.parameters]
        function.restype = kind(declared.result)
    return found


def get(name: str, *arguments: object) -> Any:
    """What a function returns. Structs are passed by address."""
    passed = [ctypes.byref(a) if isinstance(a, ctypes.Structure) else a for a in arguments]
    return functions()[f"scanfit_{name}"](*passed)


def call(name: str, *arguments: object) -> None:
    if status := get(name, *arguments):
        raise RuntimeError(f"scanfit_{name} gave status {status}")


def make(name: str, *arguments: object) -> ctypes.c_void_p:
    """The handle that a function writes to its last argument."""
    handle = ctypes.c_void_p()
    call(name, *arguments, ctypes.byref(handle))
    return handle
