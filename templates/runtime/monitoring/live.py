"""A live run: what may happen next, and what each thing that happens does to it.

Every change has an entry, which holds all that is needed to make it again. The entry
goes in the trace, along with what came of it, and in `log` while one is kept.
"""

from __future__ import annotations

from collections.abc import Sequence

from ..engine.events import _END, _START, _TIMED, _Event
from ..engine.interference import _Footprint, _footprint_of
from ..engine.run import _Run
from ..explaining.explanations import _REFUSALS, _explain, _explain_state
from ..explaining.referee import _Referee
from ..explaining.traces import (
    _changes_in,
    _described,
    _passage_record,
    _step_record,
    _Trace,
)
from ..text.json_data import _Json
from ..text.numbers import _from_ticks, _Ticks
from ..values.results import Failure
from ..values.steps import _Call
from ..values.tables import _Change, _text
from .overdue import _reliance_on_the_overdue
from .standing import _judged, _past_its_instant, _reopen, _Standing
from .under_way import _conflict, _effects_of, _take_effect, _UnderWay, _ways_to_finish


class _LiveRun:
    def __init__(self, run: _Run) -> None:
        run.world._instant_is_open = run.problem._domain.is_timed
        self.run = run
        self.standing = _Standing()
        self.under_way: dict[int, _UnderWay] = {}
        self.trial = self.standing  # What it would be if the tried event were kept.
        # Objects, config entries and a goal that the problem did not have.
        self.task: _Json = {}
        # A saved state and the entries since, while a duration may need revising.
        self.base: _Json | None = None
        self.log: list[_Json] = []
        self.trace: _Trace | None = None
        self.unwritten: list[_Json] = []

    def rest(self) -> _Run:
        """The run as committed. The last step tried is taken back only when needed."""
        if self.run.tried or self.run.journal:
            self.run.undo()
        return self.run

    def next_number(self) -> int:
        return max(self.run.last_number, 0, *self.under_way) + 1

    # What may happen.

    def attempt(self, event: _Event, *, recovery: bool) -> Failure | None:
        """Try an event. If it is allowed, it stays in the journal as a tried one."""
        run = self.rest()
        event.is_crowded = run.problem._domain.is_timed  # What comes next is unknown.
        try:
            aftermath = None if recovery else self.aftermath(event)
            failure = self.try_after((), event, recovery) or self.obstacle(event)
            failure = failure or aftermath
            if self.under_way and (run.rules or run.problem._domain.is_timed):
                for done in [*_ways_to_finish(list(self.under_way.values())), ()]:
                    failure = failure or self.try_after(done, event, recovery)
        except BaseException:
            run.undo()
            raise
        if failure:
            run.undo()
        return failure

    def aftermath(self, event: _Event) -> Failure | None:
        """What the domain's events would break, if this set them off."""
        run = self.run
        if not run.problem._domain.events:
            return None
        with run.taken_back():
            try:
                run.apply(event)
            except _REFUSALS:
                return None  # It is refused for its own sake.
            run.keep()
            return _Referee(run).pass_time(run.clock)

    def try_after(
        self, done: Sequence[_UnderWay], event: _Event, recovery: bool
    ) -> Failure | None:
        """Try an event as if these steps had been committed, and judge its state."""
        failure = self.try_together(done, [event], recovery)
        if failure and event.phase == _END and self.run.tried:
            # Its state may be mended by the other ends of the same instant.
            others = self.ends_due_with(event)
            if others and not self.try_together(done, [event, *others], recovery):
                self.try_together(done, [event], recovery)
                return None
        return failure

    def ends_due_with(self, end: _Event) -> list[_Event]:
        return [
            running.start.in_phase(_END, end.time)
            for number, running in sorted(self.run.running.items())
            if running.due == end.time and number not in self.under_way
        ]

    def try_together(
        self, done: Sequence[_UnderWay], events: list[_Event], recovery: bool
    ) -> Failure | None:
        run = self.rest()
        before = self.standing_at(events[0].time, settle=recovery)
        if before.broken and not (recovery or before.was_clean):
            return before.breach
        for step in done:
            _take_effect(run, step)
        for event in events:
            try:
                run.apply(event)
            except _REFUSALS as error:
                return _explain(run, error, event)
        self.trial = _judged(run, before, events[0])
        if recovery:
            return self.trial.news_since(before)
        return next(iter(self.trial.found.values()), None)

    def standing_at(self, time: _Ticks, *, settle: bool = False) -> _Standing:
        """The standing from which something that happens at this time is judged."""
        if time > self.run.clock:
            return _past_its_instant(self.run, self.standing)
        if settle:
            return self.standing.settled()
        _reopen(self.run, self.standing)
        return self.standing

    def obstacle(self, event: _Event) -> Failure | None:
        """What else stands in the way of a tried event that is sound in itself."""
        run = self.run
        try:
            for other in self.under_way.values():
                if refusal := _conflict(run, event, other):
                    raise refusal
            if run.running and (refusal := _reliance_on_the_overdue(run, event)):
                raise refusal
            for time in run.literals:
                if not run.window.are_close(event.time, time):
                    break
                self.keep_clear_of_literals(event, time)
        except _REFUSALS as error:
            return _explain(run, error, event)
        return None

    def keep_clear_of_literals(self, event: _Event, time: _Ticks) -> None:
        """As in a plan, a step may not interfere with timed literals just after it."""
        literals, footprint = self.literal_event(time)
        self.run.window.keep_two_apart(literals, footprint, event)

    def literal_event(self, time: _Ticks) -> tuple[_Event, _Footprint]:
        footprint = _footprint_of(self.run.literals[time])
        return _Event(_Call("timed"), 0, time, _TIMED), footprint

    # What happens to steps. If the trace cannot be written, nothing changes.

    def do(self, event: _Event, *, recovery: bool) -> None:
        """Keep the event that was just tried."""
        if self.trace or self.base:
            entry = self.entry_for("step", event, recovery)
            self.note(entry, _step_record(self.run, event) | self.news(self.trial))
        self.keep(self.trial)
        self.flow_to(self.run.clock)

    def begin(self, event: _Event, *, recovery: bool) -> None:
        """Put the event that was just tried under way."""
        running = self.run.running.get(event.number)
        step = _UnderWay(event, _effects_of(self.run, event), running)
        self.rest()
        if self.trace or self.base:
            self.note(self.entry_for("begin", event, recovery), {})
        self.under_way[event.number] = step
        self.move_clock(event.time)

    def land(self, number: int) -> Failure | None:
        """Commit a step under way, and give a rule that is broken after it."""
        run, step = self.rest(), self.under_way[number]
        before = self.standing_at(run.clock)
        _take_effect(run, step)
        after = _judged(run, before, step.event)
        if self.trace or self.base:
            entry = {"record": "step", "step": number, "begun": True}
            self.note(entry, _step_record(run, step.event) | self.news(after))
        if run.problem._domain.is_timed:
            run.remember_as_recent(step.event)
        del self.under_way[number]
        self.keep(after)
        self.flow_to(run.clock)
        return self.standing.breach or after.news_since(before)

    def drop(self, number: int) -> None:
        """Abort a step under way."""
        described = _described(self.rest(), self.under_way[number].event)
        self.note({"record": "abort", "step": number}, described)
        del self.under_way[number]

    # What happens to the world. It counts even if the trace cannot be written yet.

    def pass_literals(self, time: _Ticks) -> None:
        """Apply the timed literals that are due by a time, an instant at a time."""
        while self.run.literals and (due := next(iter(self.run.literals))) <= time:
            self.flow_to(due)
            run, before = self.rest(), self.standing_at(due)
            event, footprint = self.literal_event(due)
            run.clock = due
            run.window.remember(event, footprint)
            run.impose(run.literals.pop(due))
            self.review(before, {"record": "literals"})

    def advance(self, time: _Ticks) -> None:
        self.pass_literals(time)
        if time > self.rest().clock:
            self.move_clock(time)
            self.report({"record": "advance"}, self.news(self.standing))

    def move_clock(self, time: _Ticks) -> None:
        self.flow_to(time)
        if time > self.run.clock:
            before = self.standing_at(time)
            self.run.clock = time
            self.keep(_judged(self.run, before, None))

    def flow_to(self, time: _Ticks) -> None:
        """Let fluents move and events fire. A breach on the way does not stop them."""
        run, found = self.run, dict[str, Failure]()
        if not run.problem._domain.is_continuous:
            return
        starts = [
            each for each in self.under_way.values() if each.event.phase == _START
        ]
        begun = [each.running for each in starts if each.running]
        try:
            for passage in self.rest().passing(time, begun):
                if self.trace and passage.kind:
                    self.unwritten.append(_passage_record(run, passage))
                after = _judged(run, self.standing.settled(), None)
                found = {**after.found, **found}
                broken = {name: found[name] for name in after.broken}
                self.keep(after._replace(found=found, broken=broken))
        except _REFUSALS as error:
            # The model has no later state, so the world stays as it is until observed.
            found = {"dynamics": _explain_state(run, error)} | found
            run.clock = max(run.clock, time)
            self.keep(self.standing._replace(found=found, broken=found).settled())

    def observe(self, changes: list[_Change]) -> Failure | None:
        """Correct the world, and give a rule that is broken after it."""
        observed = [[_text(name, key), value] for name, key, value in changes]
        before = self.standing.settled()
        self.rest().observe(changes)
        return self.review(
            before, {"record": "observe", "observed": observed}, is_final=True
        )

    def cancel(self, number: int) -> Failure | None:
        self.rest().close_step(number)
        self.under_way.pop(number, None)
        entry = {"record": "cancel", "step": number}
        return self.review(self.standing.settled(), entry, is_final=True)

    def review(
        self, before: _Standing, entry: _Json, *, is_final: bool = False
    ) -> Failure | None:
        """Judge and record what was just imposed on the world."""
        after = _judged(self.run, before, None, is_final=is_final)
        outcome = _changes_in(self.run.journal) if self.trace else {}
        self.keep(after.settled() if is_final else after)
        self.report(entry, outcome | self.news(after))
        self.flow_to(self.run.clock)
        return self.standing.breach or after.news_since(before)

    def keep(self, standing: _Standing) -> None:
        self.run.keep()
        if standing.provisional is None and standing is not self.standing:
            standing = standing.settled()  # Without a clock, each state is an instant.
        self.standing = standing

    # Records.

    def entry_for(self, kind: str, event: _Event, recovery: bool) -> _Json:
        entry = {"record": kind, **_described(self.run, event)}
        return entry | {"recovery": True} if recovery else entry

    def news(self, standing: _Standing) -> _Json:
        failure = next(iter(standing.found.values()), None)
        return {"failure": failure.to_json()} if failure else {}

    def note(self, entry: _Json, outcome: _Json) -> None:
        """Record a change that is about to be made."""
        self.write(entry | outcome)
        if self.base:
            self.log.append(entry)

    def report(self, entry: _Json, outcome: _Json) -> None:
        """Record a change that has been made. If that fails, the next write has it."""
        if self.run.problem._domain.is_timed:
            entry = entry | {"time": _from_ticks(self.run.clock)}
        if self.base:
            self.log.append(entry)
        if self.trace:
            self.unwritten.append(entry | outcome)

    def write(self, *records: _Json) -> None:
        if self.trace and (records or self.unwritten):
            self.trace.write(*self.unwritten, *records)
            self.unwritten.clear()
