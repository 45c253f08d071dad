"""How the fluents move from the present on, until something switches.

The curves come from Picard's iteration: work out the rates on the curves so far,
integrate them, and repeat until nothing changes. A polynomial comes out exactly. For
anything else, Taylor's method supplies a guess, which the iteration then confirms.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager as _contextmanager
from typing import NamedTuple, cast

from ..engine.evaluation import _conjuncts, _Evaluator
from ..engine.events import _Running
from ..engine.run import _Run
from ..text.numbers import Number
from ..values.domain import _Law, _Rates
from ..values.refusals import _NoValue, _Refusal
from ..values.tables import _Key, _Place, _text
from .curves import _Curve, _Watch
from .integration import _Curves, _taylor_series
from .series import _ORDER

_MAX_ROUNDS = 200


class _Instance(NamedTuple):
    """A process or an event, with its objects."""

    law: _Law
    args: tuple[str, ...]

    def __str__(self) -> str:
        return _text(self.law.name, self.args)


class _Laws:
    """Finds the processes and events that the facts allow, by a join over those facts."""

    def __init__(self, run: _Run) -> None:
        self.run = run
        self.rank = {name: at for at, name in enumerate(run.problem.objects["object"])}
        self.unconditional: dict[int, list[_Instance]] = {}  # For a law with no needs.

    def possible(self, laws: Iterable[_Law]) -> list[_Instance]:
        """In the order of the domain, and then of the objects."""
        found = []
        for law in laws:
            if not law.needs and id(law) not in self.unconditional:
                self.unconditional[id(law)] = self.joined(law)
            found += self.joined(law) if law.needs else self.unconditional[id(law)]
        return found

    def joined(self, law: _Law) -> list[_Instance]:
        problem, variables = self.run.problem, dict(law.parameters)
        needs = _conjuncts(problem._description.conjunction(law.needs))
        scopes = _Evaluator(problem, self.run.world).join(variables, needs, {})
        # A join can give one choice twice.
        found = {tuple(scope[name] for name in variables) for scope in scopes}
        choices = sorted(found, key=lambda args: [self.rank[each] for each in args])
        return [_Instance(law, args) for args in choices]


class _Motion:
    def __init__(
        self, run: _Run, watch: _Watch, laws: _Laws, begun: Iterable[_Running] = ()
    ) -> None:
        self.steps = [*run.running.values(), *begun]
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

    def show(self, values: Mapping[_Place, Number]) -> None:
        for (name, key), value in values.items():
            dict.__setitem__(self.fluents[name], key, value)
        self.world.derived.clear()

    def is_enabled(self, instance: _Instance) -> bool:
        """A precondition that reads a fluent with no value is false."""
        try:
            return instance.law.is_enabled(self.world, *instance.args)
        except _NoValue:
            return False

    def enabled_events(self, curves: _Curves) -> list[_Instance]:
        return self.enabled(self.laws.possible(self.domain.events), curves)

    def rates_of(self, active: Iterable[_Instance]) -> _Curves:
        world, found = self.world, list[tuple[str, _Key, Number]]()
        for running in self.steps:
            if flow := running.bound.action.flow:
                world.duration = running.bound.duration or 0
                found += flow(world, *running.bound.args)
        for process in active:
            found += process.law.effect(world, *process.args) or ()
        return self.summed(found)

    def summed(self, rates: _Rates) -> _Curves:
        """The sum of the rates on each fluent."""
        zero, sums = self.watch.as_curve(0), _Curves()
        for name, key, rate in rates:
            place = name, key
            sums[place] = sums[place] + rate if place in sums else zero.like(rate)
        return sums

    def at_rest(self, place: _Place) -> _Curve:
        zero = self.watch.as_curve(0)
        return zero.integral(zero.like(self.fluents[place[0]][place[1]]))

    def integrals(self) -> _Curves:
        return {
            (name, key): rate.integral(rate.like(self.fluents[name][key]))
            for (name, key), rate in self.rates.items()
        }

    def enabled(
        self, instances: Iterable[_Instance], curves: _Curves
    ) -> list[_Instance]:
        with self.seeing(curves):
            return list(filter(self.is_enabled, instances))

    def follow(self, active: list[_Instance]) -> _Curves:
        """The motion if just these processes run. The watch has what it depends on."""
        curves: _Curves = {}
        steady_rounds, has_guessed = 0, False
        for _ in range(_MAX_ROUNDS):
            self.watch.start_afresh()
            with self.seeing(curves), self.deferring() as self.objections:
                self.rates = self.rates_of(active)
            later = self.integrals()
            if later.keys() != curves.keys():
                steady_rounds, has_guessed = 0, False
            elif all(later[at].is_same_as(curves[at]) for at in later):
                return curves
            elif not has_guessed and _needs_a_guess(later, steady_rounds):
                later, has_guessed = self.guess(curves, later), True
            curves, steady_rounds = later, steady_rounds + 1
        raise _Refusal("dynamics", "the rates of change do not settle")

    def guess(self, curves: _Curves, later: _Curves) -> _Curves:
        """A curve that is already right stays as it is, and so stays exact."""
        return {
            place: later[place] if series.is_same_as(later[place]) else series
            for place, series in _taylor_series(curves, self.rates).items()
        }


def _needs_a_guess(curves: _Curves, steady_rounds: int) -> bool:
    """Exact curves settle in a round for each, unless they feed back into themselves."""
    is_exact = all(curve.exact for curve in curves.values())
    return not is_exact or steady_rounds > min(len(curves), _ORDER)
