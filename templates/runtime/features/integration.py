"""Series for fluents that follow no polynomial: finding them, and how far they are good.

A step is never chosen from a series' own last terms, which can be zero or tiny just
before a pulse. Each rate is bounded over a whole disc of complex time, by way of the
operations that made it. Cauchy's estimate then bounds all the terms that were cut off.
The error that a step does make is measured apart from that, and given to the twin.
"""

from __future__ import annotations

import decimal as _decimal
from collections.abc import Iterable, Iterator, Mapping
from decimal import Context, Decimal
from typing import NamedTuple

from ..values.keys import _text
from ..values.refusals import _Refusal
from ..values.tables import _Place
from .curves import _FIRST_STEP, _NUDGE, _Curve, _scattered, _undecided, _Watch
from .series import (
    _NEGLIGIBLE,
    _ORDER,
    _ZERO,
    _change_within,
    _Disc,
    _precisely,
    _Series,
    _series_at,
    _slopes,
)

_Curves = dict[_Place, _Curve]
_LANES = (0, 1)
_STEPS_TO_AN_ERROR = 1000  # One step may have only this share of the tolerance.
_LEAST_STEP = Decimal("1e-30")
_CRAWL = 30  # A step this many times shorter than its disc gets nowhere.
_SHRINK = Decimal("0.8")
# A change that is this small beside its fluent is not followed, but counts as an error.
_STALLED = Decimal("1e-40")
# Bounds need few digits, and one that overflows is merely of no use.
_ROUGH = Context(12, Emin=-999999, Emax=999999, traps=[])


def _ancestry(curves: Iterable[_Curve], *, past_whole: bool = False) -> list[_Curve]:
    """The curves and all that they were made from, each after its operands.

    A polynomial speaks for itself, so what made it is left out unless that is asked for.
    """
    found: dict[int, _Curve] = {}
    stack = [(curve, False) for curve in curves]
    while stack:
        curve, is_ready = stack.pop()
        if id(curve) in found:
            continue
        if is_ready or (curve.is_whole and not past_whole):
            found[id(curve)] = curve
        else:
            stack += [(curve, True), *((each, False) for each in curve.operands)]
    return list(found.values())


def _true_values(
    ancestry: list[_Curve], lane: int, time: Decimal
) -> dict[int, Decimal]:
    """By the operations themselves, on the fluents' values at that time."""
    values: dict[int, Decimal] = {}
    for curve in ancestry:
        if curve.operation and not curve.is_whole:
            operands = (values[id(each)] for each in curve.operands)
            values[id(curve)] = curve.operation.value(*operands)
        else:
            values[id(curve)] = _series_at(curve.lanes[lane], time)
    return values


def _discs(ancestry: list[_Curve], lane: int, radius: Decimal) -> dict[int, _Disc]:
    """Where each curve stays, while time stays within a radius of now."""
    discs: dict[int, _Disc] = {}
    for curve in ancestry:
        series = curve.lanes[lane]
        if curve.operation and not curve.is_whole:
            reach = curve.operation.radius(
                *(discs[id(each)] for each in curve.operands)
            )
        else:
            reach = _change_within(series, radius)
        discs[id(curve)] = _Disc(+series[0], reach)
    return discs


def _taylor_series(curves: _Curves, rates: _Curves) -> _Curves:
    """The solution, if the rates go on being worked out as they were from these curves."""
    ancestry = _ancestry(rates.values(), past_whole=True)
    with _precisely():
        lanes = [_taylor_lane(curves, rates, ancestry, lane) for lane in _LANES]
    solution = {}
    for place, curve in curves.items():
        found = _Curve.rounded(curve.watch, (lane[place] for lane in lanes))
        # It may be a polynomial. Whoever works the rates out again will see.
        found.is_whole, found.is_a_fluent = found.length < _ORDER, True
        solution[place] = found
    return solution


def _taylor_lane(
    curves: _Curves, rates: _Curves, ancestry: list[_Curve], lane: int
) -> dict[_Place, _Series]:
    """Each term of the rates gives the next of the fluents, and that the next of the rates."""
    series = {id(curve): curve.lanes[lane] for curve in ancestry}
    series |= {id(curve): curve.lanes[lane][:1] for curve in curves.values()}
    growing: list[tuple[_Series, Iterator[Decimal]]] = []
    for curve in ancestry:
        if curve.operation:
            operands = [series[id(each)] for each in curve.operands]
            series[id(curve)] = []
            growing.append((series[id(curve)], curve.operation.terms(*operands)))
    for power in range(_ORDER):
        for terms, more in growing:
            terms.append(next(more))
        found = [sum(series[id(rates[at])][power : power + 1], _ZERO) for at in curves]
        for curve, term in zip(curves.values(), found):
            series[id(curve)].append(term / (power + 1))
    return {place: series[id(curve)] for place, curve in curves.items()}


