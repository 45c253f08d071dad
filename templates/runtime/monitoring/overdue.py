"""Running steps that should have ended by now.

Nobody knows whether such a step's end has happened. So nothing may rely on what that
end could change.
"""

from __future__ import annotations

from ..engine.events import _END, _Event, _Running
from ..engine.patterns import _Named
from ..engine.run import _Run
from ..explaining.explanations import _explain
from ..text.json_data import _show
from ..text.numbers import _from_ticks, _Ticks
from ..values.refusals import _Refusal
from ..values.results import Failure
from .under_way import _effects_of, _reads_of, _written_by


def _cannot_end_validly(run: _Run, running: _Running, time: _Ticks) -> bool:
    elapsed = _from_ticks(time - running.start.time)
    return any(
        relation != ">=" and not run.world._tolerance.allows(elapsed - bound, bound)
        for relation, bound in running.limits
    )


def _is_overdue(run: _Run, running: _Running, time: _Ticks) -> bool:
    if time <= running.due:
        return False
    lateness, announced = _from_ticks(time - running.due), running.bound.duration or 0
    is_late = not run.world._tolerance.allows(lateness, announced)
    return is_late or _cannot_end_validly(run, running, time)


def _lateness(running: _Running) -> _Refusal:
    due = _from_ticks(running.due)
    step = f"step {running.start.number} {running.start.call}"
    cause = f"{step} is overdue: it was to end at {_show(due)}; end it or cancel it"
    return _Refusal("duration", cause, {"overdue": running.start.number, "due": due})


def _first_overdue(run: _Run) -> Failure | None:
    for _, running in sorted(run.running.items()):
        if _is_overdue(run, running, run.clock):
            end = running.start.in_phase(_END, run.clock)
            return _explain(run, _lateness(running), end)
    return None


def _reliance_on_the_overdue(run: _Run, event: _Event) -> _Refusal | None:
    """Why a tried event is refused on account of an overdue step, if it is.

    An end has to be reported when it happens. So it is held up only by a step that has
    outlasted all that the domain allows.
    """
    is_late = _cannot_end_validly if event.phase == _END else _is_overdue
    for number, running in sorted(run.running.items()):
        if number != event.number and is_late(run, running, event.time):
            end = running.start.in_phase(_END, event.time)
            phase = run.phase_of(end)
            if _relies_on(
                run, event, run.named_by(end, phase.writes + phase.rules_set)
            ):
                return _lateness(running)
    return None


def _relies_on(run: _Run, event: _Event, in_doubt: _Named) -> bool:
    """Through the step's own conditions and rules, or through a rule over time."""
    action, objects = run.problem._bindings[event.call].action, run.problem.objects
    reads = _reads_of(run, event)
    for phase in filter(None, (action.invariant, action.end)):
        reads.extend(run.named_by(event, phase.reads))
    writes = _written_by(run, _effects_of(run, event))
    for rule in run.rules:
        if rule.reads(run.mentions).overlaps(writes, objects):
            reads.extend(rule.reads(run.mentions))
    return reads.overlaps(in_doubt, objects)
