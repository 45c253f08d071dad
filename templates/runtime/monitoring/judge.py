"""Whether a step may have a permit. Nothing else decides that.

The step is done in a draft, where it must pass its own checks and break no rule. It must
leave alone what the open steps touch, and no order of those may break a rule either.
"""

from __future__ import annotations

from collections.abc import Sequence

from ..engine.events import _END, _START, _Event
from ..explaining.explanations import _explain
from ..values.results import Failure
from .effects import _spans_of
from .live import _Failed, _LiveRun, _Moment
from .open_steps import _conflict, _Open, _Ticket
from .orders import _Orders
from .standing import _due_and_holding, _due_steps, _first_beyond


def _why_not(live: _LiveRun, ticket: _Ticket) -> Failure | None:
    """Why a step is refused. If it is not, it is left done in the draft."""
    run, event, recovery = live.run, ticket.event, ticket.recovery
    live.reach(event.time)
    if live.standing.broken and not (recovery or live.standing.was_clean):
        return live.standing.breach
    known = dict(live.standing.broken) if recovery else {}
    known.pop("dynamics", None)  # No step can be judged on values that are not known.
    # Only an end may count on another that is due, and has not been reported.
    if live.open and event.phase != _END:
        with live.as_if_none_were_ending():
            run.unspared = _due_and_holding(run)
    try:
        return _why_not_among_others(live, ticket, known)
    finally:
        run.unspared = ()


def _why_not_among_others(
    live: _LiveRun, ticket: _Ticket, known: _Failed
) -> Failure | None:
    event = ticket.event
    # Events can fire before its commit: those of earlier steps, or a start's own.
    may_fire = live.has_events_pending or (live.domain.events and event.phase == _START)
    if not (live.open or may_fire):
        return _why_not_alone(live, ticket, known)
    run, moment = live.run, live.save()
    others = [step for step in live.under_way if step.event.number != event.number]
    if event.phase == _END and (failure := live.reliance_on_starts(event, others)):
        return failure
    if failure := _why_not_alone(live, ticket, known):
        return failure
    if failure := _why_not_beside(live, event, moment, others):
        return failure
    if not (may_fire or (others and (run.rules or live.domain.is_timed))):
        return None
    live.go_back(moment)
    is_traced, live.is_traced = live.is_traced, False  # For speed alone.
    live.begin(ticket)
    failure = _Orders(live, event, known).first_failure()
    live.go_back(moment)
    live.is_traced = is_traced
    return failure or _why_not_alone(live, ticket, known)


def _why_not_beside(
    live: _LiveRun, event: _Event, before: _Moment, others: Sequence[_Open]
) -> Failure | None:
    """For an event that was just done: what it touches of steps under way or overdue."""
    run = live.run
    writes = _spans_of(run, (run.archive or [])[before.run.archived :])
    if others and (refusal := _conflict(run, event, writes, others)):
        return _explain(run, refusal, event)
    return live.reliance_on_the_late(event, writes)


def _tried(live: _LiveRun, ticket: _Ticket) -> Failure | _Failed:
    """Do a step. Gives why it cannot be done, or else what it breaks."""
    found = live.do(ticket)
    if isinstance(found, Failure) or not live.run.progress.literals:
        return found
    return live.clash_with_literals(ticket.event) or found


def _why_not_alone(live: _LiveRun, ticket: _Ticket, known: _Failed) -> Failure | None:
    if isinstance(found := _tried(live, ticket), Failure):
        return found
    failure = _first_beyond(found, known) or _first_beyond(live.aftermath(), known)
    if failure and ticket.event.phase == _END and _is_mended_by_other_ends(live, known):
        return None
    return failure


def _is_mended_by_other_ends(live: _LiveRun, known: _Failed) -> bool:
    """By those that are due now. They can be relied on only if nothing is under way."""
    due, moment = _due_steps(live.run), live.save()
    found = _after_the_ends_of(live, due) if due and not live.under_way else None
    is_mended = found is not None and not _first_beyond(
        {**found, **live.aftermath()}, known
    )
    live.go_back(moment)
    return is_mended


def _after_the_ends_of(live: _LiveRun, numbers: Sequence[int]) -> _Failed | None:
    """What is then broken, or None if one of them would be refused in itself."""
    now, found = live.present, None
    for number in numbers:
        live.reach(now)
        end = live.run.progress.running[number].start.in_phase(_END, now)
        before = live.save()
        outcome = _tried(live, live.open[number].ticket._replace(event=end))
        if isinstance(outcome, Failure) or _why_not_beside(live, end, before, ()):
            return None
        found = outcome
    return found


def _answer(live: _LiveRun, end: _Event | None = None) -> Failure | None:
    """To a report: a rule that is now broken, or else what failed on the way."""
    lasting, provisional = live.news
    now = live.standing.breach or provisional or _first_beyond(live.aftermath(), ())
    if now and end and _is_mended_by_other_ends(live, {}):
        return lasting
    return live.standing.breach or lasting or now
