"""A request in a domain with time, which moves the run on and may need a stamp."""

from __future__ import annotations

from ..engine.events import _END, _START
from ..monitoring.judge import _why_not
from ..monitoring.live import _LiveRun
from ..monitoring.open_steps import _Ticket
from ..monitoring.permits import _moved_to, _Request
from ..text.errors import InputError
from ..text.showing import _show
from ..text.ticks import _from_ticks, _Ticks
from ..values.results import Failure
from .timing import _clear_of_recent, _fixed_length


def _approach(live: _LiveRun, time: _Ticks, *, recovery: bool) -> None:
    """A request says what the time is, as far as the world depends on that."""
    if recovery or live.domain.is_continuous:
        live.advance(_require_not_past(live, time))
    else:
        live.pass_literals(_require_not_past(live, time))


def _require_not_past(live: _LiveRun, time: _Ticks) -> _Ticks:
    if time < live.present:
        raise InputError(f"time: it is already {_show(_from_ticks(live.present))}")
    return time


class _TimedRequest(_Request):
    def judge(self, ticket: _Ticket) -> tuple[_Ticket, Failure | None]:
        live, time = self.live, ticket.event.time
        before = live.present, len(live.run.progress.literals)
        _approach(live, time, recovery=ticket.recovery)
        if before != (live.present, len(live.run.progress.literals)):
            self.moved = live.save()
        if not self.by_clock:
            return super().judge(ticket)
        # Events that a clock puts too close together have a known order all the same.
        clocked = time if ticket.event.clocked is None else ticket.event.clocked
        later = _clear_of_recent(live, time, clocked)
        stamped, may_fire = self.stamped(ticket, time), live.has_events_pending
        failure = _why_not(live, stamped)
        if failure and later > time and (failure.kind == "mutex" or may_fire):
            self.go_back()
            stamped = self.stamped(ticket, later)
            failure = _why_not(live, stamped)
        return stamped, failure

    def stamped(self, ticket: _Ticket, time: _Ticks) -> _Ticket:
        permit, event = ticket.permit, _moved_to(ticket.event, time)
        if event.phase == _START and event.call.length is None:
            event.call = event.call._replace(length=_fixed_length(self.live, event))
        if event.phase != _END:
            permit = permit._replace(step=event.call.as_step(time))
        return _Ticket(permit, event, ticket.recovery)
