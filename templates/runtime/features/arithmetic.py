"""`abs`, `min` and `max` of numbers that need not be whole."""

from __future__ import annotations

from collections.abc import Iterable
from fractions import Fraction
from typing import TypeVar

from ..text.numbers import Number
from ..values.refusals import _Refusal

_Ordered = TypeVar("_Ordered", bound=Number)


def _absolute(value: Number) -> Number:
    if not isinstance(value, int | Fraction):  # Only continuous change gives others.
        return value.absolute()
    return -value if value < 0 else value


def _least(values: Iterable[_Ordered]) -> _Ordered:
    least = min(values, default=None)
    if least is None:
        raise _Refusal("undefined", "min of no values")
    return least


def _greatest(values: Iterable[_Ordered]) -> _Ordered:
    greatest = max(values, default=None)
    if greatest is None:
        raise _Refusal("undefined", "max of no values")
    return greatest
