"""A PDDL function's table in a `World`."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from ..text.numbers import Number
from ..values.keys import _Key, _text
from ..values.refusals import _NoValue
from .tables import _Tables


class _MissingValue(_NoValue, KeyError):
    """It stops a step as `undefined`. To any other reader of the table, it is a KeyError."""


class _Values(dict[Any, Number]):
    def __init__(self, name: str, values: Mapping[Any, Number]) -> None:
        super().__init__(values)
        self.name = name

    def __missing__(self, key: _Key) -> Number:
        raise _MissingValue(_text(self.name, key))


def _function_in(tables: _Tables, name: str) -> dict[Any, Number]:
    tables.fluents[name] = _Values(name, tables.fluents.get(name, {}))
    return tables.fluents[name]
