"""How the fluents move from the present on, until something switches.

The curves come from Picard's iteration: work out the rates on the curves so far,
integrate them, and repeat until nothing changes. A polynomial comes out exactly. Anything
else comes out as its Taylor series, which is good for a step that its last terms decide.
"""

from __future__ import annotations

from collections import Counter as _Counter
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager as _contextmanager
from itertools import product
from typing import NamedTuple, cast

from ..engine.events import _Running
from ..engine.run import _Run
from ..text.numbers import Number
from ..values.domain import _Law
from ..values.refusals import _Refusal
from ..values.tables import _Key, _Place, _text
from .curves import _ORDER, _Curve, _Watch
from .roots import _size

_Curves = dict[_Place, _Curve]
_MAX_FLIPS = (
    4  # A process that goes on and off this often in one solution never settles.
)
_MAX_ROUNDS = 200


class _Instance(NamedTuple):
    """A process or an event, with its objects."""

    law: _Law
    args: tuple[str, ...]

    def __str__(self) -> str:
        return _text(self.law.name, self.args)


def _instances(run: _Run, laws: Iterable[_Law]) -> list[_Instance]:
    objects = run.problem.objects
    return [
        _Instance(law, args)
        for law in laws
        for args in product(*(objects[kind] for kind in law.kinds))
    ]


class _Motion:
    def __init__(
        self, run: _Run, processes: list[_Instance], begun: Iterable[_Running] = ()
    ) -> None:
        self.steps = [*run.running.values(), *begun]
        self.world, self.processes = run.world, processes
        self.fluents = run.tables.contents.fluents
        self.watch = _Watch()
        self.blurred: list[_Place] = []  # The fluents that the watch's blur is for.

    def number(self, place: _Place) -> Number:
        value = cast("Number | _Curve", self.fluents[place[0]][place[1]])
        return value.present() if isinstance(value, _Curve) else value

    def standing_still(self, places: Iterable[_Place]) -> _Curves:
        return {place: _Curve([self.number(place)], self.watch) for place in places}

    @_contextmanager
    def seeing(self, curves: Mapping[_Place, _Curve]) -> Iterator[None]:
        """Put curves in the tables for a while, unknown to the journal."""
        curves = self.standing_still(self.blurred) | dict(curves)
        numbers = {(name, key): self.fluents[name][key] for name, key in curves}
        self.show(cast("Mapping[_Place, Number]", curves))
        try:
            yield
        finally:
            self.show(numbers)

    def show(self, values: Mapping[_Place, Number]) -> None:
        for (name, key), value in values.items():
            dict.__setitem__(self.fluents[name], key, value)
        self.world.derived.clear()

    def is_enabled(self, instance: _Instance) -> bool:
        """A precondition that reads a fluent with no value is false."""
        try:
            return instance.law.is_enabled(self.world, *instance.args)
        except _Refusal as refusal:
            if refusal.kind != "undefined":
                raise
            return False

    def rates(self, active: Iterable[_Instance]) -> _Curves:
        """The sum of the rates on each fluent."""
        world, found = self.world, list[tuple[str, _Key, Number]]()
        for running in self.steps:
            if flow := running.bound.action.flow:
                world.duration = running.bound.duration or 0
                found += flow(world, *running.bound.args)
        for process in active:
            found += process.law.effect(world, *process.args) or ()
        sums: _Curves = {}
        for name, key, rate in found:
            sums[name, key] = sums.get((name, key), _Curve([0], self.watch)) + rate
        return sums

    def solve(self) -> _Curves:
        """The curve of each fluent that moves. The watch has what they depend on."""
        curves: _Curves = {}
        active: set[_Instance] = set()
        flips: _Counter[_Instance] = _Counter()
        steady_rounds = 0
        for _ in range(_MAX_ROUNDS + len(self.processes)):
            self.watch.differences.clear()
            with self.seeing(curves):
                enabled = list(filter(self.is_enabled, self.processes))
                running = [each for each in enabled if flips[each] < _MAX_FLIPS]
                rates = self.rates(running)
            switched = active.symmetric_difference(running)
            flips.update(switched)
            active, steady_rounds = set(running), 0 if switched else steady_rounds + 1
            later = {at: rate.integral(self.number(at)) for at, rate in rates.items()}
            changed = [
                at
                for at in later
                if at not in curves or later[at].terms != curves[at].terms
            ]
            if not changed and len(later) == len(curves):
                self.refuse_chatter(
                    [each for each in enabled if each not in active], later
                )
                return later
            if steady_rounds > len(later):  # So these feed back into themselves.
                later |= {
                    at: _Curve(later[at].terms, self.watch, False) for at in changed
                }
            curves = later
        raise _Refusal("dynamics", "the rates of change do not settle")

    def refuse_chatter(self, held_off: list[_Instance], curves: _Curves) -> None:
        """A process that would end its own precondition at once stays off at the boundary.

        If something else then carries the state off the boundary, no motion is right.
        """
        seen = self.watch.differences
        for process in held_off:
            first = len(seen)
            with self.seeing(curves):
                self.is_enabled(process)
            if any(0 < len(self.watch.leading(d)) < len(d.terms) for d in seen[first:]):
                cause = f"Zeno point: the process {process} goes on and off without end"
                raise _Refusal("dynamics", cause)


def _safe_step(series: _Curve, error: float) -> float:
    """How far a series that was cut off stays within a relative error."""
    allowed = error * max(1.0, abs(float(series.terms[0])))
    last = [(n, _size(term)) for n, term in enumerate(series.terms) if term][-2:]
    steps = [float(allowed / size) ** (1 / n) for n, size in last if 2 * n >= _ORDER]
    return float(min(steps, default=1.0))
