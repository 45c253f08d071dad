"""Division that gives a fraction, and never a float."""

from __future__ import annotations

from fractions import Fraction
from typing import cast

from .numbers import Number, _whole


def _divide(dividend: Number, divisor: Number) -> Number:
    if isinstance(dividend, int) and isinstance(divisor, int):
        quotient, remainder = divmod(dividend, divisor)
        return Fraction(dividend, divisor) if remainder else quotient
    ratio = cast("Fraction", dividend / divisor)
    # With continuous change it may be a curve, which is left as it is.
    return _whole(ratio) if type(ratio) is Fraction else ratio
