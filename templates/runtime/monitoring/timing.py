"""The times of a live run: those that a host gives, and those read from its clock."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from itertools import islice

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
_MAX_LEAD = 100  # How many times epsilon a stamp may be ahead of the clock.


class _Ticker:
    """Reads a host's clock. A reading is never less than an earlier one."""

    def __init__(self, clock: _Clock) -> None:
        self.clock = clock
        self.highest: _Ticks = 0

    def read(self) -> _Ticks:
        reading = round(_to_ticks(_require_number(self.clock(), "clock")))
        self.highest = max(self.highest, reading)
        return self.highest


def _reported_time(live: _LiveRun, time: object, clock: _Ticker | None) -> _Ticks:
    """The time that was given, or else the clock's. It may be past."""
    if not live.domain.is_timed:
        raise InputError("time: this domain has no durative actions, and no clock")
    if time is None and clock:
        return max(clock.read(), live.run.clock)
    return _to_ticks(_require_number(time, "time"))


def _time_of_end(
    live: _LiveRun, running: _Running, time: object, clock: _Ticker | None
) -> _Ticks:
    """A step that was stamped ahead of the clock does not fall short for that."""
    start = running.start
    if time is not None or not clock:
        return _reported_time(live, time, clock)
    now, lead = clock.read(), (
        0 if start.clocked is None else start.time - start.clocked
    )
    world = live.run.world
    if world._tolerance.allows(world.epsilon, running.bound.duration or 0):
        lead -= live.run.window.margin  # So that the lead does not grow with each step.
    return max(now, min(now + lead, running.due))


def _present(live: _LiveRun, clock: _Ticker | None) -> _Ticks:
    return _reported_time(live, None, clock) if clock else live.run.clock


def _require_not_past(live: _LiveRun, time: _Ticks) -> _Ticks:
    if time < live.run.clock:
        raise InputError(f"time: it is already {_show(_from_ticks(live.run.clock))}")
    return time


def _clear_of_recent(live: _LiveRun, time: _Ticks, reading: _Ticks) -> _Ticks:
    """The first time from this one on that is not too close to an earlier event.

    It stays as it is if that is far from the clock's reading, or past a timed literal.
    """
    run, gap = live.run, live.run.window.margin or 1
    latest = next(reversed(run.window.footprints), None)
    later = max(time, latest.time + gap) if latest else time
    passes_a_literal = any(time < due <= later for due in islice(run.literals, 1))
    return time if passes_a_literal or later - reading > _MAX_LEAD * gap else later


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
