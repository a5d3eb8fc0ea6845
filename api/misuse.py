"""Prints the C that calls each function of scanfit.h rightly, and then wrongly in every way.

capi/tests/misuse/main.c has the good values that it starts from, and includes the output.
"""

from collections.abc import Iterator

from header import Function, Header, Variable, read

NUMBERS = {
    "capacity": "ROOM",
    "count": "1",
    "index": "0",
    "body": "0",
    "chart": "0",
    "face_count": "4",
    "shift": "0",
    "max_points": "8",
    "chord": "0.1",
}
LISTS = ("scanfit_location", "scanfit_miss", "scanfit_bulk")
OF_SHEETS = ("scanfit_mesh_thickness", "scanfit_mesh_walls", "scanfit_mesh_bulks")


class Call:
    """One function, with a good argument for each parameter."""

    def __init__(self, header: Header, function: Function) -> None:
        self.header, self.function = header, function
        self.owner = function.name.split("_")[1]
        self.good = {p.name: self.argument(p) for p in function.parameters}

    def is_result(self, parameter: Variable) -> bool:
        return parameter.target in self.header.handles and parameter.type.count("*") == 2

    def argument(self, parameter: Variable) -> str:
        name, target = parameter.name, parameter.target
        if self.is_result(parameter):
            return "&made"
        if target in self.header.structs and target not in LISTS:
            return f"&{name}_"
        if target == "scanfit_mesh" and self.function.name in OF_SHEETS:
            return "good.sheet"
        if target in self.header.handles:
            return f"good.{target.removeprefix('scanfit_')}"
        if name == "path":
            return f"good.{self.owner}_path"
        if name in ("size", "bytes") and self.function.name.endswith("_load"):
            return f"good.{self.owner}_{name}"
        if name == "size":
            return "&good.size"
        if "*" not in parameter.type:
            return NUMBERS[name]
        if name in ("paths", "faces") and "const" in parameter.type:
            return f"good.{name}"
        return (
            "zeros"
            if "const" in parameter.type
            else f"room({len(self.function.parameters) - self.function.parameters.index(parameter)})"
        )

    def attempt(self, outcome: str, change: str = "", **instead: str) -> str:
        """`change` is C that spoils a struct, and `instead` replaces arguments."""
        lines, tidy = [], ""
        for parameter in self.function.parameters:
            name, target = parameter.name, parameter.target
            if self.good[name] == f"&{name}_":
                lines.append(f"{target} {name}_;")
                if self.header.grows(target):
                    lines.append(f"{target}_init(&{name}_, sizeof {name}_);")
                lines.append(f'prepare("{self.function.name}", "{target}", &{name}_);')
            elif self.is_result(parameter):
                lines.append(f"{target} *made = NULL;")
                tidy = f"CHECK((made != NULL) == (status == SCANFIT_OK)); {target}_free(made);"
                if name in instead:
                    tidy = "(void)made;"
        arguments = ", ".join((self.good | instead).values())
        what = f"{self.function.name} {change} {instead or ''}".replace('"', "'")
        lines += [change, f"scanfit_status status = {self.function.name}({arguments});"]
        return "{ " + " ".join([*lines, f'expect({outcome}, status, "{what}");', tidy]) + " }"

    def spoiled(self, name: str, struct: str) -> Iterator[str]:
        """Bad numbers in the struct `name`, and in the arrays that it has."""
        for field in self.header.structs[struct]:
            member = f"{name}.{field.name}"
            if field.type in self.header.enumerations:
                yield from (self.attempt("FAILS", f"{member} = {bad};") for bad in (-1, 1 << 20))
            elif field.name == "count" or field.name.endswith("_count"):
                yield self.attempt("SURVIVES", f"{member} = 0;")
                yield self.attempt("FAILS", f"{member} = SIZE_MAX;")
            elif field.name == "data":
                yield self.attempt("FAILS", f"{member} = NULL;")
            elif field.name == "positions" and field.type in self.header.structs:
                yield from self.spoiled(member, field.type)
            elif field.name == "reserved":
                yield self.attempt("FAILS", f"{member} = 1;")
            elif field.type == "double" and not field.length:
                yield from (
                    self.attempt("FAILS", f"{member} = {bad};") for bad in ("NAN", "INFINITY")
                )

    def older(self, parameter: Variable) -> Iterator[str]:
        """The struct cut before each field, in memory that ends there too."""
        name, struct = parameter.name, parameter.target
        yield self.attempt("FAILS", f"{name}_.size = 0;")
        yield self.attempt("FAILS", f"{name}_.size = SIZE_MAX;")
        for field in self.header.structs[struct][1:]:
            cut = f"cut(&{name}_, offsetof({struct}, {field.name}))"
            yield self.attempt("SURVIVES" if "const" in parameter.type else "WORKS", **{name: cut})

    def attempts(self) -> Iterator[str]:
        yield self.attempt("WORKS")
        yield self.attempt("FAILS", **dict.fromkeys(self.good, "0"))
        may_be_null = "NULL" in self.function.comment or self.function.comment.startswith("As ")
        for place, parameter in enumerate(self.function.parameters):
            name = parameter.name
            if "*" in parameter.type:
                is_optional = may_be_null and not self.is_result(parameter)
                is_optional &= place > 0 or parameter.target not in self.header.handles
                yield self.attempt("SURVIVES" if is_optional else "FAILS", **{name: "NULL"})
            elif parameter.type == "size_t":
                yield self.attempt("SURVIVES", **{name: "0"})
                # Any capacity that is large enough is right.
                yield self.attempt(
                    "SURVIVES" if name == "capacity" else "FAILS", **{name: "SIZE_MAX"}
                )
            elif parameter.type == "double":
                yield from (self.attempt("FAILS", **{name: bad}) for bad in ("NAN", "-1"))
            if self.header.grows(parameter.target):
                yield from self.older(parameter)
            is_input = "const" in parameter.type
            if is_input and self.good[name] == f"&{name}_":
                yield from self.spoiled(f"{name}_", parameter.target)


def statements(header: Header, function: Function) -> Iterator[str]:
    nothing = f"{function.name}({', '.join('0' for _ in function.parameters)})"
    if function.result == "scanfit_status":
        yield from Call(header, function).attempts()
    elif function.result in ("size_t", "double"):
        yield f"CHECK({nothing} == 0);"
    else:
        yield f"{nothing};" if function.result == "void" else f"CHECK({nothing});"


def main() -> None:
    header = read()
    for function in header.functions:
        print(f"static void try_{function.name}(void) {{", *statements(header, function), sep="\n")
        print("}")
    print(
        "static void try_all(void) {",
        *(f"try_{f.name}();" for f in header.functions),
        "}",
        sep="\n",
    )


if __name__ == "__main__":
    main()