class _CutOff(NamedTuple):
    """A series that was cut off: a fluent's, or the difference in a comparison."""

    name: str
    curve: _Curve
    rate: _Curve | None = None

    @property
    def source(self) -> _Curve:
        return self.rate or self.curve


class _Integrator:
    """Chooses one step, over which every series has a small relative error."""

    def __init__(
        self, watch: _Watch, curves: _Curves, rates: Mapping[_Place, _Curve]
    ) -> None:
        self.watch = watch
        self.share = watch.tolerance / _STEPS_TO_AN_ERROR
        self.fluents = [
            _CutOff(_text(*place), curve, rates[place])
            for place, curve in curves.items()
            if not curve.is_whole
        ]
        self.differences = [
            _CutOff("a condition", each)
            for each in watch.differences
            if not each.is_whole
        ]
        self.cut_off = self.fluents + self.differences
        self.ancestry = _ancestry(each.source for each in self.cut_off)

    def step(self, longest: Decimal) -> Decimal:
        """Choose a step, and add its error to the twins."""
        if self.watch.has_no_series:
            longest = min(longest, _FIRST_STEP)
        with _decimal.localcontext(_ROUGH):
            step = self.safe_step(longest)
        with _precisely():
            self.add_errors(step)
            self.require_ties_to_last(step)
        return step

    def safe_step(self, longest: Decimal) -> Decimal:
        """A wide disc has a loose bound, and a narrow one allows only a short step."""
        best, radius, worst = _ZERO, 16 * longest, self.cut_off[0]
        while best < longest and radius > 4 * max(best, min(_LEAST_STEP, longest)):
            discs = [_discs(self.ancestry, lane, radius) for lane in _LANES]
            step = min(longest, radius / 3)
            for each in self.cut_off:
                while step > best and not self.is_good(each, step, radius, discs):
                    step = step * _SHRINK if 100 * step > radius else _ZERO
                    worst = each
            if best and step <= best:
                break
            best, radius = step, radius / 2
        if not best:
            cause = f"{worst.name} blows up, or changes too fast: it is {worst.curve}"
            raise _Refusal("dynamics", cause)
        return best

    def is_good(
        self,
        cut: _CutOff,
        step: Decimal,
        radius: Decimal,
        discs: list[dict[int, _Disc]],
    ) -> bool:
        # Cauchy: the terms from this power on add up to no more than twice this share.
        share = 2 * (step / radius) ** _ORDER
        span = step if cut.rate else 1
        for lane in _LANES:
            series, reach = cut.curve.lanes[lane], discs[lane][id(cut.source)].radius
            if step <= _FIRST_STEP and not any(series[1:2]) and reach.is_finite():
                continue  # It is at rest, so no step would be small beside its change.
            size = _change_within(series, step)
            if not size or _CRAWL * step < radius:
                # Its parts cancel, so it is measured by how much they change.
                own = _discs(_ancestry([cut.source]), lane, step)[id(cut.source)].radius
                size += span * own * (self.share if size else 1)
            # A fluent's error is held to its change, which no offset can make large.
            size += abs(series[0]) * (_STALLED if cut.rate else 1)
            if not (reach.is_finite() and span * reach * share <= self.share * size):
                return False
        return True

    def add_errors(self, step: Decimal) -> None:
        """A step's error is how far the slope is off the true rate, times the step."""
        true = _true_values(_ancestry(each.source for each in self.fluents), 1, step)
        for each in self.fluents:
            values, twin = each.curve.lanes
            error = (true[id(each.source)] - _series_at(_slopes(twin), step)) * step
            twin += [_ZERO] * (_ORDER + 1 - len(twin))
            twin.append(_NUDGE * error / step ** (_ORDER + 1))
            if _change_within(values, step) < _STALLED * abs(values[0]):
                twin[1] += _scattered(_STALLED * values[0], values[:1]) / step

    def require_ties_to_last(self, step: Decimal) -> None:
        """Sides whose series are the same were taken to be equal. They must still be."""
        for each in self.differences:
            if each.curve.leading_power() is None:
                ancestry = _ancestry([each.curve])
                for lane in _LANES:
                    values = _true_values(ancestry, lane, step)
                    sides = (abs(values[id(side)]) for side in each.curve.operands)
                    if abs(values[id(each.curve)]) > _NEGLIGIBLE * max(
                        sides, default=0
                    ):
                        raise _undecided("two sides that are equal now part too slowly")
