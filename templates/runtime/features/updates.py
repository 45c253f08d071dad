"""Numeric effects that may meet on one fluent."""

from __future__ import annotations

from collections.abc import Iterable
from typing import TypeVar

from ..text.numbers import Number
from ..values.keys import _Key, _text
from ..values.refusals import _Refusal

_Updated = TypeVar("_Updated", bound=_Key)


def _update(
    name: str,
    table: dict[_Updated, Number],
    updates: Iterable[tuple[_Updated, str, Number]],
) -> None:
    """Sums ("+") add up, assignments ("=") must agree, and scaling ("*") is alone."""
    earlier: dict[_Key, str] = {}
    for key, how, value in updates:
        if key in earlier:
            both_add = how == earlier[key] == "+"
            agree = how == earlier[key] == "=" and table[key] == value
            if not (both_add or agree):
                cause = f"the step changes {_text(name, key)} in two ways"
                raise _Refusal("inconsistent", cause)
        earlier[key] = how
        table[key] = table[key] + value if how == "+" else value
