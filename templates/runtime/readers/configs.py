"""Reading a config: the params of a spec, and the values that its vars start with."""

from __future__ import annotations

from collections.abc import Collection, Mapping
from itertools import product
from typing import Any

from ..text.errors import InputError, _unknown
from ..text.numbers import _exact, _truth
from ..values.keys import _Key, _key
from ..values.objects import _Objects
from ..values.refusals import _Value

# The type of a value: "int", "real", "bool", a PDDL type in brackets such as "(robot)",
# or the labels of an enum such as ("low", "high").
_Kind = str | tuple[str, ...]


def _members(kind: _Kind, objects: _Objects) -> Collection[str]:
    return objects[kind[1:-1]] if isinstance(kind, str) else kind


def _as_kind(given: object, kind: _Kind, objects: _Objects) -> _Value | None:
    """What a caller gave as a value of this kind, or None if it is not one."""
    if kind == "real":
        return _exact(given)
    if kind == "bool":
        return _truth(given)
    if kind == "int":
        number = _exact(given)
        is_integer = isinstance(number, int) and "." not in str(given)
        return number if is_integer else None
    return _as_member(given, kind, objects)


def _as_member(given: object, kind: _Kind, objects: _Objects) -> str | None:
    if not isinstance(given, str):
        return None
    is_object = isinstance(kind, str)
    # For a member of a `(str, Enum)`, `str` would give the name of its class too.
    name = given.lower() if is_object else str.__str__(given)
    return name if name in _members(kind, objects) else None


class _Config:
    """Gives a generated `_Spec` each param and var, from the config or its default."""

    def __init__(self, given: Mapping[str, object], objects: _Objects) -> None:
        self.given = given
        self.objects = objects
        self.params: dict[str, dict[_Key, _Value]] = {}
        self.vars: dict[str, dict[_Key, _Value]] = {}

    def allow(self, *names: str) -> None:
        for name in self.given:
            if name not in names:
                raise InputError(f"config: {_unknown('key', name, names)}")

    def param(
        self, name: str, kind: _Kind, *indexes: _Kind, default: _Value | None = None
    ) -> Any:
        """A value, or with indexes a table that has an entry for each of their keys."""
        table = self.params[name] = self.table(name, kind, indexes, default)
        return table if indexes else table[()]

    def var(self, name: str, kind: _Kind, *indexes: _Kind, default: _Value) -> Any:
        """Always a table, so that the run sees what a rule writes to it."""
        self.vars[name] = self.table(name, kind, indexes, default)
        return self.vars[name]

    def table(
        self, name: str, kind: _Kind, indexes: tuple[_Kind, ...], default: _Value | None
    ) -> dict[_Key, _Value]:
        entries = self.entries(name, indexes)
        table = {}
        for labels in product(*(_members(index, self.objects) for index in indexes)):
            path = name, *labels
            value = _as_kind(entries.get(path, default), kind, self.objects)
            if value is None:
                got = repr(entries[path]) if path in entries else "nothing"
                raise InputError(f"config: {'.'.join(path)} needs {kind}, got {got}")
            table[_key(labels)] = value
        return table

    def entries(
        self, name: str, indexes: tuple[_Kind, ...]
    ) -> dict[tuple[str, ...], object]:
        """What the config gives under a name, by the path that leads to each entry.

        So {"load": {"r1": 3}} gives {("load", "r1"): 3}.
        """
        if name not in self.given:
            return {}
        entries: dict[tuple[str, ...], object] = {(name,): self.given[name]}
        for index in indexes:
            entries = {
                (*path, member): entry
                for path, row in entries.items()
                for member, entry in self.row(path, row, index).items()
            }
        return entries

    def row(
        self, path: tuple[str, ...], given: object, index: _Kind
    ) -> dict[str, object]:
        place = f"config: {'.'.join(path)}"
        if not isinstance(given, Mapping):
            raise InputError(f"{place}: expected a table, not {given!r}")
        row: dict[str, object] = {}
        for label, entry in given.items():
            member = _as_member(label, index, self.objects)
            if member is None:
                known = _members(index, self.objects)
                raise InputError(f"{place}: {_unknown('entry', label, known)}")
            if row.setdefault(member, entry) != entry:
                raise InputError(f"{place}: '{member}' is given twice")
        return row
