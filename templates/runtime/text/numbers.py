"""Exact arithmetic. No value is ever a float, so 0.1 + 0.2 equals 0.3."""

from __future__ import annotations

import re
from decimal import Decimal
from fractions import Fraction

Number = int | Fraction

_MAX_DIGITS = 300
_DIGITS = rf"\d{{1,{_MAX_DIGITS}}}"
_DECIMAL = rf"(?:{_DIGITS}(?:\.(?:{_DIGITS})?)?|\.{_DIGITS})(?:e[-+]?\d{{1,3}})?"
_NUMERAL = re.compile(rf"[-+]?{_DECIMAL}")
_TOO_MANY_DIGITS = (
    f"this number is over the limit of {_MAX_DIGITS} digits on each side of the point,"
    " and 3 in the exponent"
)


def _whole(number: Number) -> Number:
    """Integers are many times faster than fractions, so prefer them."""
    return number.numerator if number.denominator == 1 else number


def _numeral(text: str) -> Number | None:
    """The number that a word in lower case stands for, if any."""
    return _whole(Fraction(text)) if _NUMERAL.fullmatch(text) else None


def _exact(value: object) -> Number | None:
    """The number that a value stands for. A float means the decimal that it prints."""
    if isinstance(value, bool | str) or value is None:
        return None
    if isinstance(value, int | Fraction):
        return _whole(value)
    if isinstance(value, float):
        return _numeral(repr(float(value)))
    from numbers import Real  # numpy's scalars are registered as such.

    return _numeral(str(value).lower()) if isinstance(value, Decimal | Real) else None


def _truth(value: object) -> bool | None:
    """A bool of Python's or of numpy's as Python's, and None for anything else."""
    return bool(value) if type(value).__name__ in ("bool", "bool_") else None
