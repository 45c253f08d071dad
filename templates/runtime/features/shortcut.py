"""Running a timed plan without a journal, which is several times faster.

The events and their order are the run's own. Where the run asks the journal what an
event wrote, this goes by what its action could write. If that leaves any doubt, it
gives up, and the plan is run again with the journal.
"""

from __future__ import annotations

from collections.abc import Collection
from typing import NamedTuple

from ..engine.events import _END, _START, _TIMED, _Event, _Running
from ..engine.run import _InDoubt, _Run
from ..readers.binding import _Bound
from ..text.ticks import _from_ticks, _Ticks
from ..values.domain import _Phase
from ..values.refusals import Unmet
from ..values.tables import _Place

# With more open steps or close events than this, the journal's indexes are faster.
_MAX_COMPARED = 64


class _Reach(NamedTuple):
    """What an event reads, and all that it could write."""

    time: _Ticks
    reads: set[_Place]
    writes: set[_Place]


class _Shortcut:
    def __init__(self, run: _Run) -> None:
        self.run = run
        self.world = run.world
        self.close: list[_Reach] = []
        # The running steps of each action, and the ones to judge after this instant.
        self.open: dict[str, dict[int, _Running]] = {}
        self.to_judge: dict[int, _Running] = {}
        # For each phase, by its `writes`: the open steps whose invariant it may touch.
        self.disturbed: dict[str, list[dict[int, _Running]]] = {}
        self.names: dict[str, set[str]] = {}  # The tables in each text.

    def perform_all(self, events: list[_Event]) -> _Event | None:
        """Gives the event at which a condition is false, if it can tell."""
        run = self.run
        for name in {event.call.name for event in events if event.phase == _START}:
            self.open[name] = {}
        for event, following in zip(events, [*events[1:], None]):
            try:
                if event.phase == _TIMED:
                    self.apply_literals(event)
                else:
                    self.apply(event)
            except Unmet:
                # It might have to take others back with it.
                if event.time == run.progress.clock:
                    raise _InDoubt from None
                return event
            run.progress.clock = event.time
            if self.to_judge and (following is None or following.time != event.time):
                self.judge_invariants()
        return None

    def apply(self, event: _Event) -> None:
        run, world, number = self.run, self.world, event.number
        books = run.books
        if event.phase == _END:
            running = self.open[event.call.name].pop(number)
            self.to_judge.pop(number, None)
            bound = running.bound
            phase = bound.action.end or bound.action.start
        else:
            bound = run.problem._bindings[event.call]
            running, phase = _Running(event, bound), bound.action.start
        if event.phase == _START:
            if bound.duration is None or bound.duration < 0:
                raise _InDoubt
            self.open[event.call.name][number] = self.to_judge[number] = running
        books.step = number
        books.duration = (bound.duration or 0) if event.phase else 0
        books.held, books.limits = running.held, running.limits
        if world.spec:
            books.time = _from_ticks(event.time)
        if event.is_crowded:
            self.keep_apart(self.reach(event, phase, bound))
        phase.function(world, *bound.args)
        run.progress.makespan = event.time
        if event.phase != _END:
            run.progress.steps += 1
        if books.notes:
            run.progress.warn(event.call, number, run.take_notes())
        if phase.writes not in self.disturbed:
            self.disturbed[phase.writes] = self.readers_of(self.names_in(phase.writes))
        for steps in self.disturbed[phase.writes]:
            self.to_judge.update(steps)

    def apply_literals(self, event: _Event) -> None:
        progress, self.run.books.step = self.run.progress, 0
        changes = progress.literals[event.time]
        progress.literals = progress.literals.after(event.time)
        if event.is_crowded:
            places = {(change.name, change.key) for change in changes}
            # As reads too, since an assignment does not commute with a sum.
            self.keep_apart(_Reach(event.time, places, places))
        self.run.impose(changes)
        for steps in self.open.values():
            self.to_judge.update(steps)

    def names_in(self, text: str) -> set[str]:
        if text not in self.names:
            patterns = self.run.schemas.mentions.patterns(text)
            self.names[text] = {pattern.name for pattern in patterns}
        return self.names[text]

    def readers_of(self, names: Collection[str]) -> list[dict[int, _Running]]:
        readers = []
        for name, steps in self.open.items():
            invariant = self.run.problem._domain.actions[name].invariant
            if invariant and not self.names_in(invariant.reads).isdisjoint(names):
                readers.append(steps)
        return readers

    def judge_invariants(self) -> None:
        if len(self.to_judge) > _MAX_COMPARED:
            raise _InDoubt
        world, books = self.world, self.run.books
        for running in self.to_judge.values():
            bound = running.bound
            if invariant := bound.action.invariant:
                books.held = running.held
                books.duration = bound.duration or 0
                invariant.function(world, *bound.args)
        self.to_judge.clear()

    def reach(self, event: _Event, phase: _Phase, bound: _Bound) -> _Reach:
        reads = self.run.schemas.reads(phase, bound)
        writes = self.run.schemas.mentions.named(
            phase.writes, bound.action.parameters, bound.args
        )
        if reads.patterns or writes.patterns:
            raise _InDoubt
        return _Reach(event.time, set(reads.places), set(writes.places))

    def keep_apart(self, ours: _Reach) -> None:
        are_close = self.run.window.are_close
        self.close = [each for each in self.close if are_close(each.time, ours.time)]
        if len(self.close) > _MAX_COMPARED:
            raise _InDoubt
        predicates = self.run.problem._domain.predicates
        for theirs in self.close:
            if ours.reads & theirs.writes or ours.writes & theirs.reads:
                raise _InDoubt
            if any(name in predicates for name, _ in ours.writes & theirs.writes):
                raise _InDoubt
        self.close.append(ours)
