"""The times of a live run: those that a host gives, and those read from its clock."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress

from ..engine.events import _Event, _Running
from ..explaining.explanations import _REFUSALS
from ..text.errors import InputError
from ..text.json_data import _show
from ..text.numbers import (
    Number,
    _from_ticks,
    _require_number,
    _settled,
    _Ticks,
    _to_ticks,
)
from .live import _LiveRun

_Clock = Callable[[], Number | float]


def _reading_of(clock: _Clock) -> _Ticks:
    return round(_to_ticks(_require_number(clock(), "clock")))


def _reported_time(live: _LiveRun, time: object, clock: _Clock | None) -> _Ticks:
    """The time that was given, or else the clock's. It may be past."""
    if not live.domain.is_timed:
        raise InputError("time: this domain has no durative actions, and no clock")
    if time is None and clock:
        return max(_reading_of(clock), live.run.clock)
    return _to_ticks(_require_number(time, "time"))


def _time_of_end(
    live: _LiveRun, running: _Running, time: object, clock: _Clock | None
) -> _Ticks:
    """A step that was stamped ahead of the clock does not fall short for that."""
    start = running.start
    if time is not None or not clock:
        return _reported_time(live, time, clock)
    now, lead = _reading_of(clock), (
        0 if start.clocked is None else start.time - start.clocked
    )
    return max(now, min(now + lead, running.due))


def _present(live: _LiveRun, clock: _Clock | None) -> _Ticks:
    return _reported_time(live, None, clock) if clock else live.run.clock


def _require_not_past(live: _LiveRun, time: _Ticks) -> _Ticks:
    if time < live.run.clock:
        raise InputError(f"time: it is already {_show(_from_ticks(live.run.clock))}")
    return time


def _clear_of_recent(live: _LiveRun, time: _Ticks) -> _Ticks:
    """The first time from this one on that is not too close to an earlier event."""
    window = live.run.window
    latest = next(reversed(window.footprints), None)
    return max(time, latest.time + (window.margin or 1)) if latest else time


def _fixed_length(live: _LiveRun, start: _Event) -> _Ticks | None:
    """The duration that the domain gives a step, if it gives just one.

    If the start fails before it gets that far, any duration will do to explain why.
    """
    run, moment = live.run, live.save()
    world, spec = run.world, run.world.spec
    trial = _Event(start.call._replace(length=0), start.number, start.time, start.phase)
    length: _Ticks | None = 0
    live.reach(start.time)
    world._may_refuse, world.spec, world._limits = False, None, []
    with suppress(*_REFUSALS):
        run.apply(trial)
        length = None
    world._may_refuse, world.spec = True, spec
    for relation, bound in world._limits:
        if relation == "=":
            length = _to_ticks(_settled(bound))
    live.go_back(moment)
    return length
