"""Durative actions and timed literals: events in time order, with many steps open."""

from __future__ import annotations

import operator
from collections.abc import Iterable, Iterator
from fractions import Fraction
from itertools import groupby as _groupby

from ..engine.events import (
    _END,
    _OVER_ALL,
    _PLAIN,
    _START,
    _TIMED,
    _Blame,
    _Event,
    _Running,
)
from ..engine.interference import _footprint_of
from ..engine.options import _Options
from ..engine.progress import _Literals
from ..engine.run import _Run
from ..readers.binding import _Bound
from ..readers.problems import Problem
from ..text.errors import InputError
from ..text.numbers import Number
from ..text.numerals import _require_number
from ..text.showing import _show
from ..text.ticks import _from_ticks, _Ticks, _to_ticks
from ..values.calls import _Call, _Plan
from ..values.declared_world import World
from ..values.refusals import _STOPS, _Refusal
from ..values.tables import _MEMORY, _Change, _Facts
from ..values.tolerance import _read_tolerance
from .shortcut import _Shortcut
from .watching import _Watchlist

_DEFAULT_EPSILON = Fraction(1, 1000)


def _limit_duration(world: World, relation: str, bound: Number) -> None:
    """Refuse a duration that is further from what the domain asks than is tolerated."""
    books = world._books
    books.limits.append((relation, bound))  # For a live end.
    duration, allows = books.duration, books.tolerance.allows
    is_exact = isinstance(bound, int | Fraction) and duration == bound
    if is_exact or not books.may_refuse:
        return
    is_too_long = relation != ">=" and not allows(duration - bound, bound)
    if is_too_long or (relation != "<=" and not allows(bound - duration, bound)):
        wanted = f"({relation} ?duration {_show(bound)})"
        cause = f"it lasts {_show(duration)}, but the domain asks {wanted}"
        raise _Refusal("duration", cause, {"duration": duration, wanted: False})


