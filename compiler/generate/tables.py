"""The declarations that describe a domain: its types, its World, and its tables."""

from __future__ import annotations

import re
from collections.abc import Iterable, Mapping
from collections.abc import Set as AbstractSet

from plancompile.pddl import model as m
from plancompile.pddl.printing import constraint_text, text

from .actions import schema
from .code import as_tuple, packed
from .names import PUBLIC, quote, quote_wrapped
from .symbols import Symbols

# The fields of World that the runtime uses, with the feature that needs each.
_BOOKKEEPING = (
    ("spec", "self.spec: _Spec | None = None"),
    ("derived", "self.derived: dict[str, set[Any]] = {}"),
    ("marks", "self.marks: dict[Any, Any] = {}"),
    ("constraints", "self.violations: dict[str, int] = {}"),
    ("timed", "self.time: Number = 0"),
    ("timed", "self.duration: Number = 0"),
    ("timed", "self.epsilon: Number = 0"),
    ("timed", "self.held: set[Any] = set()"),
)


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
            lines.append(
                f"self.{field} = _Indexed[{key}]()"
                if name in indexed
                else f"self.{field}: set[{key}] = set()"
            )
    for name, field in symbols.functions.items():
        lines.append(
            f"self.{field}: dict[{symbols.key_annotation(domain.functions[name])}, Number] = {{}}"
        )
    for (predicate, positions), field in symbols.indexes.items():
        lines.append(
            f"self.{field} = self.{symbols.predicates[predicate]}.by({', '.join(map(str, positions))})"
        )
    for kind, field in symbols.collections.items():
        lines.append(
            f"self.{field}: Collection[{symbols.annotation(kind)}] = objects[{quote(' '.join(kind))}]"
        )
    return lines


def bookkeeping_lines(features: AbstractSet[str]) -> list[str]:
    return [line for feature, line in _BOOKKEEPING if feature in features]


def _dict(entries: Iterable[tuple[str, str]]) -> str:
    return f"{{{', '.join(f'{quote(key)}: {value}' for key, value in entries)}}}"


def _list(texts: Iterable[str]) -> str:
    return f"[{', '.join(map(quote_wrapped, texts))}]"


def _signatures(
    signatures: Mapping[str, m.Signature], fields: Mapping[str, str]
) -> str:
    def row(signature: m.Signature) -> str:
        words = [
            fields.get(signature.name, ""),
            *(" ".join(p.type) for p in signature.parameters),
        ]
        return as_tuple([quote(word) for word in words])

    return _dict((name, row(signature)) for name, signature in signatures.items())


def _derived(symbols: Symbols) -> str:
    rows = []
    for name, function in symbols.derivers.items():
        rules = [rule for rule in symbols.strata[name].rules if rule.predicate == name]
        shared = [
            m.Variable(f"?.{n}", p.type, n, at=p.at)
            for n, p in enumerate(rules[0].parameters)
        ]
        bodies = [
            text(r.body, {own: p.name for own, p in zip(r.parameters, shared)})
            for r in rules
        ]
        rows.append((name, schema(function, shared, bodies)))
    return _dict(rows)


def table_lines(
    symbols: Symbols, features: AbstractSet[str], spec_hash: str | None
) -> list[str]:
    domain = symbols.domain
    stored = {
        name: field
        for name, field in symbols.predicates.items()
        if name not in domain.derived
    }
    lines_up = domain.types.ancestors.items()
    above = (
        (n, as_tuple([quote(t) for t in line[1:] if t != "object"]))
        for n, line in lines_up
    )
    hashes = {"domain": domain.source.sha256, "spec": spec_hash}
    constants = ((name, quote(c.type[0])) for name, c in domain.constants.items())
    lines = [
        f"_DOMAIN = {quote(domain.name)}",
        f"_INPUTS = {_dict((k, quote(v) if v else 'None') for k, v in hashes.items())}",
        f"_TYPES: _Rows = {_dict(above)}",
        f"_PREDICATES: _Rows = {_signatures(domain.predicates, stored)}",
    ]
    if "numbers" in features:
        lines.append(
            f"_FUNCTIONS: _Rows = {_signatures(domain.functions, symbols.functions)}"
        )
    if "constants" in features:
        lines.append(f"_CONSTANTS = {_dict(constants)}")
    if "disjoint" in features:
        pairs = ", ".join(
            as_tuple([*map(quote, pair)]) for pair in sorted(symbols.disjoint)
        )
        lines.append(f"_DISJOINT = [{pairs}]")
    if "warnings" in features:
        lines.append(f"_WARNINGS = {_list(domain.warnings)}")
    if "derived" in features:
        lines.append(f"_DERIVED: dict[str, _Schema] = {_derived(symbols)}")
    if "constraints" in features:
        snaps = [
            snap
            for action in domain.actions
            for snap in (action.start, action.end)
            if snap
        ]
        names = dict.fromkeys(each.name for snap in snaps for each in snap.preferences)
        lines.append(f"_PREFERENCES: list[str] = {_list(names)}")
        lines.append(
            f"_CONSTRAINTS: list[str] = {_list(map(constraint_text, domain.constraints))}"
        )
    return lines


def export_lines(symbols: Symbols, features: AbstractSet[str]) -> list[str]:
    """`__all__`, several names to a line, and sorted as ruff asks."""
    absent = {"Number": "numbers", "fluent_values": "fluents"}
    names = [name for name in PUBLIC if name not in absent or absent[name] in features]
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
