"""How far a real duration may be from the one that the domain or the plan gives."""

from __future__ import annotations

from typing import NamedTuple

from ..text.division import _divide
from ..text.errors import InputError
from ..text.numbers import Number, _exact, _numeral
from ..text.numerals import _in_decimal

_UNLIMITED = "unlimited"


class _Tolerance(NamedTuple):
    amount: Number | None  # None is no limit.
    is_percentage: bool = False

    def allows(self, excess: Number, nominal: Number) -> bool:
        """Whether a duration may be this much beyond a nominal one."""
        if self.amount is None:
            return True
        if self.is_percentage:
            return excess <= _divide(max(nominal, -nominal) * self.amount, 100)
        return excess <= self.amount

    def as_given(self) -> Number | str:
        if self.amount is None:
            return _UNLIMITED
        return f"{_in_decimal(self.amount)}%" if self.is_percentage else self.amount


def _read_tolerance(given: object) -> _Tolerance:
    """From a time, a share such as "20%", or "unlimited"."""
    amount, is_percentage = _exact(given), False
    if isinstance(given, str | float):
        text = str(given).strip().lower()
        if text in (_UNLIMITED, "inf"):
            return _Tolerance(None)
        amount, is_percentage = _numeral(text.removesuffix("%").strip()), "%" in text
    if amount is None or amount < 0:
        wanted = f'a time, a share such as "20%", or "{_UNLIMITED}"'
        raise InputError(f"duration tolerance: expected {wanted}, not {given!r}")
    return _Tolerance(amount, is_percentage)
