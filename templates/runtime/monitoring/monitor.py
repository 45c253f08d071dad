"""The live monitor, which allows or refuses each action as it is about to happen.

Each method takes a draft from the ledger, has it judged or changed, and confirms it.
A question leaves its draft unconfirmed.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager as _contextmanager
from typing import Any

from ..engine.events import _START
from ..engine.options import _Options
from ..engine.outcomes import _result_of
from ..explaining.referee import _Referee
from ..explaining.traces import _header, _Trace
from ..features.declared_run import _new_run
from ..readers.plans import _as_plan, _as_step
from ..readers.problems import Problem, _own_problem
from ..text.errors import InputError
from ..text.files import _Path
from ..text.numbers import Number
from ..text.ticks import _from_ticks
from ..values.results import Failure, Result
from ..values.sensor_sources import _SensorSource
from ..values.steps import Permit, Step
from .declared_live import _live_class
from .declared_timekeeper import _timekeeper_class
from .judge import _answer
from .ledger import _all_or_nothing, _Ledger, _Page, _Saver
from .live import _LiveRun
from .lookahead import _commit_all, _counted_from, _Lookahead
from .open_steps import _RUNNING, _Open, _under_way_in
from .permits import _next_event, _pending, _Request, _ticket_for, _ticket_to_begin
from .replanning import _problem_text
from .reports import _new_in_task, _observed, _report_outcome
from .resuming import _loaded, _open_trace, _restore, _snapshot_of, _trace_from_here
from .saving import _retasked
from .tasks import _checked_goal, _own_copy
from .timekeepers import _Clock


class Monitor:
    """Guards one run. Any thread may call it. The arguments are those of `check`.

    `clock` is a function that gives the time. With one, steps need no stamps.
    """

    class Refused(Exception):
        """Raised by `doing` for a step that is not allowed. `failure` says why."""

        def __init__(self, failure: Failure) -> None:
            super().__init__(failure)
            self.failure = failure

    def __init__(
        self,
        problem: Problem,
        config: Mapping[str, Any] | None = None,
        sensors: _SensorSource | None = None,
        *,
        strict: bool = False,
        trace: _Path | None = None,
        epsilon: Number | float | None = None,
        duration_tolerance: Number | float | str | None = None,
        tolerance: Number | float | None = None,
        clock: _Clock | None = None,
    ) -> None:
        config = _own_copy(config or {})
        self._options = _Options(
            config, sensors, strict, None, epsilon, duration_tolerance, tolerance
        )
        self._keeper = _timekeeper_class()(clock)
        self._has_clock = bool(self._keeper.clock)  # Repair reads this too.
        live = _live_class()(_new_run(_own_problem(problem), self._options))
        live.judge(is_final=True)
        header = _header(live.run, live=True) if trace else {}
        live.is_traced = bool(trace)
        live.flow_to(0)
        records, live.records, live.is_traced = live.records, (), False
        self._ledger = _Ledger(live)
        self._ledger.confirm(live)
        if trace:
            _open_trace(self._ledger, _Trace(trace, durable=True), header, *records)
        self._fresh = self._ledger.final.moment  # The run as the problem starts it.

    # Asking for permits.

    @_contextmanager
    def doing(
        self,
        step: Step | str,
        sensors: _SensorSource | None = None,
        *,
        recovery: bool = False,
    ) -> Iterator[Permit]:
        """Guard a `with` block that performs a step, or raise `Monitor.Refused`.

        The step is committed when the block ends, and aborted if the block raises. With a
        clock, the block spans a durative step, which is then ended or cancelled.
        """
        with self._ledger.lock:
            permit = self.request(step, sensors, recovery=recovery)
            if not isinstance(permit, Permit):
                raise self.Refused(permit)
            if self._has_clock:
                self._begin_at_its_stamp(permit)
            else:
                self.begin(permit)
        try:
            yield permit
        except BaseException:
            self._stop_doing(permit, is_done=False)
            raise
        self._stop_doing(permit, is_done=True)

    @_all_or_nothing
    def _begin_at_its_stamp(self, permit: Permit) -> None:
        """`begin` would read the clock again. A durative step's start is done at once."""
        request = self._request_in(self._ledger.draft(), may_restamp=False)
        ticket = request.renew(_ticket_to_begin(self._ledger, permit), None)
        if permit.phase != _START:
            request.begin(ticket)
        self._ledger.confirm(request.live)

    def _stop_doing(self, permit: Permit, *, is_done: bool) -> None:
        """The block may have settled its step itself."""
        with self._ledger.lock:
            step = self._open_step(permit.number)
            if step and step.ticket.permit.id == permit.id and step.stage != _RUNNING:
                settle = self.commit if is_done else self.abort
                settle(step.ticket.permit)
            elif step and self._has_clock and step.first_permit == permit.id:
                if is_done:
                    self.ended(permit.number, None)
                else:
                    self.cancel(permit.number)

    @_all_or_nothing
    def _open_step(self, number: int) -> _Open | None:
        return self._ledger.final.moment.open.get(number)

    @_all_or_nothing
    def request(
        self,
        step: Step | str,
        sensors: _SensorSource | None = None,
        *,
        recovery: bool = False,
    ) -> Permit | Failure:
        """Ask leave to do a step. Nothing is done until the permit is used.

        With `recovery`, a step is allowed during a breach if it breaks no further rule.
        """
        live = self._ledger.draft()
        live.run.sensors = self._options.sensors if sensors is None else sensors
        step = _as_step(step)
        event = _next_event(live, step, self._keeper.read(live))
        return self._request_in(live).issue(step, event, recovery=recovery)

    def _request_in(self, live: _LiveRun, *, may_restamp: bool = True) -> _Request:
        by_clock = may_restamp and self._has_clock
        return self._keeper.request_class(self._ledger, live, by_clock=by_clock)

    @_all_or_nothing
    def request_end(
        self, number: int, time: Number | float | None = None, *, recovery: bool = False
    ) -> Permit | Failure:
        """Ask to end the running step that has this `Permit.number`."""
        live = self._ledger.draft()
        request = self._request_in(live)
        end = self._keeper.next_end(live, number, time)
        return request.issue(*end, recovery=recovery)

    # Using permits.

    @_all_or_nothing
    def begin(self, permit: Permit) -> None:
        """Say that the action starts now. From here on, nothing makes it stale."""
        ticket = _ticket_to_begin(self._ledger, permit)
        is_judged = self._ledger.trial is ticket.event and not self._has_clock
        live = self._ledger.draft()
        request = self._request_in(live)
        if not is_judged:
            ticket = request.renew(ticket, self._keeper.read(live))
        request.begin(ticket)
        self._ledger.confirm(live)

    @_all_or_nothing
    def commit(self, permit: Permit) -> Failure | None:
        """Record that the step was done, and give a rule that is broken after it."""
        ledger = self._ledger
        ticket = _ticket_for(ledger, permit)
        if permit.id not in ledger.final.permits.issued:
            return self._settle(ledger.draft(), permit.number, is_done=True)
        live = ledger.final.live
        reading = self._keeper.read(live)
        if reading is not None and reading > ticket.event.time:
            # It began when it was permitted, and is done only now.
            request = self._request_in(ledger.draft(), may_restamp=False)
            request.begin(request.renew(ticket, None))
            return self._settle(live, permit.number, is_done=True)
        if ledger.trial is not ticket.event:
            self._request_in(ledger.draft(), may_restamp=False).renew(ticket, None)
        ledger.confirm(live)
        return live.standing.breach if ticket.recovery else None

    @_all_or_nothing
    def abort(self, permit: Permit) -> Failure | None:
        """Record that the step was not done, and give a rule that is broken without it."""
        ticket, permits = _ticket_for(self._ledger, permit), self._ledger.final.permits
        if permit.id not in permits.issued:
            return self._settle(self._ledger.draft(), permit.number, is_done=False)
        breach = self._now().standing.breach
        self._ledger.hold(permits.without(ticket))
        return breach

    def _settle(self, live: _LiveRun, number: int, *, is_done: bool) -> Failure | None:
        now = self._keeper.present(live)
        return self._confirmed(
            live, _report_outcome(live, number, now, is_done=is_done)
        )

    def _now(self) -> _LiveRun:
        """A draft, at the clock's time if there is one."""
        live = self._ledger.draft()
        if self._has_clock:
            live.advance(self._keeper.present(live))
        return live

    def _confirmed(self, live: _LiveRun, answer: Failure | None) -> Failure | None:
        self._ledger.confirm(live)
        return answer

    @property
    @_all_or_nothing
    def pending(self) -> list[Permit]:
        """The permits that can still be committed, those under way included."""
        return [ticket.permit for ticket in _pending(self._ledger)]

    @property
    @_all_or_nothing
    def under_way(self) -> list[Permit]:
        """The permits that have been begun, and not yet committed or aborted."""
        return [
            step.ticket.permit for step in _under_way_in(self._ledger.final.moment.open)
        ]

    # Reports from the world.

    @_all_or_nothing
    def observe(
        self,
        add: Iterable[str] = (),
        remove: Iterable[str] = (),
        values: Mapping[str, Any] | None = None,
        *,
        time: Number | float | None = None,
        objects: Mapping[str, str] | None = None,
        config: Mapping[str, Any] | None = None,
    ) -> Failure | None:
        """Correct the world, with atoms like "(at bot dock)". Gives a broken rule.

        `objects` maps new objects to their types, and `config` has their entries.
        """
        live, has_time = self._ledger.draft(), time is not None or self._has_clock
        now = self._keeper.reported(live, time) if has_time else live.present
        change = _new_in_task(live, objects, config)
        live = _observed(live, now, change, (add, remove, values))
        overdue = live.first_overdue() if has_time else None
        return self._confirmed(live, _answer(live) or overdue)

    @_all_or_nothing
    def set_goal(self, goal: str) -> None:
        """Replace the goal with a PDDL formula, like "(at bot dock)"."""
        live = self._ledger.draft()
        change = {"goal": _checked_goal(live.run.problem, str(goal))}
        live = _retasked(live, change)
        live.record({"record": "task", "change": change}, {})
        self._ledger.confirm(live, self._ledger.final.permits)

    @_all_or_nothing
    def advance(self, time: Number | float | None = None) -> Failure | None:
        """Report the time. Gives a rule that is now broken, or a step that is overdue."""
        live = self._ledger.draft()
        live.advance(self._keeper.reported(live, time))
        return self._confirmed(live, _answer(live) or live.first_overdue())

    @_all_or_nothing
    def ended(self, number: int, time: Number | float | None = None) -> Failure | None:
        """Report that a durative step has ended. It counts even if that is a breach."""
        live = self._ledger.draft()
        return self._confirmed(live, self._keeper.report_end(live, number, time))

    @_all_or_nothing
    def cancel(self, number: int, *, undo: bool = False) -> Failure | None:
        """Give up a durative step. It has no end, and with `undo`, it had no start."""
        live = self._ledger.draft()
        return self._confirmed(
            live, self._keeper.report_cancel(live, number, undo=undo)
        )

    # Questions.

    @property
    @_all_or_nothing
    def running(self) -> dict[int, Step]:
        """The durative steps that have started and not ended, by number."""
        running = sorted(self._ledger.final.moment.run.progress.running.items())
        return {n: each.start.call.as_step(each.start.time) for n, each in running}

    @property
    @_all_or_nothing
    def time(self) -> Number:
        """The present time: the latest that was reported, or else the clock's."""
        return _from_ticks(self._keeper.present(self._ledger.draft()))

    @_all_or_nothing
    def lookahead(
        self,
        plan: Iterable[Step | str],
        sensors: _SensorSource | None = None,
        *,
        from_now: bool = False,
    ) -> Result:
        """Check the rest of a plan from here, on present readings. Nothing changes.

        With `from_now`, its times count from the present, as those of `to_problem` do.
        """
        steps, live = _as_plan(list(map(_as_step, plan))), self._now()
        live.run.sensors = self._options.sensors if sensors is None else sensors
        # What broke on the way here and holds again blocks nothing.
        live.news = None, None
        from_now = from_now or (self._has_clock and not steps.starts)
        if not (from_now and live.domain.is_timed):
            return _Lookahead(self._ledger, live).check(steps)
        now, moment = live.present, live.save()
        result = _Lookahead(self._ledger, live).check(_counted_from(steps, now))
        live.go_back(moment)
        if result.valid or (later := self._keeper.clear_of_recent(live)) == now:
            return result
        return _Lookahead(self._ledger, live).check(_counted_from(steps, later))

    @_all_or_nothing
    def status(self) -> Result:
        """The steps, world and variables so far. The failure is any rule now broken."""
        live = self._now()
        live.flow_to(live.present)
        return _result_of(live.run, live.standing.breach or live.first_overdue())

    @_all_or_nothing
    def finish(self) -> Result:
        """Judge the run as it stands: the first breach, the goal, open obligations."""
        ledger, live = self._ledger, self._now()
        live.pass_literals(live.present)
        moment, final = live.save(), ledger.final
        live.close_instant()
        failure = live.standing.first_breach
        if not failure and (steps := live.under_way):
            failure = Failure("goal", f"{steps[0].event} is still under way")
        referee = _Referee(live.run)
        result = referee.finish(failure)
        live.go_back(moment)
        live.records += (referee.halt_record(()) | result.to_json(),)
        has_moved = moment.standing is not final.moment.standing
        ledger.confirm(live, None if has_moved else final.permits)
        return result

    @_all_or_nothing
    def to_problem(self) -> str:
        """The present state as a PDDL problem, for replanning.

        Steps under way are taken as done, and the ends to come are timed literals.
        """
        live = self._now()
        _commit_all(live)
        if failure := live.correct_the_late():
            raise InputError(f"a step is late, and its end would fail: {failure}")
        live.run.keep()
        live.flow_to(live.present)
        return _problem_text(live.run, live.future())

    # Saving and restoring.

    @_all_or_nothing
    def snapshot(self) -> dict[str, Any]:
        """All that `restore` needs, as data fit for JSON."""
        return _snapshot_of(self._ledger.draft(), self._ledger.final.permits)

    @_all_or_nothing
    def restore(self, snapshot: Mapping[str, Any]) -> None:
        """Go on from a snapshot taken with the same domain, spec and problem."""
        _restore(self._ledger, self._options, snapshot)
        self._keeper.highest = 0

    @_all_or_nothing
    def _save_with(self, saver: _Saver) -> None:
        final = self._ledger.final
        saver(self._ledger.draft(), final.permits, final.page)

    @_all_or_nothing
    def _go_on_from(self, snapshot: Mapping[str, Any], trace: _Trace) -> None:
        """As `restore`, for a trace that stands just where the snapshot was taken."""
        page = _Page(trace, trace.size, trace.chain)
        self._ledger.confirm(*_loaded(self._ledger, self._options, snapshot), page)

    @_all_or_nothing
    def _start_trace(self, trace: _Trace) -> None:
        has_moved = self._ledger.final.moment is not self._fresh
        _trace_from_here(self._ledger, trace, has_moved=has_moved)
