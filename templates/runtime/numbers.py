"""Exact arithmetic. No value is ever a float, so 0.1 + 0.2 equals 0.3."""

from __future__ import annotations

import operator
import re
from collections.abc import Callable, Iterable
from decimal import Context, Decimal
from fractions import Fraction
from typing import Any

from .tables import _Refusal, _text

Number = int | Fraction
_NUMERAL = re.compile(r"[-+]?(\d{1,300}(\.\d{0,300})?|\.\d{1,300})(e[-+]?\d{1,3})?")


def _whole(number: Number) -> Number:
    """Integers are many times faster than fractions, so prefer them."""
    return number.numerator if number.denominator == 1 else number


def _exact(value: object) -> Number | None:
    """The number that a value stands for. A float means the decimal that it prints."""
    if isinstance(value, int | Fraction) and not isinstance(value, bool):
        return _whole(value)
    if isinstance(value, float):
        return _numeral(repr(float(value)))
    if isinstance(value, Decimal) and value.is_finite():
        return _whole(Fraction(value))
    return None


def _numeral(text: str) -> Number | None:
    if not _NUMERAL.fullmatch(text):
        return None
    return int(text) if text.isdigit() else _whole(Fraction(text))


def _in_decimal(number: Number) -> str:
    """Exact where 60 digits can be."""
    return f"{Context(60).divide(number.numerator, number.denominator):f}"


def _divide(dividend: Number, divisor: Number) -> Number:
    return (
        _whole(Fraction(dividend, divisor))
        if dividend % divisor
        else dividend // divisor
    )


_ARITHMETIC: dict[str, Callable[[Any, Any], Number]] = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "/": _divide,
}
_COMPARISONS: dict[str, Callable[[Any, Any], bool]] = {
    "<": operator.lt,
    "<=": operator.le,
    "=": operator.eq,
    ">=": operator.ge,
    ">": operator.gt,
}


# needs updates
def _update(name: str, table: Any, changes: Iterable[tuple[Any, str, Number]]) -> None:
    """Apply effects that may meet on one fluent: sums add, assignments must agree."""
    first: dict[Any, tuple[str, Number]] = {}
    for key, how, value in changes:
        deed = how, 0 if how == "+" else value
        if key in first and (how == "*" or first[key] != deed):
            cause = f"the step changes {_text(name, key)} in two ways"
            raise _Refusal("inconsistent", cause)
        first[key] = deed
        table[key] = table[key] + value if how == "+" else value
