"""Issuing a permit, and using one that has not begun.

on              an issued permit
begin, commit   opens or does its step (see `open_steps`)
abort           is void
any other change to the run     is void, as it is stale
"""

from __future__ import annotations

from ..engine.events import _PLAIN, _START, _Event
from ..explaining.traces import _described
from ..readers.plans import _call_of, _line_of, _start_of
from ..text.errors import InputError
from ..text.ticks import _Ticks
from ..values.results import Failure
from ..values.steps import Permit, Step
from .judge import _why_not
from .ledger import _Ledger, _Permits
from .live import _LiveRun, _Moment
from .open_steps import _ENDING, _RUNNING, _Ticket, _under_way_in

_NOT_PENDING = "the permit is used, stale, or not from this monitor"


def _next_event(live: _LiveRun, step: Step, now: _Ticks | None) -> _Event:
    """A step as it would start: at the clock's time if there is one, or at its stamp."""
    run = live.run
    number = (
        max(run.progress.last_number, *live.open)
        if live.open
        else run.progress.last_number
    )
    event = _Event(_call_of(step), number + 1, line=_line_of(step))
    event.position = run.progress.steps + 1
    if live.domain.is_timed:  # Steps then have their places from when they begin.
        event.position += sum(each.stage != _ENDING for each in live.under_way)
        if step.time is None and now is None:
            raise InputError(f"{step} needs a time, as in 0.5: {step} [2]")
        action = live.domain.actions.get(event.call.name)
        event.phase = _START if action and action.end else _PLAIN
        event.time = (
            _start_of(step, event.number)
            if now is None
            else max(now, run.progress.clock)
        )
        event.clocked = now
    return event


class _Request:
    """One request, judged in a draft. `by_clock` says that the monitor chose its time."""

    def __init__(self, ledger: _Ledger, live: _LiveRun, *, by_clock: bool) -> None:
        self.ledger, self.live, self.by_clock = ledger, live, by_clock
        self.moved: _Moment | None = None  # If time alone has changed the run.

    def decide(self, step: Step, event: _Event, *, recovery: bool) -> _Ticket | Failure:
        """A refusal is final. A step that is allowed is left done in the draft."""
        live, permits = self.live, self.ledger.final.permits
        permit = Permit(permits.last_id + 1, step, event.number, event.phase)
        ticket, failure = self.judge(_Ticket(permit, event, recovery))
        if not failure:
            return ticket
        if self.moved or live.is_traced:
            self.go_back()
            attempted = [_described(live.run, ticket.event)]
            record = {"record": "refusal", "attempted": attempted, "recovery": recovery}
            live.records += (record | {"failure": failure.to_json()},)
            self.ledger.confirm(live, None if self.moved else permits)
        return failure

    def issue(self, step: Step, event: _Event, *, recovery: bool) -> Permit | Failure:
        ticket = self.decide(step, event, recovery=recovery)
        if isinstance(ticket, Failure):
            return ticket
        permits = (_Permits() if self.moved else self.ledger.final.permits).adding(
            ticket
        )
        if self.moved:
            self.go_back()
            self.ledger.confirm(self.live, permits)
        else:
            self.ledger.hold(permits, ticket.event)
        return ticket.permit

    def renew(self, ticket: _Ticket, now: _Ticks | None) -> _Ticket:
        """Judge a permit again on the readings that it had, and perhaps at a later time."""
        permit, event, _ = ticket
        self.live.run.sensors = None
        if now is not None:
            ticket = ticket._replace(event=_moved_to(event, max(now, event.time)))
            ticket.event.clocked = now
        ticket, failure = self.judge(ticket)
        if failure:
            raise InputError(f"the permit no longer holds: {failure}")
        return ticket._replace(permit=permit)

    def begin(self, ticket: _Ticket) -> None:
        """For a step that is allowed."""
        self.go_back()
        self.live.reach(ticket.event.time)
        self.live.begin(ticket)

    def go_back(self) -> None:
        self.live.go_back(self.moved or self.ledger.final.moment)

    def judge(self, ticket: _Ticket) -> tuple[_Ticket, Failure | None]:
        """Gives the ticket as it was judged, and any reason to refuse it."""
        return ticket, _why_not(self.live, ticket)


def _moved_to(event: _Event, time: _Ticks) -> _Event:
    """The two share their readings, so that no sensor is read twice."""
    moved = event.in_phase(event.phase, time)
    moved.readings = event.readings = {} if event.readings is None else event.readings
    moved.clocked = event.clocked
    return moved


def _pending(ledger: _Ledger) -> list[_Ticket]:
    begun = [step.ticket for step in _under_way_in(ledger.final.moment.open)]
    return [*begun, *ledger.final.permits.issued.values()]


def _ticket_for(ledger: _Ledger, permit: Permit) -> _Ticket:
    if isinstance(permit, Permit):
        ticket = ledger.final.permits.issued.get(permit.id)
        step = None if ticket else ledger.final.moment.open.get(permit.number)
        if step and step.stage != _RUNNING:
            ticket = step.ticket
        if ticket and ticket.permit is permit:
            return ticket
    raise InputError(_NOT_PENDING)


def _ticket_to_begin(ledger: _Ledger, permit: Permit) -> _Ticket:
    ticket = _ticket_for(ledger, permit)
    if permit.id not in ledger.final.permits.issued:
        raise InputError("the step is already under way")
    return ticket
