"""Running steps that should have ended by now.

Nobody knows whether such a step's end has happened. So nothing may rely on what that
end could change. And once a step is past its time at all, even within the tolerance,
nothing may rely on what its start worked out from its duration.
"""

from __future__ import annotations

from collections.abc import Sequence

from ..engine.events import _END, _Event, _Running
from ..engine.patterns import _Named
from ..engine.run import _Run
from ..engine.savepoints import _taken_back
from ..explaining.explanations import _explain
from ..monitoring.open_steps import _invariant_reads, _named_by_laws, _reads_of
from ..text.showing import _show
from ..text.ticks import _from_ticks, _Ticks
from ..values.refusals import _Refusal
from ..values.results import Failure
from ..values.tables import _Place
from .replays import _limits_set_by


def _cannot_end_validly(run: _Run, running: _Running, time: _Ticks) -> bool:
    if time <= running.due:
        return False
    elapsed = _from_ticks(time - running.start.time)
    with _taken_back(run):  # An end at another duration has its start's limits too.
        limits = _limits_set_by(run, running.start.in_phase(_END, time))
    return any(
        relation != ">=" and not run.books.tolerance.allows(elapsed - bound, bound)
        for relation, bound in limits
    )


def _is_overdue(run: _Run, running: _Running, time: _Ticks) -> bool:
    if time <= running.due:
        return False
    lateness, announced = _from_ticks(time - running.due), running.bound.duration or 0
    is_late = not run.books.tolerance.allows(lateness, announced)
    return is_late or _cannot_end_validly(run, running, time)


def _lateness(running: _Running) -> _Refusal:
    due = _from_ticks(running.due)
    step = f"step {running.start.number} {running.start.call}"
    cause = f"{step} is overdue: it was to end at {_show(due)}; end it or cancel it"
    return _Refusal("duration", cause, {"overdue": running.start.number, "due": due})


def _first_overdue(run: _Run) -> Failure | None:
    for _, running in sorted(run.progress.running.items()):
        if _is_overdue(run, running, run.progress.clock):
            end = running.start.in_phase(_END, run.progress.clock)
            return _explain(run, _lateness(running), end)
    return None


def _reliance_on_the_overdue(
    run: _Run, event: _Event, writes: Sequence[_Place]
) -> _Refusal | None:
    """Why an event is refused on account of an overdue step, if it is.

    An end has to be reported when it happens. So it is held up only by a step that has
    outlasted all that the domain allows.
    """
    is_late = _cannot_end_validly if event.phase == _END else _is_overdue
    relied_on = None
    for number, running in sorted(run.progress.running.items()):
        action = running.bound.action
        if number == event.number or not action.end:
            continue
        if is_late(run, running, event.time):
            text = action.start.by_duration + action.end.writes + action.end.rules_set
        elif (
            event.phase != _END
            and event.time > running.due
            and action.start.by_duration
        ):
            text = action.start.by_duration
        else:
            continue
        in_doubt = _with_the_laws(run, running, text)
        relied_on = relied_on or _relied_on(run, event, writes)
        if relied_on.overlaps(in_doubt, run.problem.objects):
            return _lateness(running)
    return None


def _reads_a_late_value(run: _Run, end: _Event) -> bool:
    """One that another step's start worked out from a duration that it has outlasted."""
    in_doubt = [
        run.schemas.named_by(running.start, text)
        for running in run.progress.running.values()
        if running.due < end.time and (text := running.bound.action.start.by_duration)
    ]
    if not in_doubt:
        return False
    relied_on = _relied_on(run, end, ())
    return any(relied_on.overlaps(each, run.problem.objects) for each in in_doubt)


def _with_the_laws(run: _Run, running: _Running, text: str) -> _Named:
    """What a text names for a step, and what the domain's laws could make of that."""
    named = run.schemas.named_by(running.start, text)
    laws = _named_by_laws(run)
    if running.bound.action.flow or named.overlaps(laws, run.problem.objects):
        named.extend(laws)
    return named


def _relied_on(run: _Run, event: _Event, writes: Sequence[_Place]) -> _Named:
    """What an event reads, and what is judged or moved together with its writes."""
    action, objects = run.problem._bindings[event.call].action, run.problem.objects
    reads, written = _reads_of(run, event), _Named(list(writes), [])
    if action.end:
        reads.extend(run.schemas.named_by(event, action.end.reads))
    if action.invariant:  # An end relies on what should have held until then.
        reads.extend(run.schemas.named_by(event, action.invariant.reads))
    laws = _named_by_laws(run)
    if action.flow or written.overlaps(laws, objects):
        written.extend(laws)
        reads.extend(laws)
    watched = [rule.reads(run.schemas.mentions) for rule in run.rules]
    watched += [
        _invariant_reads(run, running) for running in run.progress.running.values()
    ]
    for named in watched:
        if named.overlaps(written, objects):
            reads.extend(named)
    for rule in run.rules:
        if rule.reads_clock:  # Any step moves that on.
            reads.extend(rule.reads(run.schemas.mentions))
    return reads
