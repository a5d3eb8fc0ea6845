"""Reads the declarations of scanfit.h, in the form that cbindgen writes them."""

import re
from dataclasses import dataclass, field
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent


@dataclass
class Variable:
    """A field or a parameter. `length` is that of an array, or 0."""

    type: str
    name: str
    length: int = 0

    @property
    def target(self) -> str:
        """The type without its qualifiers and stars."""
        return re.sub(r"const|[* ]", "", self.type)


@dataclass
class Function:
    result: str
    name: str
    parameters: list[Variable]
    comment: str


@dataclass
class Header:
    constants: dict[str, int] = field(default_factory=dict)
    enumerations: list[str] = field(default_factory=list)
    handles: list[str] = field(default_factory=list)
    structs: dict[str, list[Variable]] = field(default_factory=dict)
    callbacks: dict[str, Function] = field(default_factory=dict)
    functions: list[Function] = field(default_factory=list)

    def grows(self, struct: str) -> bool:
        return struct in self.structs and self.structs[struct][0].name == "size"

    def variables(self, text: str, separator: str) -> list[Variable]:
        found = []
        for words in filter(None, (part.strip() for part in text.split(separator))):
            if words != "void":
                kind, name, length = parts(r"(.*?) ?(\w+)(?:\[(\w+)\])?", words)
                count = self.constants.get(length) or int(length or 0)
                found.append(Variable(kind, name, count))
        return found

    def declare(self, text: str, comment: str) -> None:
        if match := re.fullmatch(r"typedef (\w+) \{(.*)\} \1", text):
            self.structs[match[1]] = self.variables(match[2], ";")
        elif match := re.fullmatch(r"typedef (\w+) \1", text):
            self.handles.append(match[1])
        elif match := re.fullmatch(r"typedef int32_t (\w+)", text):
            self.enumerations.append(match[1])
        elif match := re.fullmatch(r"typedef (.*?) ?\(\*(\w+)\)\((.*)\)", text):
            parameters = self.variables(match[3], ",")
            self.callbacks[match[2]] = Function(match[1], match[2], parameters, comment)
        elif not text.startswith("extern"):
            result, name, inner = parts(r"(.*?) ?(\w+)\((.*)\)", text)
            self.functions.append(Function(result, name, self.variables(inner, ","), comment))


def parts(pattern: str, text: str) -> tuple[str, ...]:
    match = re.fullmatch(pattern, text)
    if match is None:
        raise ValueError(f"cannot read the declaration: {text}")
    return match.groups("")


def read(path: Path = ROOT / "include" / "scanfit.h") -> Header:
    header, text = Header(), path.read_text()
    for name, value in re.findall(r"^#define (\w+) (-?\d+)$", text, re.MULTILINE):
        header.constants[name] = int(value)
    text = re.sub(r'^(#|extern "C"|\} +//).*', "", text, flags=re.MULTILINE)
    comment, pending = "", ""
    for piece in re.split(r"(/\*.*?\*/|;)", text, flags=re.DOTALL):
        if piece.startswith("/*"):
            comment = " ".join(piece[2:-2].replace("*", " ").split())
        elif piece == ";" and pending.count("{") == pending.count("}"):
            header.declare(" ".join(re.sub(r"\bstruct ", "", pending).split()), comment)
            pending = ""
        else:
            pending += piece
    return header
