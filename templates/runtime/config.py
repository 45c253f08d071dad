"""Configs. A kind is int, real, bool, a PDDL type in parentheses, or enum labels."""

from __future__ import annotations

from collections.abc import Mapping
from itertools import product
from typing import Any

from .formulas import _Objects
from .numbers import _exact
from .tables import _key
from .text import InputError, _unknown


class _Config:
    def __init__(self, given: Mapping[str, Any], objects: _Objects) -> None:
        self.given, self.objects = given, objects

    def allow(self, *names: str) -> None:
        for name in (name for name in self.given if name not in names):
            raise InputError(f"config: {_unknown('key', name, names)}")

    def members(self, kind: Any) -> Any:
        return self.objects[kind[1:-1]] if isinstance(kind, str) else kind

    def coerce(self, value: Any, kind: Any) -> Any:
        """The value as one of this kind, or None if it is not one."""
        # needs numbers
        if kind == "real":
            return _exact(value)
        if kind in ("int", "bool"):
            return value if type(value).__name__ == kind else None
        name = isinstance(value, str) and (value.lower() if kind[0] == "(" else value)
        return name if name in self.members(kind) else None

    def read(self, name: str, kind: Any, *indexes: Any, default: Any = None) -> Any:
        """A value, or with indexes a table that has an entry for each of their keys."""
        found: Any = {(name,): self.given[name]} if name in self.given else {}
        for index in indexes:
            rows, found = found, {}
            for path, row in rows.items():
                place, known = f"config: {'.'.join(path)}: ", self.members(index)
                if not isinstance(row, Mapping):
                    raise InputError(f"{place}expected a table, not {row!r}")
                for label, entry in row.items():
                    if not (key := self.coerce(label, index)):
                        raise InputError(place + _unknown("entry", label, known))
                    if found.setdefault((*path, key), entry) is not entry:
                        raise InputError(f"{place}'{key}' is given twice")
        table = {}
        for path in product([name], *map(self.members, indexes)):
            table[_key(path[1:])] = value = self.coerce(found.get(path, default), kind)
            if value is None:
                got = repr(found[path]) if path in found else "nothing"
                raise InputError(f"config: {'.'.join(path)} needs {kind}, got {got}")
        return table if indexes else table[()]
