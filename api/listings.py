"""What each interface offers, as lines that change whenever a program could notice."""

import html
import re
import subprocess
from collections.abc import Callable, Iterator
from pathlib import Path

from header import ROOT, Function, read

TARGET = ROOT / "target"


def signature(function: Function) -> str:
    return f"{function.name}({', '.join(p.type for p in function.parameters)}) {function.result}"


def c() -> Iterator[str]:
    """A field's place and the types before it settle its offset."""
    header = read()
    for name, value in header.constants.items():
        if not name.startswith("SCANFIT_VERSION_") or name.endswith("MAJOR"):
            yield f"{name} = {value}"
    yield from (f"{name} is int32_t" for name in header.enumerations)
    yield from (f"{name} is opaque" for name in header.handles)
    for name, fields in header.structs.items():
        if not header.grows(name):
            yield f"{name} has {len(fields)} fields"
        for place, field in enumerate(fields):
            shape = f"[{field.length}]" if field.length else ""
            yield f"{name}.{place:02} {field.name}{shape} {field.type}"
    yield from map(signature, [*header.callbacks.values(), *header.functions])


def cpp() -> Iterator[str]:
    text = (ROOT / "include" / "scanfit.hpp").read_text()
    text = re.sub(
        r"^namespace detail \{.*?^\} // namespace detail", "", text, flags=re.DOTALL | re.MULTILINE
    )
    owner, is_public = "", True
    for line in text.splitlines():
        if match := re.match(r"(?:template <.*> )?(struct|class) (?:\[\[\w+\]\] )?(\w+)", line):
            owner, is_public = match[2] + "::", match[1] == "struct"
            yield match[2]
        elif match := re.match(r"using (\w+)", line):
            yield match[1]
        elif line in ("public:", "private:", "};"):
            is_public = line == "public:"
        elif owner and is_public and (match := re.match(r"    (\w.*?)(?: \{ | \{$| : |;$)", line)):
            yield owner + " " + match[1]


def fortran() -> Iterator[str]:
    """Each argument has its place and its keyword."""
    text = (ROOT / "bindings" / "fortran" / "scanfit.f90").read_text()
    text = re.sub(r"&\n\s*", "", text)
    for names in re.findall(r"^  public :: (.*)", text, re.MULTILINE):
        yield from names.split(", ")
    for owner, body in re.findall(
        r"^  type,[^\n]*public :: (\w+)(.*?)end type", text, re.DOTALL | re.MULTILINE
    ):
        yield owner
        for name, procedure in re.findall(r":: (\w+) => (\w+)$", body, re.MULTILINE):
            arguments = re.findall(rf"(?:subroutine|function) {procedure}\((.*)\)", text)[0]
            for place, argument in enumerate(arguments.split(", ")):
                yield f"{owner}%{name} {place:02} {argument}"


def matlab() -> Iterator[str]:
    folder = ROOT / "bindings" / "matlab"
    for path in (folder / "+scanfit").glob("[a-z]*.m"):
        heading = path.read_text().split("\n")[0].removeprefix("function ")
        outputs, _, call = heading.rpartition(" = ")
        yield call
        for place, output in enumerate(re.findall(r"\w+", outputs)):
            yield f"{path.stem} gives {place} {output}"
    source = "".join(path.read_text() for path in sorted(folder.glob("*.?pp")))
    yield from (f"option {name}" for name in re.findall(r'\bin\.\w+\("(\w+)"', source))
    yield from (f"word or member {name}" for name in re.findall(r'\{"(\w+)", \D', source))
    yield from re.findall(r'"(scanfit:\w+)"', source)


def command_line() -> Iterator[str]:
    def help_of(*words: str) -> str:
        command = [str(TARGET / "debug" / "scanfit"), *words, "-h"]
        return subprocess.run(command, check=True, capture_output=True, text=True).stdout

    listed = help_of().split("Commands:")[1].split("\n\n")[0]
    for command in set(re.findall(r"^  (\w+)", listed, re.MULTILINE)) - {"help"}:
        yield command
        for entry in re.split(r"\n(?=  +-|  [<\[])", help_of(command))[1:]:
            names = re.split(r"  |\n", entry.strip())[0]
            yield from (f"{command} {flag}" for flag in re.findall(r"(?<![\w.])--?[\w-]+", names))
            for values in re.findall(r"\[possible values: (.*?)\]", " ".join(entry.split())):
                name = names.split(", ")[-1].split()[0]
                yield from (f"{command} {name} {value}" for value in values.split(", "))


def plain(markup: str) -> str:
    words = " ".join(html.unescape(re.sub(r"<[^>]*>", "", markup.replace("<div", " <"))).split())
    return words.replace("( ", "(").replace(", )", ")").replace(" ⓘ", "").rstrip(",")


def rust_item(path: Path) -> Iterator[str]:
    page = path.read_text().split('id="blanket-implementations"')[0]
    name = str(path.relative_to(TARGET / "doc").with_suffix(""))
    for markup in re.findall(
        r'<pre class="rust item-decl"><code>(.*?)</code></pre>', page, re.DOTALL
    ):
        declaration = plain(re.sub(r"<summary.*?</summary>", "", markup))
        # Whatever is listed in full can be built or matched in full, so it cannot grow.
        if re.search("non_exhaustive|private fields|pub trait", declaration):
            declaration = declaration.split(" {")[0]
        yield f"{name}: {declaration}"
    own = re.split(
        r'id="(?:deref-methods|trait-impl|synthetic-impl|foreign-impls|implementors)', page
    )[0]
    members = re.findall(r'<h[34] class="code-header">(.*?)</h[34]>', own, re.DOTALL)
    members += re.findall(r'id="structfield\.[^>]*>.*?<code>(.*?)</code>', own, re.DOTALL)
    members += re.findall(r'id="impl-[^>]*>.*?<h3 class="code-header">(.*?)</h3>', page, re.DOTALL)
    for member in map(plain, members):
        if not re.search(r"> !|impl !|Freeze|Unpin|UnwindSafe|StructuralPartialEq", member):
            yield f"{name}: {member}"


def rust() -> Iterator[str]:
    """From the pages of `cargo doc`."""
    for crate in ("scanfit", "scanfit_io"):
        folder = TARGET / "doc" / crate
        for page in re.findall(r'<li><a href="([^"#]+)"', (folder / "all.html").read_text()):
            yield from rust_item(folder / page)


LISTINGS: dict[str, Callable[[], Iterator[str]]] = {
    listing.__name__: listing for listing in (c, cpp, fortran, matlab, command_line, rust)
}
