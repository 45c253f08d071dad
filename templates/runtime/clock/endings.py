"""How a durative step comes to its end: by a request, a report, or being cancelled."""

from __future__ import annotations

from ..engine.events import _END, _Event, _Running
from ..explaining.explanations import _explain
from ..monitoring.judge import _answer
from ..monitoring.open_steps import _ENDING, _not_running
from ..monitoring.reports import _report_outcome
from ..text.errors import InputError
from ..text.numbers import _exact
from ..text.showing import _show
from ..text.ticks import _from_ticks, _Ticks
from ..values.refusals import _Refusal
from ..values.results import Failure
from ..values.steps import Step
from .stages import _cancel, _ended
from .timed_live import _TimedLiveRun
from .timing import _clear_of_recent, _ClockReader
from .undoing import _reach_for_a_report


def _durative(live: _TimedLiveRun, number: int) -> _Running:
    is_a_number = type(number) is not bool and _exact(number) is not None
    step = live.open.get(number) if is_a_number else None
    if step is None or step.running is None:
        raise _not_running(number)
    return step.running


def _report_cancel(
    live: _TimedLiveRun, number: int, now: _Ticks, *, undo: bool
) -> Failure | None:
    _durative(live, number)
    if undo and live.open[number].layered is None:
        cause = "it was saved by an earlier release, which kept too little"
        raise InputError(f"step {number} cannot be undone: {cause}")
    if live.open[number].stage == _ENDING:
        live.advance(now)
        live.abort(number)
    _reach_for_a_report(live, now)
    _cancel(live, number, undo=undo)
    return _answer(live)


def _report_end(
    live: _TimedLiveRun, number: int, keeper: _ClockReader, time: object
) -> Failure | None:
    """A late end counts from now, but its duration is what it really was."""
    running, step = _durative(live, number), live.open[number]
    happened, now, reading = keeper.when_ended(live, running, time)
    if step.stage == _ENDING:
        is_ahead = time is None and happened < step.event.time  # Of the clock.
        if is_ahead or happened == step.event.time:
            return _report_outcome(live, number, now, is_done=True)
        live.advance(now)
        live.abort(number)  # It really ended at another time.
    moment = live.save()
    later = now if reading is None else _clear_of_recent(live, now, reading)
    end, failure = _end_at(live, running, now, happened)
    if later > now and failure and failure.kind == "mutex":
        live.go_back(moment)
        end, failure = _end_at(live, running, later, happened)
    return failure or _answer(live, end)


def _end_at(
    live: _TimedLiveRun, running: _Running, time: _Ticks, happened: _Ticks
) -> tuple[_Event, Failure | None]:
    """A step's rates have counted until now, so if it has any, so does its duration."""
    start, ticket = running.start, live.open[running.start.number].ticket
    end, objection = start.in_phase(_END, time), None
    if max(happened, start.time) < time and not running.bound.action.flow:
        end.happened = max(happened, start.time)
    live.reach(time)
    if happened < (start.time if start.clocked is None else start.clocked):
        cause = f"it is reported to have ended at {_show(_from_ticks(happened))}"
        refusal = _Refusal("duration", f"{cause}, before it started")
        objection = _explain(live.run, refusal, end)
    return end, _ended(live, ticket._replace(event=end, recovery=False), objection)


def _next_end(
    live: _TimedLiveRun, number: int, keeper: _ClockReader, time: object
) -> tuple[Step, _Event]:
    """A running step and its end: at the clock's time if there is one, or at this one."""
    running = _durative(live, number)
    if live.open[number].stage == _ENDING:
        raise InputError(f"the end of step {number} is already under way")
    start = running.start
    when = keeper.when_ended(live, running, None if keeper.clock else time)
    end = start.in_phase(_END, when.present if keeper.clock else when.happened)
    end.clocked = when.reading
    return start.call.as_step(start.time), end
