"""A timed run in which fluents also change between happenings."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from collections.abc import Generator as _Generator
from contextlib import suppress
from typing import cast

from ..engine.events import _Blame, _Event, _Passage, _Running
from ..engine.options import _Options
from ..engine.run import _InDoubt
from ..readers.binding import _Bound
from ..readers.plans import _PLAN_END
from ..readers.problems import Problem
from ..text.errors import InputError
from ..text.inexact import _TWIN, _settled
from ..text.numbers import Number
from ..text.numerals import _require_number
from ..text.showing import _show
from ..text.ticks import _from_ticks, _Ticks, _to_ticks
from ..values.calls import _Plan
from ..values.domain import _Phase
from ..values.keys import _Key, _objects_in, _text
from ..values.refusals import _STOPS, _NoValue, _Value
from ..values.tables import _FLUENTS, _MEMORY, _VARS, _Change
from .boundaries import _Choice
from .curves import _Curve, _Watch
from .drivers import _Laws
from .motion import _Motion
from .passing import _NOW, _Passing
from .series import _as_decimal
from .timeline import _TimedRun
from .trust import (
    _ACCURACY,
    _BRACKETED,
    _INTEGRATED,
    _mark_as_observed,
    _mark_as_stale,
    _require_fresh,
    _review_writes,
)

_DEFAULT_TOLERANCE = 1e-9
_TOLERANCES = 1e-12, 1e-2
_PRECISION = 1e-20  # What a result promises of a time that is not rational.


def _twin_mark(role: str, name: str, key: _Key) -> _Key:
    return _TWIN, role, name, *_objects_in(key)


class _FlowingRun(_TimedRun):
    def __init__(self, problem: Problem, options: _Options) -> None:
        super().__init__(problem, options)
        given = _DEFAULT_TOLERANCE if options.tolerance is None else options.tolerance
        self.tolerance = float(min(_require_number(given, "tolerance"), 1))
        if not _TOLERANCES[0] <= self.tolerance <= _TOLERANCES[1]:
            raise InputError("tolerance: expected a number from 1e-12 to 0.01")
        self.watch = _Watch(_as_decimal(_require_number(self.tolerance, "tolerance")))
        self.laws = _Laws(self)
        self.tables.real = cast("Callable[[Number], Number]", self.watch.as_curve)
        # Events may yet fire at an instant, so only a stretch of time closes it.
        self.progress.instant_is_open = True

    def perform_all(self, plans: Iterable[_Plan]) -> _Event | None:
        raise _InDoubt

    def start_events(self, plans: Iterable[_Plan]) -> list[_Event]:
        events = super().start_events(plans)
        self.progress.plan_end = (
            events.pop().time if self.ends_with_a_wait(events) else 0
        )
        return events

    def ends_with_a_wait(self, events: list[_Event]) -> bool:
        return bool(events) and events[-1].call.name == _PLAN_END

    def total_time(self) -> Number:
        return _from_ticks(max(self.progress.makespan, self.progress.plan_end))

    def now(self) -> Number:
        if self.stretch_time is not None:
            return self.stretch_time
        rounded = self.books.marks.get(_NOW)
        is_current = (
            rounded is not None and _to_ticks(_settled(rounded)) == self.instant()
        )
        return self.books.marks[_NOW] if is_current else super().now()

    def passing(self, until: _Ticks) -> _Generator[_Passage, None, None]:
        self.progress.instant_is_open = True
        _require_fresh(self.world)
        motion = _Motion(self, self.watch, self.laws)
        try:
            yield from self.minding_close_calls(_Passing(self, motion, until).states())
        except _STOPS:
            if self.progress.clock < until:  # A live run goes on all the same.
                _mark_as_stale(self.world, motion.rates)
            raise

    def minding_close_calls(self, passages: Iterable[_Passage]) -> Iterator[_Passage]:
        """A curve can be close to a threshold for long, and that is said once."""
        has_warned = False
        for passage in passages:
            yield passage
            if self.watch.saw_a_close_call and not has_warned:
                self.warn_of_close_calls()
                has_warned = True
            self.watch.saw_a_close_call = False
        self.warn_of_close_calls()

    def observe(self, changes: Sequence[_Change]) -> None:
        super().observe(changes)
        _mark_as_observed(self.world, [(name, key) for name, key, _ in changes])

    def require_values_for_rates(self, running: _Running) -> None:
        """Any other fault of a rate may be gone just after now, so the motion judges it."""
        if flow := running.bound.action.flow:
            try:
                for name, key, _ in flow(self.world, *running.bound.args):
                    if key not in self.tables.contents.fluents[name]:
                        raise _NoValue(_text(name, key))
            except _STOPS as error:
                if isinstance(error, _NoValue):
                    raise

    def doubt_the_motion_of(self, running: _Running) -> None:
        if flow := running.bound.action.flow:
            moved = []
            self.books.duration = running.bound.duration or 0
            with suppress(*_STOPS):
                for name, key, _ in flow(self.world, *running.bound.args):
                    moved.append((name, key))
            _mark_as_stale(self.world, moved)

    def take_effect(self, phase: _Phase, bound: _Bound) -> None:
        first_write = len(self.journal)
        super().take_effect(phase, bound)
        _review_writes(self.world, self.journal[first_write:])

    def judge_invariants(self, numbers: Iterable[int], spare_due: bool = True) -> None:
        """An `over all` condition need hold only from just after its step's start."""
        for number in sorted(numbers):
            try:
                super().judge_invariants([number], spare_due)
            except _Blame:
                has_just_started = (
                    self.progress.running[number].start.time == self.instant()
                )
                if not (has_just_started and self.holds_just_after(number)):
                    raise

    def holds_just_after(self, number: int) -> bool:
        if not self.progress.instant_is_open:
            return False  # It was judged on curves already.
        motion = _Motion(self, self.watch, self.laws)
        try:
            with motion.seeing(_Choice(motion).curves()):
                super().judge_invariants([number])
        except (*_STOPS, _Blame):
            return False
        return True

    def judge_state(self) -> None:
        try:
            super().judge_state()
        finally:
            self.warn_of_close_calls()

    def warn_of_close_calls(self) -> None:
        if self.watch.saw_a_close_call:
            self.watch.saw_a_close_call = False
            time = _show(_from_ticks(self.instant()))
            self.progress.warn_once(
                f"time {time}: a condition is within the tolerance of its threshold"
            )

    def tables_of_numbers(self) -> Iterator[tuple[str, str, dict[_Key, _Value]]]:
        """Each table that can hold a value which is not exact, with its role and name."""
        for name, fluents in self.tables.contents.fluents.items():
            yield _FLUENTS, name, cast("dict[_Key, _Value]", fluents)
        for name, variables in self.tables.vars.items():
            yield _VARS, name, variables
        yield _MEMORY, "marks", cast("dict[_Key, _Value]", self.books.marks)

    def marks_to_save(self) -> dict[_Key, Number]:
        """A saved value is a plain number, so its twin is saved as a mark."""
        marks = super().marks_to_save()
        for role, name, table in self.tables_of_numbers():
            for key, value in table.items():
                if isinstance(value, _Curve):
                    marks[_twin_mark(role, name, key)] = value.twin()
        return marks

    def load_marks(self, marks: Mapping[_Key, Number]) -> None:
        super().load_marks({key: marks[key] for key in marks if key[0] != _TWIN})
        for role, name, table in self.tables_of_numbers():
            for key, value in table.items():
                twin = marks.get(_twin_mark(role, name, key))
                if twin is not None:
                    table[key] = self.with_twin(cast("Number", value), twin)

    def with_twin(self, value: Number, twin: Number) -> Number:
        return cast(
            "Number", self.watch.constant(_as_decimal(value), _as_decimal(twin))
        )

    def accuracy(self) -> dict[str, str | float]:
        self.warn_of_close_calls()
        level = self.books.marks.get(_ACCURACY)
        if level == _BRACKETED:
            return {"method": "bracketed", "precision": _PRECISION}
        if level == _INTEGRATED:
            return {"method": "integrated", "tolerance": self.tolerance}
        return {"method": "exact"}
