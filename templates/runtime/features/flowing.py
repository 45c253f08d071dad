"""A timed run in which fluents also change between happenings."""

from __future__ import annotations

from collections.abc import Generator as _Generator
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager as _contextmanager
from contextlib import suppress
from typing import cast

from ..engine.evaluation import _Evaluator
from ..engine.events import _Blame, _Event, _Passage, _Running
from ..engine.run import _InDoubt, _Options
from ..readers.binding import _Bound
from ..readers.plans import _PLAN_END
from ..readers.problems import Problem
from ..text.errors import InputError
from ..text.json_data import _Json
from ..text.numbers import Number, _from_ticks, _require_number, _Ticks
from ..values.declared_world import World
from ..values.domain import _Phase
from ..values.refusals import _STOPS, _Refusal
from ..values.results import Failure, Result
from ..values.steps import _Plan
from .curves import _Curve
from .motion import _instances, _Motion
from .passing import _ACCURACY, _BRACKETED, _INTEGRATED, _Passing
from .roots import _PRECISION, _size
from .timeline import _TimedRun

_DEFAULT_TOLERANCE = 1e-9
_TOLERANCES = 1e-12, 1e-2


class _FlowingRun(_TimedRun):
    def __init__(self, problem: Problem, options: _Options) -> None:
        super().__init__(problem, options)
        given = _DEFAULT_TOLERANCE if options.tolerance is None else options.tolerance
        self.tolerance = float(min(_require_number(given, "tolerance"), 1))
        if not _TOLERANCES[0] <= self.tolerance <= _TOLERANCES[1]:
            raise InputError("tolerance: expected a number from 1e-12 to 0.01")
        self.processes = _instances(self, problem._domain.processes)
        self.events = _instances(self, problem._domain.events)
        # Events may yet fire at an instant, so only a stretch of time closes it.
        self.world._instant_is_open = True

    def perform_all(self, plans: Iterable[_Plan]) -> _Event | None:
        raise _InDoubt

    def start_events(self, plans: Iterable[_Plan]) -> list[_Event]:
        events = super().start_events(plans)
        self.plan_end = events.pop().time if self.ends_with_a_wait(events) else 0
        return events

    def ends_with_a_wait(self, events: list[_Event]) -> bool:
        return bool(events) and events[-1].call.name == _PLAN_END

    def total_time(self) -> Number:
        return _from_ticks(max(self.makespan, self.plan_end))

    def passing(
        self, until: _Ticks, begun: Sequence[_Running] = ()
    ) -> _Generator[_Passage, None, None]:
        self.world._instant_is_open = True
        motion = _Motion(self, self.processes, begun)
        try:
            yield from _Passing(self, motion, self.events, self.tolerance).until(until)
        except OverflowError:
            raise _Refusal("dynamics", "a value blows up") from None

    def in_numbers(self, failure: Failure) -> Failure:
        evidence = {
            label: value.present() if isinstance(value, _Curve) else value
            for label, value in cast("_Json", failure.evidence or {}).items()
        }
        return failure._replace(evidence=evidence)

    def judge_invariants(self, numbers: Iterable[int], spare_due: bool = True) -> None:
        """An `over all` condition need hold only from just after its step's start."""
        for number in sorted(numbers):
            try:
                super().judge_invariants([number], spare_due)
            except _Blame:
                has_just_started = self.running[number].start.time == self.instant()
                if not (has_just_started and self.holds_just_after(number)):
                    raise

    def holds_just_after(self, number: int) -> bool:
        if not self.world._instant_is_open:
            return False  # It was judged on curves already.
        motion = _Motion(self, self.processes)
        try:
            with motion.seeing(motion.solve()):
                super().judge_invariants([number])
        except (*_STOPS, _Blame, OverflowError):
            return False
        return True

    def perform(self, event: _Event, phase: _Phase, bound: _Bound) -> None:
        if _ACCURACY in self.world.marks:
            with self.minding_close_calls():
                _Evaluator(self.problem, self.world).holds(*self.condition_of(event))
        super().perform(event, phase, bound)

    def judge_end(self) -> None:
        if _ACCURACY in self.world.marks:
            with self.minding_close_calls():
                _Evaluator(self.problem, self.world).reaches(self.problem._goal)
        super().judge_end()

    @_contextmanager
    def minding_close_calls(self) -> Iterator[None]:
        """Warn if a comparison in this block could have gone the other way."""
        motion = _Motion(self, [])
        places = [
            (name, key) for name, table in motion.fluents.items() for key in table
        ]
        with motion.seeing(motion.standing_still(places)), suppress(*_STOPS):
            yield
        gaps = (_size(difference.terms[0]) for difference in motion.watch.differences)
        if any(0 < gap <= self.tolerance for gap in gaps):
            self.warn_of_a_close_call(self.now())

    def result(self, failure: Failure | None, world: World | None = None) -> Result:
        result, level = super().result(failure, world), self.world.marks.get(_ACCURACY)
        result.world._accuracy = {"method": "exact"}
        if level == _BRACKETED:
            result.world._accuracy = {
                "method": "bracketed",
                "precision": float(_PRECISION),
            }
        elif level == _INTEGRATED:
            result.world._accuracy = {
                "method": "integrated",
                "tolerance": self.tolerance,
            }
        return result
