"""XPPAUT's first format, which starts with the number of equations and lists names apart from their formulas."""

import re
from collections.abc import Iterator

from continuation._errors import InputError
from continuation.model.syntax import NAME
from continuation.model.xppaut.lines import Line, command


def modernised(lines: list[Line]) -> Iterator[Line]:
    """The formulas belong to the variables, then to the fixed quantities, then to the auxiliaries."""
    names: dict[str, list[str]] = {"v": [], "f": [], "a": []}
    formulas = []
    for line in lines[1:]:
        word, _, rest = line.text.replace("\t", " ").partition(" ")
        kind = word[:1].lower()
        if kind in names:
            names[kind] += re.findall(rf"(?<![\w.=+-])(?>{NAME})", re.sub(r"\s*+=\s*", "=", rest))
            if kind == "v":
                yield line._replace(text=f"init {rest}")
        elif kind in ("o", "r"):
            formulas.append(line._replace(text=rest))
        elif kind == "u" and (match := re.fullmatch(r"\s*(\S+)\s+(\d)\s+(.*)", rest)):
            arguments = ",".join(f"arg{k + 1}" for k in range(int(match[2])))
            yield line._replace(text=f"{match[1]}({arguments})={match[3]}")
        elif kind == "i" and command(line.text)[0] != "init":
            raise InputError(f"{line.place}: volterra (an integral equation) is not supported.")
        else:
            yield line
    heads = [f"{name}'" for name in names["v"]] + names["f"]
    if len(formulas) < len(heads):
        raise InputError(f"{lines[0].place}: the file names {len(heads)} quantities, but has {len(formulas)} formulas.")
    for k, line in enumerate(formulas):
        spare = k - len(heads)
        head = heads[k] if spare < 0 else f"aux {names['a'][spare] if spare < len(names['a']) else f'aux{spare + 1}'}"
        yield line._replace(text=f"{head}={line.text}")
