"""The values that a config gives to the spec's params and vars."""

from __future__ import annotations

from collections.abc import Mapping
from itertools import product
from typing import Any

from .formulas import _Objects
from .numbers import _exact
from .tables import _key
from .text import InputError, _unknown

# "int", "real" or "bool"; a PDDL type in parentheses; or an enum's labels.
_Kind = str | tuple[str, ...]


def _members(kind: _Kind, objects: _Objects) -> Any:
    return objects[kind[1:-1]] if isinstance(kind, str) else kind


def _coerce(value: Any, kind: _Kind, objects: _Objects) -> Any:
    """The value as one of this kind, or None if it is not one."""
    # needs numbers
    if kind == "real":
        return _exact(value)
    if kind in ("int", "bool"):
        return value if type(value).__name__ == kind else None
    name = value.lower() if isinstance(value, str) and kind[0] == "(" else value
    return name if isinstance(name, str) and name in _members(kind, objects) else None


class _Config:
    def __init__(self, given: Mapping[str, Any], objects: _Objects) -> None:
        self.given, self.objects = given, objects

    def allow(self, *names: str) -> None:
        for name in self.given:
            if name not in names:
                raise InputError(f"config: {_unknown('key', name, names)}")

    def read(self, name: str, kind: _Kind, *indexes: _Kind, default: Any = None) -> Any:
        """A value, or with indexes a table that has an entry for each of their keys."""
        found: dict[Any, Any] = {(): self.given[name]} if name in self.given else {}
        for index in indexes:
            rows, found = found, {}
            for path, row in rows.items():
                place = f"config: {'.'.join((name, *path))}"
                if not isinstance(row, Mapping):
                    raise InputError(f"{place}: expected a table, not {row!r}")
                for label, entry in row.items():
                    if not (key := _coerce(label, index, self.objects)):
                        known = _members(index, self.objects)
                        raise InputError(f"{place}: {_unknown('entry', label, known)}")
                    if found.setdefault((*path, key), entry) is not entry:
                        raise InputError(f"{place}: '{key}' is given twice")
        table = {}
        for path in product(*(_members(index, self.objects) for index in indexes)):
            value = _coerce(found.get(path, default), kind, self.objects)
            if value is None:
                got = repr(found[path]) if path in found else "nothing"
                wanted = kind if isinstance(kind, str) else " or ".join(kind)
                place = ".".join((name, *path))
                raise InputError(f"config: {place}: expected {wanted}, got {got}")
            table[_key(path)] = value
        return table if indexes else table[()]
