"""What an infinitely short time at some rates would do to a condition.

Only a tie can change: a comparison whose sides are equal, and stay so. It is broken by the
slope of their difference at those rates. That slope is a curve like any other, so the
stretch ends where its sign changes.
"""

from __future__ import annotations

from collections.abc import Sequence

from ..values.tables import _Place
from .curves import _Curve, _undecided
from .drivers import _Driver
from .integration import _ancestry, _Curves
from .motion import _Motion
from .series import _COSINE, _EXPONENTIAL, _POWER, _PRODUCT, _SINE, _SUM


class _Nudge:
    """One test of a driver's condition, in a state whose curves are in the tables."""

    def __init__(
        self, motion: _Motion, places: dict[int, _Place], rates: Sequence[_Curves]
    ) -> None:
        self.motion, self.watch = motion, motion.watch
        self.places = places  # By the id of each one's curve.
        self.rates = rates  # They add up.
        self.tied: set[_Place] = set()  # The fluents that the ties read.

    def leaves_true(self, driver: _Driver) -> bool:
        self.watch.break_tie = self.direction_of
        try:
            return self.motion.holds(driver)
        finally:
            self.watch.break_tie = None
            if self.tied:  # Then what was derived holds for this nudge alone.
                self.motion.world.derived.clear()

    def direction_of(self, difference: _Curve) -> int:
        self.watch.break_tie = None  # A slope of zero is left as a tie.
        slopes: dict[int, _Curve] = {}
        for curve in _ancestry([difference], past_whole=True):
            slope = curve.like(0)
            inner = [slopes[id(each)] for each in curve.operands]
            if place := self.places.get(id(curve)):
                self.tied.add(place)
                slope = sum(
                    (each[place] for each in self.rates if place in each), slope
                )
            elif not all(each.is_zero() for each in inner):
                slope = _by_the_chain_rule(curve, inner)
            slopes[id(curve)] = slope
        direction = slopes[id(difference)].compared_with(0)
        self.watch.break_tie = self.direction_of
        return direction


def _by_the_chain_rule(curve: _Curve, slopes: list[_Curve]) -> _Curve:
    """Its slope, from those of its operands."""
    operation, first, last = curve.operation, curve.operands[0], curve.operands[-1]
    if operation is _SUM:
        return slopes[0] + slopes[1]
    if operation is _PRODUCT:
        return slopes[0] * last + first * slopes[1]
    if operation is _POWER and slopes[1].is_zero():
        return last * curve / first * slopes[0]
    if operation is _EXPONENTIAL:
        return curve * slopes[0]
    if operation is _SINE:
        return first.cosine() * slopes[0]
    if operation is _COSINE:
        return -first.sine() * slopes[0]
    raise _undecided("a condition is on its threshold at a point where it has no slope")
