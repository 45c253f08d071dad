"""The functions that ENHSP adds to PDDL's arithmetic.

A result is exact where it can be, and otherwise good to about 15 digits. A value that is
changing, or not exact, is no number but a curve, and works the function out itself.
"""

from __future__ import annotations

import math as _math
from collections.abc import Callable
from fractions import Fraction

from ..text.division import _divide
from ..text.numbers import Number, _exact, _whole
from ..text.showing import _show
from ..values.refusals import _Refusal
from .arithmetic import _absolute

_MAX_EXACT_POWER = 1000


def _in_floats(name: str, function: Callable[..., float], *values: Number) -> Number:
    try:
        result = _exact(function(*map(float, values)))
    except (ValueError, OverflowError):
        result = None
    if result is None:
        given = " ".join(map(_show, values))
        raise _Refusal("undefined", f"({name} {given}) has no value")
    return result


def _power(base: Number, exponent: Number) -> Number:
    if not isinstance(base, int | Fraction) or not isinstance(exponent, int | Fraction):
        return base**exponent
    if exponent.denominator != 1 or abs(exponent.numerator) > _MAX_EXACT_POWER:
        return _in_floats("^", _math.pow, base, exponent)
    power = _whole(Fraction(base) ** abs(exponent.numerator))
    return power if exponent >= 0 else _divide(1, power)


def _sqrt(value: Number) -> Number:
    if not isinstance(value, int | Fraction):
        return value ** Fraction(1, 2)
    if value >= 0:
        root = _divide(_math.isqrt(value.numerator), _math.isqrt(value.denominator))
        if root * root == value:
            return root
    return _in_floats("sqrt", _math.sqrt, value)


def _sin(value: Number) -> Number:
    if not isinstance(value, int | Fraction):
        return value.sine()
    return _in_floats("sin", _math.sin, value)


def _cos(value: Number) -> Number:
    if not isinstance(value, int | Fraction):
        return value.cosine()
    return _in_floats("cos", _math.cos, value)


def _exp(value: Number) -> Number:
    if not isinstance(value, int | Fraction):
        return value.exponential()
    return _in_floats("exp", _math.exp, value)


_MATHS: dict[str, Callable[..., Number]] = {
    "^": _power,
    "sqrt": _sqrt,
    "sin": _sin,
    "cos": _cos,
    "exp": _exp,
    "abs": _absolute,
}
