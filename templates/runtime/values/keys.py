"""The keys by which tables hold atoms, fluents and vars."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import cast

from ..text.json_input import _Json
from .refusals import _Value

_Key = str | tuple[str, ...]  # A tuple of objects, or the object if there is one.


def _key(objects: Sequence[str]) -> _Key:
    return objects[0] if len(objects) == 1 else tuple(objects)


def _objects_in(key: _Key) -> tuple[str, ...]:
    return (key,) if isinstance(key, str) else key


def _text(name: str, key: _Key) -> str:
    """An atom, fluent or step as PDDL writes it."""
    return f"({' '.join((name, *_objects_in(key)))})"


def _nested(table: Mapping[_Key, _Value]) -> _Json | _Value:
    """A table in the shape that a config gives it: one level for each index."""
    if () in table:
        return table[()]
    if isinstance(next(iter(table), ""), str):  # With one index, it has that shape.
        return cast("_Json", dict(table))
    top: _Json = {}
    for key, value in table.items():
        *path, last = _objects_in(key)
        row = top
        for label in path:
            row = row.setdefault(label, {})
        row[last] = value
    return top
