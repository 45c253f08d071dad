"""A live run, and what each thing that happens does to it.

Every method works on a draft. The ledger then writes `records` to the trace and makes the
draft final, or else goes back. So that going back is cheap, no field here is ever changed
in place: it is given a new value.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from contextlib import closing as _closing
from contextlib import contextmanager as _contextmanager
from typing import NamedTuple

from ..engine.events import _TIMED, _Event, _Passage
from ..engine.interference import _Footprint, _footprint_of
from ..engine.run import _Run
from ..engine.savepoints import _go_back, _save, _Savepoint
from ..explaining.explanations import _REFUSALS, _explain, _explain_state
from ..explaining.traces import _changes_in, _passage_record
from ..text.json_input import _Json
from ..text.ticks import _from_ticks, _Ticks
from ..values.calls import _Call
from ..values.keys import _text
from ..values.results import Failure
from ..values.tables import _Change, _Place
from .effects import _as_effects, _Doing, _effects_in, _spans_of
from .layers import _Layers
from .open_steps import _ENDING, _STARTING, _Open, _under_way_in
from .scenes import _Scene, _scene_after
from .shadows import _cast_shadows, _Shadows
from .standing import (
    _first_beyond,
    _judged,
    _lapses_of,
    _past_its_instant,
    _reopen,
    _Standing,
)

_Failed = Mapping[str, Failure]  # By the name of the test.


class _Moment(NamedTuple):
    """All that a live run needs to go back to an earlier state."""

    run: _Savepoint
    standing: _Standing
    open: Mapping[int, _Open]
    scenes: tuple[_Scene, ...]
    shadows: tuple[_Shadows, _Shadows]
    records: tuple[_Json, ...]
    news: tuple[Failure | None, Failure | None]


class _LiveRun:
    def __init__(self, run: _Run) -> None:
        self.run, self.domain = run, run.problem._domain
        run.is_live, run.progress.instant_is_open = True, self.domain.is_timed
        self.standing = _Standing()
        self.open: Mapping[int, _Open] = {}
        self.layers = _Layers(run)
        self.scenes: tuple[_Scene, ...] = ()
        # As of the last instant that is over, and as of now.
        self.shadows: tuple[_Shadows, _Shadows] = {}, {}
        self.task: _Json = {}  # Objects, config entries and a goal that came later.
        self.is_traced = False
        self.records: tuple[_Json, ...] = ()
        # What has newly failed in this call: for good, and at the open instant.
        self.news: tuple[Failure | None, Failure | None] = None, None

    def save(self, *, anew: bool = False) -> _Moment:
        run = _save(self.run, anew=anew)
        return _Moment(
            run,
            self.standing,
            self.open,
            self.scenes,
            self.shadows,
            self.records,
            self.news,
        )

    def go_back(self, moment: _Moment) -> None:
        (
            run,
            self.standing,
            self.open,
            self.scenes,
            self.shadows,
            self.records,
            self.news,
        ) = moment
        _go_back(self.run, run)

    @property
    def under_way(self) -> list[_Open]:
        return _under_way_in(self.open)

    @property
    def has_events_pending(self) -> bool:
        """Whether the domain's events have yet to answer what happened at this instant."""
        return bool(self.domain.events) and self.standing.provisional is not None

    def update(self, step: _Open) -> None:
        self.open = {**self.open, step.event.number: step}

    @_contextmanager
    def as_if_none_were_ending(self) -> Iterator[list[int]]:
        """An end may yet be aborted, so its step is still watched. Gives those steps."""
        run = self.run
        ending = {
            number: step.running
            for number, step in self.open.items()
            if step.stage == _ENDING
            and step.running
            and number not in run.progress.running
        }
        for running in ending.values():
            run.open_step(running)
        yield list(ending)
        for number in ending:
            run.close_step(number)

    # Judging the state.

    def judge(
        self,
        event: _Event | None = None,
        *,
        is_final: bool = False,
        is_counted: bool = True,
        is_a_scene: bool = False,
        also_written: Sequence[_Place] = (),
    ) -> _Failed:
        """Judge and keep what was just written. No more can come at a final instant."""
        run, before = self.run, self.standing
        if self.domain.is_timed:
            run.progress.starting = sum(
                x.stage == _STARTING for x in self.open.values()
            )
            if self.open:
                with self.as_if_none_were_ending():
                    if event or is_a_scene:
                        self.keep_a_scene(event, also_written)
                    self.cast_shadows(event)
            else:
                self.shadows = self.shadows[0], {}
        self.standing = after = _judged(run, before, event, is_final=is_final)
        if not is_counted:
            run.tried.clear()
        run.keep()
        if after is not before:
            # What this call has already found stays news, for as long as it is found.
            earlier = () if self.news[1] else before.broken
            self.news = self.news[0], _first_beyond(after.found, earlier)
            if is_final or not self.domain.is_timed:
                self.settle()
        return after.found

    def keep_a_scene(self, event: _Event | None, also: Sequence[_Place]) -> None:
        written = [(w.table.tag, w.key) for w in self.run.journal if w.table.tag]
        if scene := _scene_after(self.layers, event, [*written, *also]):
            self.scenes += (scene._replace(latest=max(self.open)),)

    def cast_shadows(self, event: _Event | None) -> None:
        run, (earlier, latest) = self.run, self.shadows
        if self.layers.stacks or earlier or latest:
            run.books.step = (
                event.position if event else run.progress.steps + run.progress.starting
            )
            run.books.time = run.now()
            self.shadows = earlier, _cast_shadows(self.layers, self.open, earlier)

    def settle(self) -> None:
        """Nothing more comes at this instant, so what was found in it stands."""
        self.standing = self.standing.settled()
        self.news = self.news[0] or self.news[1], None
        self.shadows = self.shadows[1], self.shadows[1]
        if self.open and self.domain.is_timed:
            self.note_lapses()

    def note_lapses(self) -> None:
        with self.as_if_none_were_ending() as ending:
            for step in (self.open[number] for number in ending):
                if not step.lapse and (
                    lapses := _lapses_of(self.run, [step.event.number])
                ):
                    self.update(step._replace(lapse=lapses.popitem()[1]))

    def count_as_breach(self, failure: Failure | None) -> None:
        """For what went wrong once, and so blocks nothing."""
        if failure:
            first = self.standing.first_breach or failure
            self.standing = self.standing._replace(first_breach=first)
            self.news = self.news[0] or failure, self.news[1]

    def aftermath(self) -> _Failed:
        """What the domain's events will break, once this instant is over."""
        if not self.domain.is_continuous:
            return {}
        moment = self.save()
        found = self.flow_to(self.run.progress.clock)
        self.go_back(moment)
        return found

    # Time.

    def reach(self, time: _Ticks) -> None:
        """Get ready for something that happens at this time, which is not past."""
        if self.domain.is_timed:
            self.pass_literals(time)
            self.move_to(time)
            self.reach_the_present()

    def reach_the_present(self) -> None:
        """More happens at this instant, so its state will be judged afresh."""
        if self.standing.provisional:
            _reopen(self.run, self.standing)
            self.run.keep()

    def advance(self, time: _Ticks) -> None:
        self.pass_literals(time)
        if time > self.run.progress.clock and self.domain.is_continuous:
            self.record({"record": "advance"}, self.flow_to(time))
        elif time > self.run.progress.clock:
            self.move_to(time)
            self.record({"record": "advance"}, self.judge())

    def move_to(self, time: _Ticks) -> None:
        run = self.run
        if time > run.progress.clock and self.domain.is_continuous:
            self.flow_to(time)
        elif time > run.progress.clock:
            self.settle()
            self.protect_the_due()
            run.progress.clock = time
        if run.window.footprints:
            run.window.move_to(time)

    def protect_the_due(self) -> None:
        before, self.standing = self.standing, _past_its_instant(
            self.run, self.standing
        )
        if self.standing.found:
            self.news = self.news[0], _first_beyond(self.standing.found, before.broken)
            self.settle()

    def pass_literals(self, time: _Ticks) -> None:
        """Apply the timed literals that are due by a time, an instant at a time."""
        run = self.run
        while (
            run.progress.literals and (due := next(iter(run.progress.literals))) <= time
        ):
            self.move_to(due)
            _reopen(run, self.standing)
            run.window.remember(*self.literal_event(due))
            run.impose(run.progress.literals[due])
            run.progress.literals = run.progress.literals.after(due)
            self.take_in({"record": "literals"})

    def literal_event(self, time: _Ticks) -> tuple[_Event, _Footprint]:
        footprint = _footprint_of(self.run.progress.literals[time])
        return _Event(_Call("timed"), 0, time, _TIMED), footprint

    def clash_with_literals(self, event: _Event) -> Failure | None:
        """As in a plan, a step may not interfere with timed literals just after it."""
        window = self.run.window
        try:
            for time in self.run.progress.literals:
                if not window.are_close(event.time, time):
                    break
                window.keep_two_apart(*self.literal_event(time), event)
        except _REFUSALS as error:
            return _explain(self.run, error, event)
        return None

    def flow_to(self, time: _Ticks) -> _Failed:
        """Let events fire and fluents move. A breach on the way does not stop them.

        Each state on the way is final, as steps at its time lead to another.
        """
        run, found = self.run, dict[str, Failure]()
        if not self.domain.is_continuous:
            return found
        try:
            with _closing(run.passing(time)) as passages:
                for passage in passages:
                    if self.is_traced and passage.kind:
                        self.records += (_passage_record(run, passage),)
                    self.note_in_layers(passage)
                    self.settle()
                    found = {**self.judge(), **found}
                    broken = {name: found[name] for name in self.standing.broken}
                    self.standing = self.standing._replace(broken=broken)
                    self.settle()
        except _REFUSALS as error:
            # The model has no later state, so the world stays as it is until observed.
            found = {"dynamics": _explain_state(run, error)} | found
            run.progress.clock = max(run.progress.clock, time)
            run.keep()
            self.standing = self.standing._replace(found=found, broken=found)
            self.settle()
        return found

    def close_instant(self) -> _Failed:
        """Let the events of the present instant fire, and settle it."""
        found = self.flow_to(self.run.progress.clock)
        self.settle()
        return found

    # Changes from outside any step.

    def observe(self, changes: list[_Change], entry: _Json) -> None:
        observed = [[_text(name, key), value] for name, key, value in changes]
        self.run.observe(changes)
        for change in changes if self.layers.stacks else ():
            self.layers.rule_out(change)
        self.take_in(entry | {"record": "observe", "observed": observed}, is_final=True)
        self.flow_to(self.run.progress.clock)

    def take_in(self, entry: _Json, *, is_final: bool = False) -> None:
        """Judge and record what was just imposed on the world."""
        self.note_in_layers()
        entry = entry | self.changes()
        self.record(entry, self.judge(is_final=is_final, is_a_scene=not is_final))

    def note_in_layers(self, passage: _Passage | None = None) -> None:
        """A motion adds to what is there, and a report or a timed literal replaces it."""
        run, stacks = self.run, self.layers.stacks
        if not stacks:
            return
        spans = _spans_of(run, run.journal)
        if passage and passage.again:
            doing = _Doing(passage.again, list(run.journal))
            self.layers.add(_effects_in(run, spans, doing, stacks))
        else:
            self.layers.add(
                _as_effects(spans, dict.fromkeys(spans, 1 if passage else 0))
            )

    # Records.

    def changes(self) -> _Json:
        return _changes_in(self.run.journal) if self.is_traced else {}

    def record(self, entry: _Json, found: _Failed) -> None:
        if self.is_traced:
            if self.domain.is_timed:
                entry = {"time": _from_ticks(self.run.progress.clock)} | entry
            if failure := next(iter(found.values()), None):
                entry = entry | {"failure": failure.to_json()}
            self.records += ({"record": entry["record"]} | entry,)
