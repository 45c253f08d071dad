"""The first moment at which a comparison changes its answer."""

from __future__ import annotations

from collections.abc import Callable
from decimal import Decimal
from fractions import Fraction
from itertools import pairwise
from typing import NamedTuple

from ..text.inexact import _settled
from ..text.numbers import Number
from ..text.showing import _show
from .curves import _MARGIN, _NUDGE, _Curve, _is_in_doubt, _undecided
from .integration import _ancestry, _true_values
from .roots import _first_exact_root, _root_between, _root_near, _turns
from .series import (
    _NEGLIGIBLE,
    _ZERO,
    _as_decimal,
    _change_within,
    _precisely,
    _series_at,
    _settled_at,
    _slopes,
)


class _Switch(NamedTuple):
    """When a difference reaches zero, or comes too close to it to tell."""

    wait: Fraction | Decimal
    difference: _Curve
    is_in_doubt: bool = False

    def length(self, now: Number) -> _Curve:
        """The twin goes to its own root, so that a level which stops there has no error."""
        wait, difference = self.wait, self.difference
        if isinstance(wait, Fraction):
            return difference.like(wait)
        twin: Decimal | None = wait
        if not (difference.exact or self.is_in_doubt):
            with _precisely():
                twin = _twin_root(difference, wait)
        if twin is None or self.is_in_doubt:
            when = _show(_settled(now) + Fraction(wait))
            raise _undecided(
                f"near time {when}, a value only just reaches a threshold, or only just misses it"
            )
        return _Curve.rounded(difference.watch, ([wait], [twin]))


def _as_function(difference: _Curve, lane: int) -> Callable[[Decimal], Decimal]:
    ancestry = _ancestry([difference])
    return lambda time: _true_values(ancestry, lane, time)[id(difference)]


def _twin_root(difference: _Curve, root: Decimal) -> Decimal | None:
    (values, twin), reach = difference.lanes, root * _NUDGE / _MARGIN
    if not difference.is_whole:
        return _root_near(_as_function(difference, 1), _slopes(twin), root, reach)
    # Where it only touches zero, it is its slope that crosses.
    while len(values) > 2 and not _settled_at(_slopes(values), root):
        values, twin = _slopes(values), _slopes(twin)
    return _root_near(lambda t: _series_at(twin, t), _slopes(twin), root, reach)


def _first_switch(differences: list[_Curve], limit: Number) -> _Switch | None:
    """The earliest in (0, limit]."""
    first = None
    with _precisely():
        for difference in differences:
            switch = _switch_of(difference, limit)
            if switch and (first is None or switch.wait < first.wait):
                first = switch
    return first


def _require_clear_at(differences: list[_Curve], length: _Curve) -> None:
    """No other switch may be within its error of the one that ends the stretch."""
    inexact = [each for each in differences if not (each.exact and length.exact)]
    ancestry = _ancestry(inexact)
    with _precisely():
        times = [time for (time,) in length.lanes]
        lanes = [_true_values(ancestry, lane, time) for lane, time in enumerate(times)]
        for each in inexact:
            value, twin = (lane[id(each)] for lane in lanes)
            rounding = _NEGLIGIBLE * _change_within(each.lanes[0], times[0])
            is_zero = each.leading_power() is None or abs(value) + abs(twin) <= rounding
            if not is_zero and _is_in_doubt(value, twin):
                raise _undecided(
                    "a threshold is crossed too near a step, or another one"
                )


def _switch_of(difference: _Curve, limit: Number) -> _Switch | None:
    if difference.exact:
        root = _first_exact_root(difference.exact, limit)
        return None if root is None else _Switch(root, difference)
    series = difference.lanes[0]
    end = _as_decimal(limit)
    power = difference.leading_power()
    if power is None or abs(series[0]) > 2 * _change_within(series, end):
        return None
    function, turns = _as_function(difference, 0), _turns(series, end)
    for low, high in pairwise([_ZERO, *turns, end]):
        value = _settled_at(series, high) if difference.is_whole else function(high)
        if difference.is_whole and not value:
            return _Switch(high, difference)
        if high in turns and _turns_too_close(difference, value, high):
            return _Switch(high, difference, is_in_doubt=True)
        if not value or (value > 0) != (series[power] > 0):
            if not function(low):
                return _Switch(high, difference, is_in_doubt=True)
            return _Switch(
                _root_between(function, _slopes(series), low, high), difference
            )
    return None


def _turns_too_close(difference: _Curve, value: Decimal, time: Decimal) -> bool:
    """Whether it could turn on either side of zero."""
    watch, series = difference.watch, difference.lanes[0]
    error = _ZERO if difference.is_whole else abs(value - _series_at(series, time))
    if abs(value) <= watch.tolerance * _change_within(series, time):
        watch.saw_a_close_call = True
    return _is_in_doubt(value, _as_function(difference, 1)(time), error)
