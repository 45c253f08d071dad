"""Whether a step may have a permit. Nothing else decides that."""

from __future__ import annotations

from ..engine.events import _END, _Event
from ..explaining.explanations import _explain
from ..values.results import Failure
from .effects import _places_of, _spans_of
from .live import _Failed, _LiveRun
from .open_steps import _ENDING, _conflict, _Ticket
from .orders import _Orders
from .overdue import _reliance_on_the_overdue
from .stages import _begin, _correct_the_late, _do
from .standing import _first_beyond


def _why_not(live: _LiveRun, ticket: _Ticket) -> Failure | None:
    """Why a step is refused. If it is not, it is left done in the draft."""
    event, recovery = ticket.event, ticket.recovery
    live.reach(event.time)
    if live.standing.broken and not (recovery or live.standing.was_clean):
        return live.standing.breach
    known = live.standing.broken if recovery else {}
    if not live.open:
        return _why_not_alone(live, ticket, known)
    moment = live.save()
    others = [step for step in live.under_way if step.event.number != event.number]
    if failure := _why_not_alone(live, ticket, known):
        return failure
    run = live.run
    writes = _places_of(run, _spans_of(run, (run.archive or [])[moment.run.archived :]))
    refusal = _conflict(run, event, writes, others) if others else None
    if refusal := refusal or _reliance_on_the_overdue(run, event, writes):
        return _explain(run, refusal, event)
    is_late = live.scenes and any(each.due < run.clock for each in run.running.values())
    is_contested = others and (run.rules or live.domain.is_timed)
    if not (is_late or is_contested):
        return None
    trials = [_why_not_beside_the_late] if is_late else []
    trials += [_why_not_in_any_order] if is_contested else []
    is_traced, live.is_traced = live.is_traced, False
    for trial in trials:
        live.go_back(moment)
        failure = failure or trial(live, ticket, known)
    live.go_back(moment)
    live.is_traced = is_traced
    return failure or _why_not_alone(live, ticket, known)


def _why_not_beside_the_late(
    live: _LiveRun, ticket: _Ticket, known: _Failed
) -> Failure | None:
    """A step that is past its time has already used more than it announced."""
    if ticket.event.phase == _END:
        return None
    _correct_the_late(live, values_only=True)
    known = {**known, **live.judge()}
    live.reach_the_present()
    return _why_not_alone(live, ticket, known)


def _why_not_in_any_order(
    live: _LiveRun, ticket: _Ticket, known: _Failed
) -> Failure | None:
    _begin(live, ticket)
    return _Orders(live, ticket.event, known).first_failure()


def _why_not_alone(live: _LiveRun, ticket: _Ticket, known: _Failed) -> Failure | None:
    found = _do(live, ticket)
    if isinstance(found, Failure):
        return found
    if live.run.literals and (clash := live.clash_with_literals(ticket.event)):
        return clash
    return _breach_after(live, ticket.event, found, known)


def _breach_after(
    live: _LiveRun, event: _Event, found: _Failed, known: _Failed
) -> Failure | None:
    """What an event breaks, with the domain's events and the ends that are due with it."""
    failure = _first_beyond(found, known) or _first_beyond(live.aftermath(), known)
    if failure and event.phase == _END and _is_mended_by_other_ends(live, known):
        return None
    return failure


def _is_mended_by_other_ends(live: _LiveRun, known: _Failed) -> bool:
    now, moment = live.run.clock, live.save()
    outcome: Failure | _Failed | None = None
    for _, step in sorted(live.open.items()):
        if step.running and step.running.due == now and step.stage != _ENDING:
            live.reach(now)
            end = step.running.start.in_phase(_END, now)
            outcome = _do(live, step.ticket._replace(event=end))
            if isinstance(outcome, Failure):
                break
    is_mended = not (
        outcome is None
        or isinstance(outcome, Failure)
        or _first_beyond({**outcome, **live.aftermath()}, known)
    )
    live.go_back(moment)
    return is_mended


def _answer(live: _LiveRun, end: _Event | None = None) -> Failure | None:
    """To a report: a rule that is now broken, or else what failed on the way."""
    lasting, provisional = live.news
    now = live.standing.breach or provisional or _first_beyond(live.aftermath(), ())
    if now and end and _is_mended_by_other_ends(live, {}):
        return lasting
    return live.standing.breach or lasting or now
