"""A number that knows how it depends on the numbers that it was worked out from.

An action's own function is run on these, to learn whether an effect adds to a fluent,
scales it or replaces it. A comparison sees only the value, so the same effects fire.
Only what is linear counts: the square of a fluent, or its root, is a plain number.
"""

from __future__ import annotations

from collections.abc import Mapping
from fractions import Fraction
from typing import Any

from ..text.division import _divide
from ..text.inexact import _settled
from ..text.numbers import Number

_Slopes = Mapping[object, Number]


class _Sloped(Fraction):
    slopes: _Slopes

    def __neg__(self) -> Any:
        return self * -1

    def __add__(self, other: Any) -> Any:
        slopes = dict(self.slopes)
        for source, slope in _slopes_of(other).items():
            slopes[source] = slopes.get(source, 0) + slope
        return _sloped(_level(self) + _level(other), slopes)

    def __sub__(self, other: Any) -> Any:
        return self + -other

    def __rsub__(self, other: Any) -> Any:
        return -self + other

    def __mul__(self, other: Any) -> Any:
        slopes = _scaled(self, _level(other), other) | _scaled(
            other, _level(self), self
        )
        return _sloped(_level(self) * _level(other), slopes)

    def __truediv__(self, other: Any) -> Any:
        share = _divide(1, _level(other))
        return _sloped(_level(self) * share, _scaled(self, share, other))

    __radd__ = __add__
    __rmul__ = __mul__


def _sloped(value: Number, slopes: _Slopes) -> _Sloped:
    number = _Sloped(_settled(value))
    number.slopes = slopes
    return number


def _level(number: Number) -> Fraction:
    return Fraction(_settled(number))


def _slopes_of(value: object) -> _Slopes:
    return value.slopes if isinstance(value, _Sloped) else {}


def _scaled(number: Number, factor: Number, partner: Number) -> dict[object, Number]:
    """Its slopes times a factor, without any source that its partner has too."""
    slopes, shared = _slopes_of(number), _slopes_of(partner)
    return {each: slopes[each] * factor for each in slopes if each not in shared}
