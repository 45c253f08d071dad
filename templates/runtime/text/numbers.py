"""Exact arithmetic. No value is ever a float, so 0.1 + 0.2 equals 0.3."""

from __future__ import annotations

import re
from decimal import Context, Decimal
from fractions import Fraction
from typing import TypeVar, cast

from .errors import InputError

Number = int | Fraction
_Settled = TypeVar("_Settled")
# Time is counted in billionths, so that the usual decimals are integers.
_Ticks = Number
_TICK_PLACES = 9
_TICKS_PER_UNIT: int = 10**_TICK_PLACES

_MAX_DIGITS = 300
_DIGITS = rf"\d{{1,{_MAX_DIGITS}}}"
_DECIMAL = rf"(?:{_DIGITS}(?:\.(?:{_DIGITS})?)?|\.{_DIGITS})(?:e[-+]?\d{{1,3}})?"
_NUMERAL = re.compile(rf"[-+]?{_DECIMAL}")


_TWIN = "twin"  # It starts each mark under which a state saves one.


class _Inexact:
    """What stands for a number that is changing, or that has an error. See `_Curve`."""

    def present(self) -> Number:
        """The best value for now."""
        raise NotImplementedError

    def absolute(self) -> object:
        raise NotImplementedError

    def twin(self) -> Number:
        """A value beside that, whose distance from it measures its error."""
        raise NotImplementedError

    def frozen(self) -> object:
        """What it is now, with its error, and no longer changing."""
        raise NotImplementedError


def _settled(value: _Settled) -> _Settled:
    """A value as it is shown or stored: a plain number in place of an inexact one."""
    return cast("_Settled", value.present()) if isinstance(value, _Inexact) else value


def _whole(number: Number) -> Number:
    """Integers are many times faster than fractions, so prefer them."""
    return number.numerator if number.denominator == 1 else number


def _divide(dividend: Number, divisor: Number) -> Number:
    if isinstance(dividend, int) and isinstance(divisor, int):
        return (
            Fraction(dividend, divisor) if dividend % divisor else dividend // divisor
        )
    quotient = cast("Fraction", dividend / divisor)  # Or an `_Inexact`.
    return _whole(quotient) if type(quotient) is Fraction else quotient


def _absolute(value: Number) -> Number:
    """`abs`, through which mypy would lose track of a Number."""
    if isinstance(value, _Inexact):
        return cast("Number", value.absolute())
    return -value if value < 0 else value


def _numeral(text: str) -> Number | None:
    """The number that a word in lower case stands for, if any."""
    if text.isdecimal() and len(text) <= _MAX_DIGITS:
        return int(text)
    if not _NUMERAL.fullmatch(text):
        return None
    if "e" in text:
        return _whole(Fraction(text))
    units, _, decimals = text.partition(".")
    if not decimals:
        return int(units)
    return _divide(int(units + decimals), 10 ** len(decimals))


def _why_not_a_number(text: str, otherwise: str) -> str:
    """The limit, if a number in the text is over it, or else the other cause."""
    long_exponent = r"(?<![\w.-])-?[\d.]+[eE][-+]?\d{4,}(?![\w-])"
    if re.search(rf"(?<!\d)\d{{{_MAX_DIGITS + 1}}}|{long_exponent}", text):
        limit = f"{_MAX_DIGITS} digits on each side of the point, and 3 in the exponent"
        return f"this number is over the limit of {limit}"
    return otherwise


def _exact(value: object) -> Number | None:
    """The number that a value stands for. A float means the decimal that it prints."""
    if isinstance(value, bool | str) or value is None:
        return None
    if isinstance(value, int | Fraction):
        return _whole(value)
    if isinstance(value, _Inexact):
        return value.present()
    if isinstance(value, float):
        return _numeral(repr(float(value)))
    from numbers import Real  # numpy's scalars are registered as such.

    return _numeral(str(value).lower()) if isinstance(value, Decimal | Real) else None


def _truth(value: object) -> bool | None:
    """A bool of Python's or of numpy's as Python's, and None for anything else."""
    return bool(value) if type(value).__name__ in ("bool", "bool_") else None


def _require_number(value: object, what: str) -> Number:
    number = _exact(value)
    if number is None:
        cause = _why_not_a_number(str(value), f"expected a number, not {value!r}")
        raise InputError(f"{what}: {cause}")
    return number


def _in_decimal(number: Number) -> str:
    """Exact for a number that could have been written, and otherwise to 60 digits."""
    is_written = 10**_MAX_DIGITS % number.denominator == 0
    context = Context(2 * _MAX_DIGITS if is_written else 60)
    return f"{context.divide(number.numerator, number.denominator):f}"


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