class _TimedRun(_Run):
    """A run in which a state follows each happening: all the events of one instant."""

    def __init__(self, problem: Problem, options: _Options) -> None:
        super().__init__(problem, options)
        given = _DEFAULT_EPSILON if options.epsilon is None else options.epsilon
        self.books.epsilon = _require_number(given, "epsilon")
        if self.books.epsilon < 0:
            raise InputError("epsilon: expected a number that is not negative")
        self.window.margin = _to_ticks(self.books.epsilon)
        tolerance = options.duration_tolerance
        given = self.books.epsilon if tolerance is None else tolerance
        self.books.tolerance = _read_tolerance(given)
        changes: dict[_Ticks, list[_Change]] = {}
        # Within one instant, deletes come before adds.
        for time, change in sorted(
            problem._literals, key=lambda each: (each.time, each.change.value is True)
        ):
            changes.setdefault(_to_ticks(time), []).append(change)
        self.progress.literals = _Literals(changes, list(changes))
        self.ending: dict[int, _Running] = {}  # Those whose end is tried.
        self.watchlist = _Watchlist(problem.objects)
        # A step that ends before anything else happens never needs watching.
        self.unwatched: set[int] = set()

    def now(self) -> Number:
        return _from_ticks(self.instant())

    def instant(self) -> _Ticks:
        """A step that was under way can be committed after its own time."""
        return (
            max(self.progress.clock, self.tried[-1].time)
            if self.tried
            else self.progress.clock
        )

    def total_time(self) -> Number:
        return _from_ticks(self.progress.makespan)

    def happenings(self, plans: Iterable[_Plan]) -> Iterator[list[_Event]]:
        instants = _groupby(self.events_of(plans), operator.attrgetter("time"))
        return (list(simultaneous) for _, simultaneous in instants)

    def perform_all(self, plans: Iterable[_Plan]) -> _Event | None:
        return _Shortcut(self).perform_all(self.events_of(plans))

    def events_of(self, plans: Iterable[_Plan]) -> list[_Event]:
        """At one instant: timed literals, ends, starts, and ends of instant steps."""
        starts = self.start_events(plans)
        literals = [
            _Event(_Call("timed"), 0, time, _TIMED) for time in self.progress.literals
        ]
        ends, instant_ends = [], []
        for _, running in sorted(self.progress.running.items()):
            ends.append(
                running.start.in_phase(_END, max(running.due, self.progress.clock))
            )
        for start in starts:
            length = start.call.length
            if start.phase == _START and length is not None:
                if length > 0:
                    ends.append(start.in_phase(_END, start.time + length))
                elif length == 0:
                    instant_ends.append(start.in_phase(_END, start.time))
        events = literals + ends + starts + instant_ends
        self.window.put_in_order(events)
        return events

    def start_events(self, plans: Iterable[_Plan]) -> list[_Event]:
        actions = self.problem._domain.actions
        durative = {name for name, action in actions.items() if action.end}
        events, number = [], self.progress.last_number
        for plan in plans:
            for index, call in enumerate(plan.calls):
                number += 1
                phase = _START if call.name in durative else _PLAIN
                if plan.starts:
                    time = plan.starts[index]
                elif phase == _PLAIN:
                    time = _to_ticks(number)
                else:
                    raise InputError(f"step {number}, {call}, needs a start time")
                if time < self.progress.clock:
                    raise InputError("the plan starts before the present time")
                events.append(_Event(call, number, time, phase, plan.lines[index]))
        self.progress.close_up(events)
        return events

    def apply(self, event: _Event) -> None:
        if self.world.spec:  # Only a spec's rules can read it.
            self.books.time = _from_ticks(event.time)
        if event.phase == _END:
            self.apply_end(event)
        elif event.phase == _START:
            self.apply_start(event, self.problem._bindings[event.call])
        elif event.phase == _TIMED:
            self.apply_literals(event)
        else:
            self.books.duration = 0
            super().apply(event)

    def apply_start(self, event: _Event, bound: _Bound) -> None:
        if bound.duration is None or bound.duration < 0:
            raise _Refusal("duration", "it needs a [duration] that is not negative")
        books, running = self.books, _Running(event, bound)
        books.duration = bound.duration
        books.held, books.limits = running.held, running.limits
        self.perform(event, bound.action.start, bound)
        self.open_step(running)

    def apply_end(self, event: _Event) -> None:
        books, running = self.books, self.progress.running[event.number]
        books.held, books.limits = running.held, []
        length = running.length_until(event)
        if length == running.start.call.length:
            books.duration = running.bound.duration or 0
        else:
            books.duration = _from_ticks(length)
            for relation, bound in running.limits:
                _limit_duration(self.world, relation, bound)
        self.perform(event, event.part_of(running.bound.action), running.bound)
        self.ending[event.number] = self.progress.running.pop(event.number)

    def apply_literals(self, event: _Event) -> None:
        first_write = len(self.journal)
        self.impose(self.progress.literals[event.time])
        event.writes = self.journal[first_write:]
        if event.is_crowded:
            self.window.add(event, _footprint_of(self.progress.literals[event.time]))
        self.tried.append(event)

    def open_step(self, running: _Running) -> None:
        # Its invariant may drop some of these, and that may have to be taken back.
        if not isinstance(running.held, _Facts):
            name = f"held {running.start.number}"
            running.held = self.tables.tracked_set(_MEMORY, name, running.held)
        self.progress.running[running.start.number] = running
        self.unwatched.add(running.start.number)

    def close_step(self, number: int) -> None:
        self.progress.running.pop(number, None)
        self.unwatched.discard(number)
        self.watchlist.remove(number)

    def judge_state(self) -> None:
        if self.progress.running:
            self.judge_invariants(self.may_have_changed())
        self.books.step = self.tried[-1].position or self.progress.steps
        self.judge_rules()

    def may_have_changed(self) -> set[int]:
        """The steps that have just started, or whose invariant reads what changed."""
        started = {event.number for event in self.tried if event.phase == _START}
        for number in self.unwatched - started:
            if running := self.progress.running.get(number):
                action, args = running.bound.action, running.bound.args
                assert action.invariant, "a running step is durative"
                reads = self.schemas.watched.named(
                    action.invariant.reads, action.parameters, args
                )
                self.watchlist.add(number, reads)
                self.unwatched.remove(number)
        return started | self.watchlist.affected_by(self.journal)

    def judge_invariants(self, numbers: Iterable[int], spare_due: bool = True) -> None:
        world, books = self.world, self.books
        # In a live run, a step that is due at this instant may be about to end.
        spared = self.instant() if spare_due and self.progress.instant_is_open else None
        for number in sorted(numbers):
            running = self.progress.running.get(number)
            if running and running.due == spared and number not in self.unspared:
                continue
            if running and (invariant := running.bound.action.invariant):
                books.held = running.held
                books.duration = running.bound.duration or 0
                try:
                    invariant.function(world, *running.bound.args)
                except _STOPS as error:
                    over_all = running.start.in_phase(_OVER_ALL, running.start.time)
                    raise _Blame(over_all, error) from None

    def judge_end(self) -> None:
        if self.progress.running:
            start = self.progress.running[min(self.progress.running)].start
            raise _Refusal("goal", f"step {start.number}, {start.call}, has not ended")
        super().judge_end()

    def keep(self) -> None:
        for event in self.tried:
            self.progress.clock = max(self.progress.clock, event.time)
            if event.phase == _TIMED:
                self.progress.literals = self.progress.literals.after(event.time)
            elif event.phase == _END:
                self.close_step(event.number)
        self.ending.clear()
        super().keep()

    def count(self, event: _Event) -> None:
        super().count(event)
        if event.phase != _TIMED:
            self.progress.makespan = max(self.progress.makespan, event.time)

    def withdraw(self, event: _Event) -> None:
        super().withdraw(event)
        if event.phase == _START:
            self.close_step(event.number)
        elif event.phase == _END:
            self.progress.running[event.number] = self.ending.pop(event.number)
