"""Durative actions and timed literals: events in time order, many actions open."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from fractions import Fraction
from heapq import heapify, heappop, heappush
from operator import itemgetter
from typing import Any, NamedTuple

from .clock import (
    _DEFAULT_EPSILON,
    _TICKS,
    _amount,
    _from_ticks,
    _limit_duration,
    _to_ticks,
)
from .events import _Event
from .formulas import _Reader
from .numbers import Number
from .problem import Problem
from .results import Failure, Step
from .run import _REFUSALS, _Run
from .specialised import _ENDS, _FUNCTIONS
from .state import _Options
from .tables import Unmet, _assign, _copy, _Refusal, _Watched
from .text import InputError

# A step's start in ticks, its number, the step, and if known its length and functions.
_Row = tuple[Any, int, Step, Any, Any]


class _Running(NamedTuple):
    start: _Event
    held: Any  # What the action remembers from its start.


class _TimedRun(_Run):
    def __init__(self, problem: Problem, options: _Options, spec: bool = True) -> None:
        super().__init__(problem, options, spec)
        given = _DEFAULT_EPSILON if options.epsilon is None else options.epsilon
        self.world.epsilon = _amount(given, "epsilon")
        if self.world.epsilon < 0:
            raise InputError("epsilon: expected a number that is not negative")
        self.margin = _to_ticks(self.world.epsilon)
        self.running: Any = {}
        self.is_quick = self.has_begun = False
        self.known_reads: dict[Any, list[Any]] = {}
        self.watchers: dict[Any, set[int]] = {}
        self.clock: Number = 0
        self.makespan: Number = 0
        self.literals: dict[Number, list[Any]] = {}
        for time, *change in sorted(
            problem._timeline, key=lambda t: (t[0], t[3] is True)
        ):
            self.literals.setdefault(_to_ticks(time), []).append(change)

    def start_journal(self) -> None:
        self.running = _Watched("", self.running, self.journal)
        self.uses = _Watched("", self.uses, self.journal)
        super().start_journal()

    def reads(self, event: _Event) -> list[Any]:
        if (key := (event.step[:2], event.phase)) not in self.known_reads:
            if len(self.known_reads) > 4096:
                self.known_reads.clear()
            self.known_reads[key] = super().reads(event)
        return self.known_reads[key]

    def row(self, step: Step, number: int) -> _Row:
        durative = step.name in _ENDS
        if step.time is None and durative:
            raise InputError(f"step {number}, {step}, needs a start time")
        time = number if step.time is None else _amount(step.time, f"time of {step}")
        if time < 0:
            raise InputError(f"step {number}, {step}, starts before time 0")
        if step.duration is None or not durative:
            return _to_ticks(time), number, step, None, None
        duration = _amount(step.duration, f"duration of {step}")
        if not isinstance(step.duration, int | Fraction):
            step = step._replace(duration=duration)
        return _to_ticks(time), number, step, _to_ticks(duration), None

    def happenings(self, steps: Iterable[Step]) -> Iterator[Sequence[_Event]]:
        rows = [self.row(step, n) for n, step in enumerate(steps, self.steps + 1)]
        if rows and min(rows, key=itemgetter(0))[0] < self.clock:
            raise InputError("the plan starts before the present time")
        return self.schedule(rows)

    def schedule(self, rows: list[_Row]) -> Iterator[Sequence[_Event]]:
        """The events of each instant: timed literals, then ends, then starts."""
        queue = [(t, 0, _Event(Step("timed"), 0, t, "timed")) for t in self.literals]
        for number in self.running:
            start = self.running[number].start
            end = max(self.clock, start.time + _to_ticks(start.step.duration))
            queue.append((end, number, start._replace(time=end, phase="end")))
        heapify(queue)
        rows.sort(key=itemgetter(0))
        at, total, before = 0, len(rows), -self.margin
        while at < total or queue:
            if self.is_quick and at < total and not self.running.table:
                at = self.run_alone(rows, at, queue[0][0] if queue else None)
            starts_next = at < total and (not queue or rows[at][0] < queue[0][0])
            now, events, instant = rows[at][0] if starts_next else queue[0][0], [], []
            while queue and queue[0][0] == now:
                events.append(heappop(queue)[2])
            while at < total and rows[at][0] == now:
                _, number, step, length, _ = rows[at]
                events.append(_Event(step, number, now, "start" * (step.name in _ENDS)))
                if length == 0:
                    instant.append(_Event(step, number, now, "end"))
                elif length is not None and length > 0:
                    end = _Event(step, number, now + length, "end")
                    heappush(queue, (end.time, number, end))
                at += 1
            events += instant
            if self.is_quick:
                clear = now + self.margin
                soon = (at < total and rows[at][0] < clear) or (
                    queue and queue[0][0] < clear
                )
                self.is_crowded = bool(soon or events[1:] or now < before + self.margin)
            yield events
            before = now

    def run_alone(self, rows: list[_Row], first: int, literal: Any) -> int:
        """The fast path carries out steps here by itself, and gives the next row."""
        return first

    def attempt(self, events: Sequence[_Event]) -> Failure | None:
        """Apply a happening. The events before a refused one stay, if they can alone."""
        # needs sensors
        self.readings.clear()
        failure = None
        for event in events:
            start = len(self.journal)
            try:
                self.apply(event)
            except BaseException as error:  # noqa: BLE001
                failure = self.explain(error, event, start)
                break
        if failure and failure.kind == "mutex" and self.tried:
            failure = self.unmet_beforehand(events) or failure
        if self.tried:
            self.world.step = self.tried[-1][0].number or self.steps
            try:
                self.judge(events[0].time, self.may_have_changed())
            except BaseException as error:  # noqa: BLE001
                late = self.explain(error, self.tried[-1][0])
                return failure or late
        return failure

    def unmet_beforehand(self, events: Sequence[_Event]) -> Failure | None:
        """Every condition of a happening reads the state before it, and comes first."""
        before = _copy(self.world, self.problem.objects)
        for table, key, old, new in reversed(self.journal):
            if table.name and (old is not None or new is None or new is True):
                _assign(before, table.name, key, False if old is None else old)
            elif table.name:
                del getattr(before, _FUNCTIONS[table.name][0])[key]
        reader = _Reader(before, self.problem.objects)
        for event in (event for event in events if event.number):
            before.duration = event.step.duration or 0
            with suppress(*_REFUSALS, KeyError):
                self.bind(event.step)
                if not reader.holds(*event.formula()):
                    refusal = reader.refusal("precondition", *event.formula())
                    return self.explain(refusal, event, len(self.journal))
        return None

    def apply(self, event: _Event) -> None:
        world, number = self.world, event.number
        if event.phase == "timed":
            start = len(self.journal)
            for change in self.literals[event.time]:
                _assign(world, *change)
            # needs derived
            world.derived.clear()
            self.stake(event, [], start)
            self.tried.append((event, [], self.trace and self.record(event, start)))
            return
        # needs clock
        world.time = _from_ticks(event.time)
        world.duration = event.step.duration if event.phase else 0
        if event.phase == "start":
            if world.duration is None or world.duration < 0:
                self.bind(event.step)
                raise _Refusal("duration", "it needs a [duration] that is not negative")
            self.running[number] = _Running(event, _Watched("", set(), self.journal))
        if event.phase:
            begun, world.held = self.running[number]
        if event.phase == "end":
            del self.running[number]
            if event.time - begun.time != world.duration * _TICKS:
                world.duration = _from_ticks(event.time - begun.time)
                # A fixed duration that was met exactly has left no note.
                limits = sorted(k for k in world.held if k[0] in ("=", "<=", ">="))
                for key in limits or [("=", begun.step.duration)]:
                    _limit_duration(world, *key)
        super().apply(event)

    def may_have_changed(self) -> set[int]:
        """The open actions that have just begun, or that watch something that changed."""
        numbers = {event.number for event, *_ in self.tried if event.phase == "start"}
        for table, key, old, new in self.journal:
            if old != new and (table.name, key) in self.watchers:
                numbers |= self.watchers[table.name, key]
        return numbers

    def judge(self, ticks: Number, numbers: Iterable[int]) -> None:
        """Judge the state after a happening: `over all` first, then rules over time."""
        world = self.world
        for number in sorted(n for n in numbers if n in self.running):
            start, world.held = self.running[number]
            event, world.duration = (
                _Event(start.step, number, start.time, "over all"),
                start.step.duration,
            )
            try:
                event.schema()[0](world, *self.bind(event.step)[1])
            except Unmet:
                self.recall_deleters()
                refusal = self.reader.refusal("invariant", *event.formula())
                vars(refusal)["culprit"] = event
                raise refusal from None
            except (_Refusal, ZeroDivisionError) as error:
                vars(error)["culprit"] = event
                raise
        # needs watch constraints
        world.time = _from_ticks(ticks)
        # needs watch constraints
        self.settle(world.time)

    def judge_present(self) -> None:
        self.judge(self.clock, self.running)

    def review(self) -> Failure | None:
        failure = super().review()
        return failure and failure._replace(time=_from_ticks(self.clock))

    def recall_deleters(self) -> None:
        for (use, name, key), event in self.uses.table.items():
            if use == "deletes":
                self.reader.deleted_by[name, key] = event.number

    def explain(self, error: Any, event: _Event | None, start: int = 0) -> Failure:
        self.recall_deleters()
        return super().explain(error, event, start)

    def conclude(self) -> Any:
        if self.running.table:
            start = self.running[min(self.running)].start
            raise _Refusal("goal", f"step {start.number}, {start.step}, has not ended")
        self.recall_deleters()
        self.world.time = _from_ticks(self.clock)
        return super().conclude()

    def keep(self) -> None:
        events = [event for event, *_ in self.tried]
        super().keep()
        for event in events:
            self.clock, self.has_begun = event.time, True
            if event.phase == "timed":
                del self.literals[event.time]
                continue
            self.makespan = event.time
            if event.phase:
                self.watch(event, event.phase == "start")

    def watch(self, event: _Event, on: bool) -> None:
        for use in self.reads(_Event(event.step, 0, 0, "over all")):
            numbers = self.watchers.setdefault(use[1:], set())
            (numbers.add if on else numbers.discard)(event.number)

    def total_time(self) -> Any:
        return _from_ticks(self.makespan)
