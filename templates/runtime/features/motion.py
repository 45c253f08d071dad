"""How the fluents move from the present on, while a given set of drivers runs.

The curves come from Picard's iteration: work out the rates on the curves so far,
integrate them, and repeat until nothing changes. A polynomial comes out exactly. For
anything else, Taylor's method supplies a guess, which the iteration then confirms.
No condition is judged on the unfinished curves.
"""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from contextlib import contextmanager as _contextmanager
from typing import cast

from ..engine.run import _Run
from ..text.numbers import Number
from ..values.refusals import _NoValue, _Refusal
from ..values.tables import _Place
from .curves import _Curve, _Watch
from .drivers import _Driver, _Drivers, _Instance, _Laws
from .integration import _Curves, _taylor_series
from .series import _ORDER

_MAX_ROUNDS = 200


class _Motion:
    def __init__(self, run: _Run, watch: _Watch, laws: _Laws) -> None:
        self.steps = list(run.progress.running.values())
        self.world, self.watch, self.laws = run.world, watch, laws
        self.domain = run.problem._domain
        self.fluents = run.tables.contents.fluents
        # Of the last motion: its rates, and any root that it takes of a negative number.
        self.rates: _Curves = {}
        self.objections: list[_Refusal] = []

    @_contextmanager
    def seeing(self, curves: Mapping[_Place, _Curve]) -> Iterator[None]:
        """Put curves in the tables for a while, unknown to the journal."""
        numbers = {(name, key): self.fluents[name][key] for name, key in curves}
        self.show(cast("Mapping[_Place, Number]", curves))
        try:
            yield
        finally:
            self.show(numbers)

    @_contextmanager
    def deferring(self) -> Iterator[list[_Refusal]]:
        self.watch.deferred = []
        try:
            yield self.watch.deferred
        finally:
            self.watch.deferred = None

    @_contextmanager
    def breaking_ties(
        self, direction_of: Callable[[_Curve], int | None]
    ) -> Iterator[None]:
        """Let a function give the sign of each difference that is zero now."""
        ties = []

        def break_tie(tie: _Curve) -> int | None:
            ties.append(tie)
            self.watch.break_tie = None  # Its own comparisons are plain ones.
            sign = direction_of(tie)
            self.watch.break_tie = break_tie
            return sign

        self.watch.break_tie = break_tie
        try:
            yield
        finally:
            self.watch.break_tie = None
            if ties:  # What was derived from them holds for this test alone.
                self.world._books.derived.clear()

    def show(self, values: Mapping[_Place, Number]) -> None:
        for (name, key), value in values.items():
            dict.__setitem__(self.fluents[name], key, value)
        self.world._books.derived.clear()

    def is_enabled(self, instance: _Instance) -> bool:
        """A precondition that reads a fluent with no value is false."""
        try:
            return instance.law.is_enabled(self.world, *instance.args)
        except _NoValue:
            return False

    def holds(self, driver: _Driver) -> bool:
        """Its own condition. That of a branch, like any `when`, needs all its values."""
        if driver.owner is None:
            return self.is_enabled(driver.instance)
        return driver.instance.law.is_enabled(self.world, *driver.instance.args)

    def enabled_events(self, curves: _Curves) -> list[_Instance]:
        events = self.laws.possible(self.domain.events)
        with self.seeing(curves):
            return list(filter(self.is_enabled, events))

    def enabled(self, drivers: Iterable[_Driver], curves: _Curves) -> _Drivers:
        found = _Drivers()
        with self.seeing(curves):
            for each in drivers:
                if (each.owner is None or each.owner in found) and self.holds(each):
                    found.add(each)
        return found

    def rates_of(self, drivers: Iterable[_Driver]) -> _Curves:
        """The sum of their rates on each fluent."""
        sums = _Curves()
        for driver in drivers:
            self.world._books.duration, (law, args) = driver.duration, driver.instance
            for name, key, rate in law.effect(self.world, *args) or ():
                place, curve = (name, key), self.watch.as_curve(rate)
                sums[place] = sums[place] + curve if place in sums else curve
        return sums

    def at_rest(self) -> _Curves:
        """A level curve for each fluent that a rate could move."""
        zero = self.watch.as_curve(0)
        return {
            (name, key): zero.integral(zero.like(value))
            for name in self.domain.flowing
            for key, value in self.fluents[name].items()
        }

    def integrals(self) -> _Curves:
        return {
            (name, key): rate.integral(rate.like(self.fluents[name][key]))
            for (name, key), rate in self.rates.items()
        }

    def follow(self, active: Collection[_Driver]) -> _Curves:
        """The motion if just these run. The watch has what it depends on."""
        curves: _Curves = {}
        has_guessed = False
        for rounds in range(_MAX_ROUNDS):
            self.watch.start_afresh()
            with self.seeing(curves), self.deferring() as self.objections:
                self.rates = self.rates_of(active)
            later = self.integrals()
            if all(at in curves and later[at].is_same_as(curves[at]) for at in later):
                return curves
            if curves and not has_guessed and _needs_a_guess(later, rounds):
                later, has_guessed = self.guess(curves, later), True
            curves = later
        raise _Refusal("dynamics", "the rates of change do not settle")

    def guess(self, curves: _Curves, later: _Curves) -> _Curves:
        """A curve that is already right stays as it is, and so stays exact."""
        return {
            place: later[place] if series.is_same_as(later[place]) else series
            for place, series in _taylor_series(curves, self.rates).items()
        }


def _needs_a_guess(curves: _Curves, rounds: int) -> bool:
    """Exact curves settle in a round for each, unless they feed back into themselves."""
    is_exact = all(curve.exact for curve in curves.values())
    return not is_exact or rounds > min(len(curves), _ORDER)
