"""Reading many numbers, insisting on one, and writing one out."""

from __future__ import annotations

from decimal import Context

from .division import _divide
from .errors import InputError
from .long_numbers import _why_not_a_number
from .numbers import _MAX_DIGITS, Number, _exact, _numeral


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


def _numeral_sooner(text: str) -> Number | None:
    """`_numeral`, without the wait for `Fraction` to parse the usual forms."""
    units, _, decimals = text.partition(".")
    if len(text) > _MAX_DIGITS or not (units + decimals).isdecimal():
        return _numeral(text)
    return _divide(int(units + decimals), 10 ** len(decimals))
