"""Time stamps and durations, as whole numbers wherever they can be."""

from __future__ import annotations

from fractions import Fraction

from .numbers import Number

# Time is counted in billionths, so that the usual decimals are integers.
_Ticks = Number
_TICK_PLACES = 9
_TICKS_PER_UNIT: int = 10**_TICK_PLACES


def _to_ticks(time: Number) -> _Ticks:
    scaled = time.numerator * _TICKS_PER_UNIT
    ticks, remainder = divmod(scaled, time.denominator)
    return Fraction(scaled, time.denominator) if remainder else ticks


def _from_ticks(ticks: _Ticks) -> Number:
    units, remainder = divmod(ticks, _TICKS_PER_UNIT)
    return Fraction(ticks, _TICKS_PER_UNIT) if remainder else units


def _numeral_in_ticks(text: str) -> _Ticks:
    """The ticks in a well-formed numeral. Most need no fraction on the way."""
    units, _, decimals = text.partition(".")
    if len(decimals) > _TICK_PLACES or "e" in text:
        return _to_ticks(Fraction(text))
    return int(units + decimals.ljust(_TICK_PLACES, "0"))
