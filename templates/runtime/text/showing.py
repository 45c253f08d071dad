"""Exact numbers are rounded only here, to be shown."""

from __future__ import annotations

from decimal import Context
from fractions import Fraction

from .numbers import Number

_LARGEST_FLOAT = 10**300


def _as_hex(number: Number) -> str:
    return f"{hex(number.numerator)}/{hex(number.denominator)}"


def _rounded(number: Number) -> int | float | str:
    """A number as JSON can hold it. One that is too large for a float becomes text."""
    if not -_LARGEST_FLOAT < number < _LARGEST_FLOAT:
        return _as_hex(number)
    return number.numerator if number.denominator == 1 else float(number)


def _show(value: object) -> str:
    """A value as a message gives it."""
    if isinstance(value, bool):
        return "true" if value else "false"
    if not isinstance(value, int | Fraction):
        return str(value)
    if -_LARGEST_FLOAT < value < _LARGEST_FLOAT:
        return str(_rounded(value))
    return f"{Context(17).divide(value.numerator, value.denominator).normalize():e}"
