"""Joining the runtime's modules into one text. Each is in it whole, or not at all."""

from __future__ import annotations

import ast
import re
import textwrap
from collections.abc import Iterable, Sequence
from collections.abc import Set as AbstractSet
from dataclasses import dataclass
from functools import cache
from importlib.resources import files

from .forms import Form

_OFFERED_TO_THE_GENERATED_PART = """
from collections.abc import Collection, Iterator, Mapping
from enum import Enum
from fractions import Fraction
from functools import cache
from typing import Any, NewType, Protocol, cast
"""
_IMPORT = re.compile(r"^(?:import .*|from \S+ import (?:\([^)]*\)|.*))\n", re.MULTILINE)
_DEFINITION = re.compile(r"^(?:def |class )?(\w+)(?: =|[:(])", re.MULTILINE)


@dataclass(frozen=True)
class Module:
    name: str
    docstring: str
    standard_imports: str
    needs: tuple[str, ...]  # The modules that it imports.
    code: str

    @property
    def defines(self) -> set[str]:
        return set(_DEFINITION.findall(self.code))

    @property
    def text(self) -> str:
        """As it stands in a checker, with its docstring as a comment."""
        comment = textwrap.indent(self.docstring, "# ", lambda _: True)
        comment = comment.replace("# \n", "#\n")
        return f"# ---- {self.name} ----\n{comment}\n\n\n{self.code}"


def _source(path: str) -> str:
    return (files("plancompile.templates.runtime") / path).read_text("utf-8")


@cache
def read_module(name: str) -> Module:
    _, docstring, rest = _source(name.replace(".", "/") + ".py").split('"""', 2)
    standard, needs = [], []
    for statement in _IMPORT.findall(rest):
        origin = statement.split()[1]
        if origin.startswith(".."):
            needs.append(origin.lstrip("."))
        elif origin.startswith("."):
            needs.append(name.partition(".")[0] + origin)
        else:
            standard.append(statement)
    code = _IMPORT.sub("", rest).strip()
    return Module(name, docstring.strip(), "".join(standard), tuple(needs), code)


def _is_stand_in(name: str) -> bool:
    return ".declared_" in name


def modules_for(form: Form, names_used: AbstractSet[str]) -> list[Module]:
    """The modules of a checker whose generated part uses these names."""
    modules = [read_module(name) for name in form.modules if not _is_stand_in(name)]
    wanted = set(form.roots)
    wanted.update(module.name for module in modules if module.defines & names_used)
    for module in reversed(modules):
        if module.name in wanted:
            wanted.update(module.needs)
    return [module for module in modules if module.name in wanted]


def by_section(form: Form, modules: Sequence[Module]) -> dict[str, list[Module]]:
    """The modules under the title of their section."""
    sections = {
        title: [module for module in modules if module.name in names]
        for title, names in form.sections.items()
    }
    return {title: members for title, members in sections.items() if members}


def import_lines(modules: Iterable[Module], names_used: AbstractSet[str]) -> list[str]:
    """The imports of a whole checker, in the order that ruff asks for."""
    offered = ast.parse(_OFFERED_TO_THE_GENERATED_PART).body
    for node in offered:
        assert isinstance(node, ast.ImportFrom)
        node.names = [alias for alias in node.names if alias.name in names_used]
    needed = ast.parse("".join(module.standard_imports for module in modules)).body
    plain: set[str] = set()
    members: dict[str, set[str]] = {}
    for node in offered + needed:
        if isinstance(node, ast.Import):
            plain.update(map(ast.unparse, node.names))
        elif isinstance(node, ast.ImportFrom) and node.module != "__future__":
            names = members.setdefault(str(node.module), set())
            names.update(map(ast.unparse, node.names))
    lines = [f"import {name}" for name in sorted(plain)]
    for origin in sorted(members):
        lines += [
            f"from {origin} import {row}" for row in _member_rows(members[origin])
        ]
    return lines


def _member_rows(members: AbstractSet[str]) -> list[str]:
    """The members with no alias share a statement, and each other has its own."""

    def rank(text: str) -> tuple[bool, str]:
        return text[0].islower(), text.lower()

    rows = [member for member in members if " as " in member]
    if shared := sorted(members - set(rows), key=rank):
        rows.append(", ".join(shared))
    return sorted(rows, key=rank)
