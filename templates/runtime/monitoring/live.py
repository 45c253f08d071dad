"""A live run, and what each thing that happens does to it.

Every method works on a draft. The ledger then writes `records` to the trace and makes the
draft final, or else goes back. So that going back is cheap, no field here is ever changed
in place: it is given a new value.
"""

from __future__ import annotations

from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import contextmanager as _contextmanager
from typing import Any, NamedTuple, cast

from ..engine.events import _Event
from ..engine.options import _Options
from ..engine.run import _Run
from ..engine.savepoints import _go_back, _save, _Savepoint
from ..explaining.explanations import _REFUSALS, _explain
from ..explaining.traces import _changes_in, _described, _step_record
from ..text.json_input import _Json
from ..text.ticks import _from_ticks, _Ticks
from ..values.keys import _text
from ..values.results import Failure
from ..values.tables import _Change
from .effects import _carry_out, _Effects, _effects_of, _Spans, _spans_of
from .open_steps import _ENDING, _UNDER_WAY, _Open, _Ticket, _under_way_in
from .standing import _first_beyond, _judged, _Standing

_Failed = Mapping[str, Failure]  # By the name of the test.


class _Moment(NamedTuple):
    """All that a live run needs to go back to an earlier state."""

    run: _Savepoint
    fields: Mapping[str, Any]  # Every one of the live run's own.

    @property
    def standing(self) -> _Standing:
        return cast("_Standing", self.fields["standing"])

    @property
    def open(self) -> Mapping[int, _Open]:
        return cast("Mapping[int, _Open]", self.fields["open"])


