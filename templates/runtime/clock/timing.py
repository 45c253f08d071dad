"""The times of a live run: those that a host gives, and those read from its clock."""

from __future__ import annotations

from typing import NamedTuple

from ..engine.events import _END, _Event, _Running
from ..monitoring.live import _LiveRun
from ..monitoring.timekeepers import _Clock, _Timekeeper
from ..text.inexact import _settled
from ..text.numerals import _require_number
from ..text.ticks import _Ticks, _to_ticks
from .replays import _limits_set_by

_MAX_LEAD = 100  # How many times epsilon a stamp may be ahead of the clock.


def _most_lead(live: _LiveRun) -> _Ticks:
    return _MAX_LEAD * (live.run.window.margin or 1)


class _When(NamedTuple):
    """The times of one call."""

    happened: _Ticks  # What it reports.
    present: _Ticks  # From which that counts. It is never past.
    reading: _Ticks | None  # The clock's, if there is one.


class _ClockReader(_Timekeeper):
    """Says what the time is. If there is a clock, no time that a host gives moves it."""

    def __init__(self, clock: _Clock | None) -> None:
        super().__init__(clock)
        self.clock = clock

    def read(self, live: _LiveRun) -> _Ticks | None:
        """It is never less than an earlier one, such as those before a restart."""
        if not self.clock:
            return None
        reading = round(_to_ticks(_require_number(self.clock(), "clock")))
        self.highest = max(self.highest, reading)
        return max(self.highest, live.present - _most_lead(live))

    def when(self, live: _LiveRun, given: object) -> _When:
        reading = self.read(live)
        if reading is not None and given is None:
            time = reading
        else:
            time = _to_ticks(_require_number(given, "time"))
        latest = time if reading is None else reading
        return _When(min(time, latest), max(latest, live.present), reading)

    def when_ended(self, live: _LiveRun, running: _Running, given: object) -> _When:
        """A step that was stamped ahead of the clock does not fall short for that."""
        (time, present, reading), start = self.when(live, given), running.start
        if reading is not None and start.clocked is not None:
            lead, books = start.time - start.clocked, live.run.books
            gap, duration = live.run.window.margin, running.bound.duration or 0
            is_far_ahead = 2 * lead > _most_lead(live)
            if is_far_ahead and books.tolerance.allows(books.epsilon, duration):
                lead -= gap  # Or steps that follow at once would use up the lead.
            time += lead
            time = present if _passes_a_literal(live, present, time) else time
        return _When(time, max(time, present), reading)


def _passes_a_literal(live: _LiveRun, time: _Ticks, later: _Ticks) -> bool:
    return next(
        (due <= later for due in live.run.progress.literals if due > time), False
    )


def _clear_of_recent(live: _LiveRun, time: _Ticks, reading: _Ticks) -> _Ticks:
    """The first time from this one on that is not too close to an earlier event.

    It stays as it is if that is far from the clock's reading, or past a timed literal.
    """
    run, gap = live.run, live.run.window.margin or 1
    latest = next(reversed(run.window.footprints), None)
    later = max(time, latest.time + gap) if latest else time
    is_too_far = later - reading > _most_lead(live)
    return time if is_too_far or _passes_a_literal(live, time, later) else later


def _fixed_length(live: _LiveRun, start: _Event) -> _Ticks | None:
    """The duration that the domain gives a step, if it gives just one.

    If the start fails before it gets that far, any duration will do to explain why.
    """
    run, moment = live.run, live.save()
    unit = _to_ticks(1)  # Not 0, as an effect may divide by it.
    trial = _Event(
        start.call._replace(length=unit), start.number, start.time, start.phase
    )
    live.reach(start.time)
    limits = _limits_set_by(run, trial)
    length = None if start.number in run.progress.running else unit
    if length is None and all(relation != "=" for relation, _ in limits):
        limits = _limits_set_by(run, trial.in_phase(_END, start.time + unit))
    fixed = [_to_ticks(_settled(bound)) for how, bound in limits if how == "="]
    live.go_back(moment)
    return fixed[0] if fixed else length
