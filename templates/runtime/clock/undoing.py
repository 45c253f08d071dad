"""Taking a start back, and what has gone by it in a way that cannot be taken back."""

from __future__ import annotations

from ..engine.events import _Event
from ..engine.patterns import _Named
from ..engine.run import _Run
from ..explaining.explanations import _explain
from ..monitoring.effects import _places_of
from ..monitoring.open_steps import _STARTING, _conflict, _named_by_laws, _Open
from ..monitoring.standing import _reopen
from ..text.ticks import _Ticks
from ..values.refusals import _Refusal
from ..values.results import Failure
from .scenes import _outdated_by
from .shadows import _starts_behind, _step_into, _tests_that_read
from .timed_live import _TimedLiveRun


def _as_found(live: _TimedLiveRun, failure: Failure | None) -> dict[str, Failure]:
    live.count_as_breach(failure)
    return {"its own checks": failure} if failure else {}


def _undo(live: _TimedLiveRun, step: _Open) -> dict[str, Failure]:
    """Take back a start. Gives what would have broken by now without it."""
    run, number, standing = live.run, step.event.number, live.standing
    live.layers.take_back(number, step.layered or ())
    _reopen(run, standing)
    tests = _tests_that_read(number, *live.shadows)
    with live.as_if_none_were_ending():
        earlier, found = _step_into(run, live.shadows[0], number)
    earlier = {name: earlier[name] for name in earlier if name != f"step {number}"}
    live.shadows = earlier, earlier
    live.scenes = _outdated_by(live.scenes, number, tests)
    if tests and run.agenda:
        run.agenda.wake_all()
    live.standing = standing._replace(provisional=standing.provisional and [])
    live.count_as_breach(next(iter(found.values()), None))
    return found


def _doubt_what_followed(
    live: _TimedLiveRun, step: _Open, *, is_start: bool
) -> dict[str, Failure]:
    """Time has passed on a start or an end that was not done. What moved, stays."""
    if not (step.running and live.domain.is_continuous):
        return {}
    live.run.doubt_the_motion_of(step.running)
    return _as_found(live, _doubt_of_the_laws(live.run, step)) if is_start else {}


def _doubt_of_the_laws(run: _Run, step: _Open) -> Failure | None:
    written = _Named(_places_of(run, step.layered or ()), [])
    if not (
        step.running and _named_by_laws(run).overlaps(written, run.problem.objects)
    ):
        return None
    cause = "it is taken back, but rates or events may have gone by what it wrote"
    return _explain(run, _Refusal("dynamics", cause), step.running.start)


def _reach_for_a_report(live: _TimedLiveRun, time: _Ticks) -> None:
    """A report comes after all else at its time, the events of starts under way too."""
    live.pass_literals(time)
    live.move_to(time)
    live.close_instant()
    for step in live.under_way if live.domain.events else ():
        if step.stage == _STARTING and not step.lapse:
            live.update(step._replace(lapse=_doubt_of_the_laws(live.run, step)))


def _reliance_on(live: _TimedLiveRun, end: _Event, step: _Open) -> _Refusal | None:
    """Why an end's effects would be others, if this start were aborted."""
    running, number = live.open[end.number].running, step.event.number
    behind = _starts_behind(running, live.shadows[0]) if running else ()
    starting = {n for n, each in live.open.items() if each.stage == _STARTING}
    if any(number in starts and starts <= starting for starts in behind):
        cause = (
            f"{step.event} is under way, and bears on an effect's `over all` condition"
        )
        return _Refusal("mutex", cause, {"under way": number})
    return None


def _note_reliance(live: _TimedLiveRun, end: _Event) -> None:
    """A reported end cannot wait for a start under way. So that start cannot be aborted."""
    for step in live.under_way:
        if step.stage != _STARTING or step.lapse:
            continue
        refusal = _conflict(live.run, end, {}, [step]) or _reliance_on(live, end, step)
        if refusal:
            failure = _explain(live.run, refusal, end)
            message = f"{failure.message} (that start was then aborted)"
            live.update(step._replace(lapse=failure._replace(message=message)))