class _LiveRun:
    """This one has only plain steps. See `_DurativeLiveRun` for a domain with time."""

    def __init__(self, run: _Run) -> None:
        self.run, self.domain = run, run.problem._domain
        run.is_live, run.progress.instant_is_open = True, self.domain.is_timed
        self.standing = _Standing()
        self.open: Mapping[int, _Open] = {}
        self.task: _Json = {}  # Objects, config entries and a goal that came later.
        self.is_traced = False
        self.records: tuple[_Json, ...] = ()
        # What has newly failed in this call: for good, and at the open instant.
        self.news: tuple[Failure | None, Failure | None] = None, None

    def save(self, *, anew: bool = False) -> _Moment:
        return _Moment(_save(self.run, anew=anew), vars(self).copy())

    def go_back(self, moment: _Moment) -> None:
        vars(self).update(moment.fields)
        _go_back(self.run, moment.run)

    @property
    def present(self) -> _Ticks:
        return self.run.progress.clock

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
    ) -> _Failed:
        """Judge and keep what was just written. No more can come at a final instant."""
        run, before = self.run, self.standing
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

    def settle(self) -> None:
        """Nothing more comes at this instant, so what was found in it stands."""
        self.standing = self.standing.settled()
        self.news = self.news[0] or self.news[1], None

    def close_instant(self) -> _Failed:
        """Let the events of the present instant fire, and settle it."""
        found = self.flow_to(self.present)
        self.settle()
        return found

    def aftermath(self) -> _Failed:
        """What the domain's events will break, once this instant is over."""
        if not self.domain.is_continuous:
            return {}
        moment = self.save()
        found = self.flow_to(self.present)
        self.go_back(moment)
        return found

    # Taking a step from one stage to the next, by the table in `open_steps`.

    def do(self, ticket: _Ticket) -> Failure | _Failed:
        """Begin and commit at once. Gives why it cannot be done, or else what it breaks."""
        return self.apply(ticket.event) or self.take_as_done(ticket)

    def begin(self, ticket: _Ticket) -> Failure | _Failed:
        moment = self.save()
        if failure := self.apply(ticket.event):
            return failure
        step = self.with_its_effects(_Open(_UNDER_WAY, ticket, {}))
        self.go_back(moment)
        self.update(step)
        return self.record_begin(ticket, {})

    def commit(self, number: int) -> _Failed:
        ticket = self.carry_out(self.open[number])
        self.close(number)
        ticket.event.position = self.run.progress.steps + 1
        return self.take_as_committed(ticket, {})

    def abort(self, number: int, *, doubts_motion: bool = True) -> _Failed:
        self.record(self.abort_entry(self.close(number).event), {})
        return {}

    def apply(self, event: _Event) -> Failure | None:
        """An event's own checks and its effects, which are left in the journal."""
        try:
            self.perform(event)
        except _REFUSALS as error:
            return _explain(self.run, error, event)
        return None

    def perform(self, event: _Event) -> None:
        self.run.apply(event)

    def with_its_effects(self, step: _Open) -> _Open:
        """For a step whose event was just applied."""
        effects = _effects_of(self.run, step.event)
        writes = list({**_spans_of(self.run, self.run.journal), **effects})
        return step._replace(effects=effects, writes=writes)

    def carry_out(self, step: _Open) -> _Ticket:
        """The event of the ticket is a copy, since this may be only a draft."""
        event, first_write = step.event.copy(), len(self.run.journal)
        _carry_out(self.run, step.effects)
        event.writes = self.run.journal[first_write:]
        return step.ticket._replace(event=event)

    def close(self, number: int) -> _Open:
        others = dict(self.open)
        step, self.open = others.pop(number), others
        return step

    def take_as_done(self, ticket: _Ticket) -> _Failed:
        entry, found = self.entry("step", ticket), self.judge(ticket.event)
        self.record(entry, found)
        return found

    def take_as_committed(self, ticket: _Ticket, found: _Failed) -> _Failed:
        self.run.tried.append(ticket.event)
        entry = self.entry("step", ticket) | {"begun": True}
        found = {**found, **self.judge(ticket.event)}
        self.record(entry, found)
        return found

    # Changes from outside any step.

    def observe(self, changes: list[_Change], entry: _Json) -> None:
        observed = [[_text(name, key), value] for name, key, value in changes]
        self.impose_what_was_seen(changes)
        entry = entry | {"record": "observe", "observed": observed} | self.changes()
        self.record(entry, self.judge(is_final=True))
        self.flow_to(self.present)

    def impose_what_was_seen(self, changes: list[_Change]) -> None:
        self.run.observe(changes)

    # Records.

    def changes(self) -> _Json:
        return _changes_in(self.run.journal) if self.is_traced else {}

    def entry(self, kind: str, ticket: _Ticket) -> _Json:
        """The record of an event that was just applied."""
        if not self.is_traced:
            return {}
        entry = _step_record(self.run, ticket.event) | {"record": kind}
        return entry | {"recovery": True} if ticket.recovery else entry

    def abort_entry(self, event: _Event) -> _Json:
        if not self.is_traced:
            return {}
        return {"record": "abort"} | _described(self.run, event) | self.changes()

    def record_begin(self, ticket: _Ticket, found: _Failed) -> _Failed:
        if self.is_traced:
            entry = {"record": "begin"} | _described(self.run, ticket.event)
            self.record(entry | {"recovery": True} if ticket.recovery else entry, found)
        return found

    def record(self, entry: _Json, found: _Failed) -> None:
        if self.is_traced:
            if self.domain.is_timed:
                entry = {"time": _from_ticks(self.present)} | entry
            if failure := next(iter(found.values()), None):
                entry = entry | {"failure": failure.to_json()}
            self.records += ({"record": entry["record"]} | entry,)

    # The rest is what only time gives anything to do. First, its passing.

    def reach(self, time: _Ticks) -> None:
        """Get ready for something that happens at this time, which is not past."""

    def reach_the_present(self) -> None:
        """More happens at this instant, so its state will be judged afresh."""

    def reach_for_a_report(self, time: _Ticks) -> None:
        """The same for a report, which comes after all else at its time."""
        self.close_instant()

    def advance(self, time: _Ticks) -> None:
        """Go on to a time at which nothing else happens."""

    def pass_literals(self, time: _Ticks) -> None:
        """Apply the timed literals that are due by a time."""

    def flow_to(self, time: _Ticks) -> _Failed:
        """Let events fire and fluents move. Gives what breaks on the way."""
        return {}

    def protect_the_due(self) -> None:
        """Judge the steps that were due in an instant which is now over."""

    # What durative steps and timed literals have against a step, or against the run.

    def clash_with_literals(self, event: _Event) -> Failure | None:
        return None

    def reliance_on_starts(
        self, end: _Event, others: Sequence[_Open]
    ) -> Failure | None:
        return None

    def reliance_on_the_late(self, event: _Event, writes: _Spans) -> Failure | None:
        return None

    def first_overdue(self) -> Failure | None:
        return None

    def correct_the_late(self) -> Failure | None:
        """For a draft: take each step that is past its time as having lasted until now."""
        return None

    # What is kept so that a start can be taken back, or its duration corrected.

    def has_scenes_of(self, number: int) -> bool:
        """Whether any judgement has rested on this step's duration."""
        return False

    def has_shadows(self) -> bool:
        """Whether any rule is being judged without some start as well."""
        return False

    def gist_of_shadows(self) -> object:
        return None

    def dump_past(self) -> _Json:
        return {"layers": [], "scenes": [], "shadows": [[], []]}

    def load_past(self, state: _Json) -> None:
        """The inverse of `dump_past`."""

    def note_new_objects(self, names: Collection[str]) -> None:
        """Earlier judgements were made without them."""

    def load_start_of_format_2(
        self, ticket: _Ticket, effects: _Effects, saved: _Json
    ) -> None:
        """It was under way, and has not had its effects."""

    def load_past_of_format_2(self, earlier: _LiveRun, log: list[_Json]) -> None:
        """From an earlier state, and all that came after it."""

    def future(self) -> dict[_Ticks, list[_Change]]:
        """The changes that are sure to come, by their times."""
        return {}

    @staticmethod
    def times_for(state: _Json, given: _Options) -> _Options:
        """With the epsilon and tolerance of a saved state, unless those given conflict."""
        return given
