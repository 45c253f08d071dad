"""Checking the rest of a plan in a draft of a live run, as `check` would."""

from __future__ import annotations

from collections.abc import Sequence

from ..engine.events import _Event
from ..explaining.referee import _Referee
from ..text.ticks import _Ticks, _to_ticks
from ..values.calls import _Plan
from ..values.declared_world import World
from ..values.results import Failure, Result
from .ledger import _Ledger
from .live import _LiveRun
from .standing import _failures, _first_beyond, _tests_of


def _commit_all(live: _LiveRun) -> Failure | None:
    """Take the steps under way as done, in order. Gives the first rule that breaks."""
    known, failure = live.standing.broken, None
    for step in live.under_way:
        found = _first_beyond(live.commit(step.event.number), known)
        # With a clock they share an instant, and only its last state counts.
        failure = None if live.domain.is_timed else failure or found
    return failure


def _counted_from(plan: _Plan, origin: _Ticks) -> _Plan:
    """Steps with no stamps come one unit of time apart."""
    starts = plan.starts or [_to_ticks(at) for at in range(len(plan.calls))]
    return plan._replace(starts=[origin + start for start in starts])


class _Lookahead(_Referee):
    def __init__(self, ledger: _Ledger, live: _LiveRun) -> None:
        super().__init__(live.run)
        self.ledger, self.live = ledger, live
        # If the plan goes on at an instant that is still open, its events have to wait.
        self.joins_the_present = False

    def world_for_result(self) -> World:
        return self.ledger.later_world(self.live)

    def check(self, plan: _Plan) -> Result:
        live, run = self.live, self.run
        if failure := _commit_all(live):
            return self.finish(failure)
        run.progress.starting = 0
        happenings = list(run.happenings([plan]))
        if (
            live.domain.is_timed
            and happenings
            and happenings[0][0].time == run.progress.clock
        ):
            live.reach_the_present()
            if run.agenda:
                run.agenda.wake_all()
            self.joins_the_present = True
            is_blocked = not live.standing.was_clean
        else:
            live.close_instant()
            if happenings and live.domain.is_timed:
                live.protect_the_due()
            is_blocked = True
        if failure := (is_blocked and live.standing.breach) or live.news[0]:
            return self.finish(failure)
        if failure := live.correct_the_late():
            return self.finish(failure)
        run.progress.instant_is_open = live.domain.is_continuous
        return self.play(happenings)

    def pass_time(self, until: _Ticks) -> Failure | None:
        return None if self.joins_the_present else super().pass_time(until)

    def attempt(self, events: Sequence[_Event]) -> Failure | None:
        """An instant that is joined is judged whole, and not just for what is new."""
        run, failure = self.run, super().attempt(events)
        is_joined, self.joins_the_present = self.joins_the_present, False
        if failure or not is_joined:
            return failure
        return _first_beyond(
            _failures(run, _tests_of(run, run.progress.running, ()), None), ()
        )
