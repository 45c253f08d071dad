"""The declarations that describe a domain: its types, its World, and its exports."""

from __future__ import annotations

import re

from plancompile.pddl import model as m

from .code import packed
from .names import ONLY_IN_THE_FULL_FORM, PUBLIC, quote
from .symbols import Symbols


def type_lines(symbols: Symbols) -> list[str]:
    types, names = symbols.domain.types, symbols.types
    lines = [f"{names['object']} = str"]
    lines += [
        f"{py} = NewType({quote(py)}, str)"
        for name, py in names.items()
        if name != "object"
    ]
    for name, union in symbols.unions.items():
        members = [
            names[kind] for kind in types.parents if kind in types.extent((name,))
        ]
        lines.append(f"{union} = {' | '.join(members)}")
    return lines


def constant_lines(symbols: Symbols) -> list[str]:
    lines = []
    for name, constant in symbols.domain.constants.items():
        typed = (
            quote(name)
            if constant.type == m.OBJECT
            else f"{symbols.types[constant.type[0]]}({quote(name)})"
        )
        wider = (
            f": {symbols.unions[constant.type[0]]}"
            if constant.type[0] in symbols.unions
            else ""
        )
        lines.append(f"{symbols.constants[name]}{wider} = {typed}")
    return lines + [
        f"{name} = Fraction({quote(text)})" for text, name in symbols.decimals.items()
    ]


def world_lines(symbols: Symbols) -> list[str]:
    domain, lines = symbols.domain, []
    indexed = {predicate for predicate, _ in symbols.indexes}
    for name, field in symbols.predicates.items():
        if name not in domain.derived:
            key = symbols.key_annotation(domain.predicates[name])
            option = (
                ", indexed=True" if name in indexed and not symbols.is_minimal else ""
            )
            lines.append(
                f"self.{field}: set[{key}] = tables.predicate({quote(name)}{option})"
            )
    for name, field in symbols.functions.items():
        key = symbols.key_annotation(domain.functions[name])
        opening = "_function_in(tables, " if symbols.is_minimal else "tables.function("
        lines.append(f"self.{field}: dict[{key}, Number] = {opening}{quote(name)})")
    for (predicate, positions), field in symbols.indexes.items():
        listed = ", ".join(map(str, positions))
        if symbols.is_minimal:
            index = f"_Index(self.{symbols.predicates[predicate]}, {listed})"
        else:
            index = f"tables.index({quote(predicate)}, {listed})"
        lines.append(f"self.{field} = {index}")
    for kind, field in symbols.collections.items():
        lines.append(
            f"self.{field}: Collection[{symbols.annotation(kind)}] = objects[{quote(' '.join(kind))}]"
        )
    return lines


def export_lines(symbols: Symbols) -> list[str]:
    """`__all__`, several names to a line, and sorted as ruff asks."""
    left_out = ONLY_IN_THE_FULL_FORM if symbols.is_minimal else ()
    names = [name for name in PUBLIC if name not in left_out]
    for table in (
        symbols.types,
        symbols.unions,
        symbols.constants,
        symbols.constructors,
        symbols.phases,
    ):
        names += table.values()

    def order(name: str) -> tuple[int, list[tuple[str, ...]]]:
        rank = 0 if name[1:] and name.isupper() else 1 if name[0].isupper() else 2
        runs = re.findall(r"\d+|\D", name)
        # Runs of digits compare by value, unless they start with a zero.
        return rank, [
            (
                ("0", "", r)
                if r[0] == "0"
                else ("1", f"{len(r):09}", r) if r.isdigit() else (r,)
            )
            for r in runs
        ]

    rows = packed(map(quote, sorted(names, key=order)), 75)
    return [
        f"__all__ {'+=' if index else '='} [{row}]" for index, row in enumerate(rows)
    ]
