"""Joining the runtime's modules into one text, with only the features asked for."""

from __future__ import annotations

import ast
import re
from collections.abc import Set as AbstractSet
from functools import cache
from importlib.resources import files

# In the order that they are inlined, each with the feature that it needs, if any.
MODULES = {
    "text": "",
    "tables": "",
    "numbers": "numbers",
    "results": "",
    "sexpr": "",
    "formulas": "",
    "temporal": "marks",
    "constraints": "constraints",
    "problem": "",
    "plans": "",
    "config": "spec",
    "sensing": "sensors",
    "rules": "spec",
    "events": "",
    "clock": "timed",
    "interference": "",
    "trace": "",
    "state": "",
    "run": "",
    "timed": "timed",
    "skimming": "timed",
    "snapshots": "",
    "monitor": "",
    "checking": "",
    "options": "",
    "serve": "",
    "cli": "",
}
_HEADINGS = {
    "sexpr": "Reading problems, plans and configs",
    "events": "Running a plan",
    "timed": "Durative actions and timed literals",
    "snapshots": "The live monitor, `check` and `execute`",
    "options": "The checker as a process",
}
_IMPLIES = {
    "constraints": ("marks", "numbers"),
    "watch": ("marks",),
    "timed": ("numbers",),
    "fluents": ("numbers",),
}
_FOR_THE_DOMAIN = """
from collections.abc import Callable, Collection, Mapping, Sequence
from enum import Enum
from functools import cache
from typing import Any, NamedTuple, NewType, Protocol, cast
"""
_IMPORT = re.compile(
    r"^(?:import \w+|from \S+ import (?:\([^)]*\)|.*)|if TYPE_CHECKING:(?:\n    .*)+)\n",
    re.MULTILINE,
)


def with_implied(features: AbstractSet[str]) -> frozenset[str]:
    implied = [other for feature in features for other in _IMPLIES.get(feature, ())]
    return frozenset([*features, *implied])


@cache
def _module(name: str) -> tuple[str, str]:
    """A module's standard imports, and the rest of it."""
    text = (files("plancompile.templates.runtime") / f"{name}.py").read_text("utf-8")
    code = text.split('"""', 2)[2]
    imports = [
        line for line in _IMPORT.findall(code) if not line.startswith(("from .", "if"))
    ]
    return "".join(imports), _IMPORT.sub("", code).strip()


def _indent(line: str) -> int:
    return len(line) - len(line.lstrip())


def _end_of_statement(lines: list[str], start: int) -> int:
    """Black has formatted the text, so indentation alone says where a statement ends."""
    depth = _indent(lines[start])
    while lines[start].lstrip().startswith(("@", "#")):
        start += 1
    end, is_try = start + 1, lines[start].strip() == "try:"
    for index in range(end, len(lines)):
        text = lines[index].strip()
        goes_on = text.startswith((")", "]", "}")) or (
            is_try and text.startswith(("except", "finally"))
        )
        if text and _indent(lines[index]) < depth + (not goes_on):
            break
        end = index + 1 if text else end
    return end


def select(code: str, features: AbstractSet[str]) -> str:
    """Act on the `# needs` and `# unless` comments, and drop them."""
    lines, index = code.split("\n"), 0
    kept: list[str] = []
    while index < len(lines):
        line, index = lines[index], index + 1
        if not line.lstrip().startswith(("# needs ", "# unless ")):
            kept.append(line)
        elif features.isdisjoint(line.split()[2:]) == (line.split()[1] == "needs"):
            is_definition = lines[index].lstrip().startswith(("def ", "class ", "@"))
            while is_definition and kept and not kept[-1]:
                kept.pop()
            index = _end_of_statement(lines, index)
    text = re.sub(r"\n{4,}", "\n\n\n", "\n".join(kept)).strip()
    return re.sub(r"(?m)^(class .*:)\n\n(?=    def )", r"\1\n", text)


def _included(features: AbstractSet[str]) -> list[str]:
    return [name for name, needs in MODULES.items() if not needs or needs in features]


def runtime_text(features: AbstractSet[str]) -> str:
    parts = []
    for name in _included(features):
        heading = f"# ---- {_HEADINGS[name]} ----\n" if name in _HEADINGS else ""
        parts.append(heading + select(_module(name)[1], features))
    return "\n\n\n".join(parts)


def import_lines(features: AbstractSet[str], trees: list[ast.Module]) -> list[str]:
    """The imports that this code uses, in the order that ruff asks for."""
    used = {
        node.id for tree in trees for node in ast.walk(tree) if type(node) is ast.Name
    }
    offered = _FOR_THE_DOMAIN + "".join(
        _module(name)[0] for name in _included(features)
    )
    plain, named = set(), dict[str, set[str]]()
    for node in ast.parse(offered).body:
        if isinstance(node, ast.Import):
            plain |= {alias.name for alias in node.names} & used
        elif isinstance(node, ast.ImportFrom):
            named.setdefault(node.module or "", set()).update(
                {a.name for a in node.names} & used
            )
    return [f"import {name}" for name in sorted(plain)] + [
        f"from {module} import {', '.join(sorted(names, key=lambda n: (n[0].islower(), n.lower())))}"
        for module, names in sorted(named.items())
        if names
    ]
