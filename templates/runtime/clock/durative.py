"""The live run and the timekeeper of a domain with time. They join the modules above."""

from __future__ import annotations

from collections.abc import Sequence

from ..engine.events import _END, _Event
from ..engine.options import _Options
from ..explaining.explanations import _explain
from ..monitoring.effects import _Effects, _places_of, _Spans
from ..monitoring.live import _Failed, _LiveRun
from ..monitoring.open_steps import _Open, _Ticket
from ..monitoring.timekeepers import _Clock
from ..text.json_input import _Json
from ..text.numbers import Number
from ..text.ticks import _Ticks
from ..values.results import Failure
from ..values.steps import Step
from ..values.tables import _Change
from .endings import _next_end, _report_cancel, _report_end
from .future import _future
from .older_steps import _learn_from, _start_as_saved
from .overdue import _first_overdue, _reads_a_late_value, _reliance_on_the_overdue
from .saved_past import _dump_past, _load_past, _times_for
from .stages import _abort, _begin, _commit, _correct_the_late, _do
from .timed_live import _timed, _TimedLiveRun
from .timed_requests import _TimedRequest
from .timing import _clear_of_recent, _ClockReader
from .undoing import _reach_for_a_report, _reliance_on
from .wall_clock import _WallClock


class _DurativeLiveRun(_TimedLiveRun):
    def do(self, ticket: _Ticket) -> Failure | _Failed:
        return _do(self, ticket)

    def begin(self, ticket: _Ticket) -> Failure | _Failed:
        return _begin(self, ticket)

    def commit(self, number: int) -> _Failed:
        return _commit(self, number)

    def abort(self, number: int, *, doubts_motion: bool = True) -> _Failed:
        return _abort(self, number, doubts_motion=doubts_motion)

    def reach_for_a_report(self, time: _Ticks) -> None:
        _reach_for_a_report(self, time)

    def reliance_on_starts(
        self, end: _Event, others: Sequence[_Open]
    ) -> Failure | None:
        for other in others:
            if refusal := _reliance_on(self, end, other):
                return _explain(self.run, refusal, end)
        return None

    def reliance_on_the_late(self, event: _Event, writes: _Spans) -> Failure | None:
        run = self.run
        with self.as_if_none_were_ending():
            refusal = _reliance_on_the_overdue(run, event, _places_of(run, writes))
        if refusal:
            return _explain(run, refusal, event)
        if event.phase == _END and _reads_a_late_value(run, event):
            # An end cannot wait for that step, so it is judged on the time so far.
            moment, failure = self.save(), self.correct_the_late()
            self.go_back(moment)
            return failure
        return None

    def first_overdue(self) -> Failure | None:
        return _first_overdue(self.run)

    def correct_the_late(self) -> Failure | None:
        return _correct_the_late(self)

    def dump_past(self) -> _Json:
        return _dump_past(self)

    def load_past(self, state: _Json) -> None:
        _load_past(self, state)

    def load_start_of_format_2(
        self, ticket: _Ticket, effects: _Effects, saved: _Json
    ) -> None:
        _start_as_saved(self, ticket, effects, saved)

    def load_past_of_format_2(self, earlier: _LiveRun, log: list[_Json]) -> None:
        _learn_from(_timed(earlier), log, self)

    def future(self) -> dict[_Ticks, list[_Change]]:
        return _future(self.run)

    @staticmethod
    def times_for(state: _Json, given: _Options) -> _Options:
        return _times_for(state, given)


class _DurativeTimekeeper(_ClockReader):
    request_class = _TimedRequest

    @staticmethod
    def wall_clock() -> _Clock:
        return _WallClock()

    def reported(self, live: _LiveRun, given: object) -> _Ticks:
        return self.when(live, given).present

    def clear_of_recent(self, live: _LiveRun) -> _Ticks:
        return _clear_of_recent(live, live.present, live.present)

    def next_end(
        self, live: _LiveRun, number: int, time: object
    ) -> tuple[Step, _Event]:
        return _next_end(_timed(live), number, self, time)

    def report_end(self, live: _LiveRun, number: int, time: object) -> Failure | None:
        return _report_end(_timed(live), number, self, time)

    def report_cancel(
        self, live: _LiveRun, number: int, *, undo: bool
    ) -> Failure | None:
        return _report_cancel(_timed(live), number, self.present(live), undo=undo)

    def epoch(self) -> float | None:
        return self.clock.epoch if isinstance(self.clock, _WallClock) else None

    def go_on(self, epoch: object, reached: Number) -> None:
        if isinstance(self.clock, _WallClock):
            self.clock.go_on(epoch, reached)
