"""The live monitor, which allows or refuses each action as it is about to happen.

A permit goes through these states. One that is void is forgotten, and using it raises.

    state       on                                       becomes
    issued      begin                                    under way
    issued      commit or abort                          void
    issued      any other change to the run              void, as it is stale
    under way   commit or abort                          void
    under way   any other change to the run              under way
"""

from __future__ import annotations

from _thread import RLock
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager as _contextmanager
from typing import Any, NamedTuple

from ..engine.events import _END, _PLAIN, _START, _Event
from ..engine.run import _Options, _SensorSource
from ..explaining.referee import _Referee
from ..explaining.traces import _described, _header, _Trace
from ..features.declared_run import _new_run
from ..readers.facts import _read_observation
from ..readers.plans import _as_plan, _as_step, _call_of, _line_of, _start_of
from ..readers.problems import Problem
from ..text.errors import InputError
from ..text.files import _Path
from ..text.json_data import _from_plain, _plain, _show
from ..text.numbers import Number, _from_ticks, _require_number, _Ticks, _to_ticks
from ..values.results import Failure, Result
from ..values.steps import Permit, Step
from .live import _LiveRun
from .lookahead import _Lookahead
from .overdue import _first_overdue
from .replanning import _problem_text
from .revisions import _forget_what_is_final, _prepare_to_revise, _revised_for
from .saving import _dump_live, _load_live, _retasked
from .snapshots import _dump_event, _load_event
from .standing import _judged
from .state_formats import _opened, _options_for, _sealed
from .tasks import _checked_goal, _new_objects, _require_only_about

_NOT_PENDING = "the permit is used, stale, or not from this monitor"
_MAX_PERMITS_FOR_A_STEP = 8


class _Ticket(NamedTuple):
    """What the monitor keeps of a permit that is not void."""

    permit: Permit
    event: _Event
    recovery: bool


class Monitor:
    """Guards one run. Any thread may call it. The arguments are those of `check`."""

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
    ) -> None:
        self._options = _Options(
            config or {}, sensors, strict, None, epsilon, duration_tolerance, tolerance
        )
        self._live = live = _LiveRun(_new_run(problem, self._options))
        self._lock = RLock()
        self._is_reading_sensors = False
        self._is_fresh = True  # Whether the run is still as the problem starts it.
        self._last_id = 0
        self._issued: dict[int, _Ticket] = {}
        self._under_way: dict[int, _Ticket] = {}
        live.keep(_judged(live.run, live.standing, None, is_final=True).settled())
        if trace:
            self._start_trace(_Trace(trace, durable=True))
        live.flow_to(0)

    def _enter(self) -> _LiveRun:
        if self._is_reading_sensors:
            raise RuntimeError("a sensor may not call the monitor that is reading it")
        return self._live

    def _changed(self, live: _LiveRun) -> None:
        """The run has moved on, so the permits that were only issued are stale."""
        self._live, self._is_fresh = live, False
        self._issued.clear()
        if live.base:
            _forget_what_is_final(live)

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

        The step is committed when the block ends, and aborted if the block raises.
        """
        with self._lock:
            permit = self.request(step, sensors, recovery=recovery)
            if isinstance(permit, Failure):
                raise self.Refused(permit)
            self.begin(permit)
        try:
            yield permit
        except BaseException:
            if ticket := self._under_way.get(permit.id):
                self.abort(ticket.permit)
            raise
        if ticket := self._under_way.get(permit.id):
            self.commit(ticket.permit)

    def request(
        self,
        step: Step | str,
        sensors: _SensorSource | None = None,
        *,
        recovery: bool = False,
    ) -> Permit | Failure:
        """Ask leave to do a step. Nothing is done until the permit is committed.

        With `recovery`, a step is allowed during a breach if it breaks no further rule.
        """
        with self._lock:
            step, live = _as_step(step), self._enter()
            event = _Event(_call_of(step), live.next_number(), line=_line_of(step))
            domain = live.run.problem._domain
            if domain.is_timed:
                if step.time is None:
                    raise InputError(f"{step} needs a time, as in 0.5: {step} [2]")
                action = domain.actions.get(event.call.name)
                event.phase = _START if action and action.end else _PLAIN
                event.time = _start_of(step, event.number)
                self._approach(event.time, all_the_way=recovery)
            live.run.sensors = self._options.sensors if sensors is None else sensors
            return self._issue(step, event, recovery)

    def request_end(
        self, number: int, time: Number | float, *, recovery: bool = False
    ) -> Permit | Failure:
        """Ask to end the running step that has this `Permit.number`."""
        with self._lock:
            start = self._start_of_running(number)
            if number in self._live.under_way:
                raise InputError(f"the end of step {number} is already under way")
            end = start.in_phase(_END, _to_ticks(_require_number(time, "time")))
            self._approach(end.time, all_the_way=recovery)
            return self._issue(start.call.as_step(start.time), end, recovery)

    def _start_of_running(self, number: int) -> _Event:
        running = self._enter().rest().running.get(number)
        if running is None:
            raise InputError(f"step {number!r} is not running")
        return running.start

    def _try(self, event: _Event, recovery: bool) -> _LiveRun | Failure:
        """The run in which the event has been tried, or why it is refused."""
        live = _revised_for(self._live, event) if event.phase == _END else self._live
        if isinstance(live, Failure):
            return live
        self._is_reading_sensors = True
        try:
            return live.attempt(event, recovery=recovery) or live
        finally:
            self._is_reading_sensors = False

    def _issue(self, step: Step, event: _Event, recovery: bool) -> Permit | Failure:
        outcome = self._try(event, recovery)
        if isinstance(outcome, Failure):
            attempted = [_described(self._live.run, event)]
            record = {"record": "refusal", "attempted": attempted, "recovery": recovery}
            self._live.write(record | {"failure": outcome.to_json()})
            return outcome
        if len(self._issued) >= _MAX_PERMITS_FOR_A_STEP:
            self._make_room_for(event)
        self._last_id += 1
        permit = Permit(self._last_id, step, event.number, event.phase)
        self._issued[permit.id] = _Ticket(permit, event, recovery)
        return permit

    def _make_room_for(self, event: _Event) -> None:
        """A controller that asks again and again must not fill the memory."""
        same = [
            serial
            for serial, (_, other, _) in self._issued.items()
            if (other.call.name, other.call.args) == (event.call.name, event.call.args)
        ]
        if len(same) >= _MAX_PERMITS_FOR_A_STEP:
            del self._issued[same[0]]

    # Using permits.

    def _ticket(self, permit: Permit) -> _Ticket:
        self._enter()
        if isinstance(permit, Permit):
            ticket = self._issued.get(permit.id) or self._under_way.get(permit.id)
            if ticket and ticket.permit is permit:
                return ticket
        raise InputError(_NOT_PENDING)

    def _tried_again(self, ticket: _Ticket) -> _LiveRun:
        """The run with the ticket's event tried, on the readings that it had."""
        _prepare_to_revise(self._live, ticket.event)
        if self._live.run.tried == [ticket.event]:
            return self._live
        self._live.run.sensors = None
        outcome = self._try(ticket.event, ticket.recovery)
        if isinstance(outcome, Failure):
            raise InputError(f"the permit no longer holds: {outcome}")
        return outcome

    def begin(self, permit: Permit) -> None:
        """Say that the action starts now. From here on, nothing makes it stale."""
        with self._lock:
            ticket = self._ticket(permit)
            if permit.id in self._under_way:
                raise InputError("the step is already under way")
            live = self._tried_again(ticket)
            live.begin(ticket.event, recovery=ticket.recovery)
            self._under_way[permit.id] = ticket
            self._changed(live)

    def commit(self, permit: Permit) -> Failure | None:
        """Record that the step was done, and give a rule that is broken after it."""
        with self._lock:
            ticket = self._ticket(permit)
            if permit.id in self._under_way:
                live, failure = self._live, self._live.land(permit.number)
                del self._under_way[permit.id]
            else:
                live = self._tried_again(ticket)
                live.do(ticket.event, recovery=ticket.recovery)
                failure = live.standing.breach if ticket.recovery else None
            self._changed(live)
            return failure

    def abort(self, permit: Permit) -> None:
        """Record that the step was not done."""
        with self._lock:
            self._ticket(permit)
            if permit.id in self._under_way:
                self._live.drop(permit.number)
                del self._under_way[permit.id]
                self._changed(self._live)
            else:
                del self._issued[permit.id]

    @property
    def pending(self) -> list[Permit]:
        """The permits that can still be committed, those under way included."""
        with self._lock:
            tickets = self._under_way | self._issued
            return [ticket.permit for ticket in tickets.values()]

    @property
    def under_way(self) -> list[Permit]:
        """The permits that have been begun, and not yet committed or aborted."""
        with self._lock:
            return [ticket.permit for ticket in self._under_way.values()]

    # Reports from the world.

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
        with self._lock:
            live = self._with_objects(objects or {}, config or {})
            reader = live.run.problem._reader
            changes = _read_observation(reader, add, remove, values or {})
            ticks = live.run.clock if time is None else self._ticks_from_now(time)
            before = live.standing
            live.advance(ticks)
            missed = live.standing.news_since(before) if time is not None else None
            failure = live.observe(changes) or missed
            self._changed(live)
            live.write()
            return failure or (_first_overdue(live.run) if time is not None else None)

    def _with_objects(
        self, objects: Mapping[str, str], config: Mapping[str, Any]
    ) -> _LiveRun:
        live = self._enter()
        new = _new_objects(live.run.problem, objects)
        named = {str(name).lower() for name in objects}
        _require_only_about(new or named, config)  # A report may be sent twice.
        if not new:
            return live
        entries = _from_plain(_plain(config, exact=True))
        return _retasked(live, {"objects": new, "config": entries})

    def set_goal(self, goal: str) -> None:
        """Replace the goal with a PDDL formula, like "(at bot dock)"."""
        with self._lock:
            live = self._enter()
            change = {"goal": _checked_goal(live.run.problem, str(goal))}
            self._live, self._is_fresh = _retasked(live, change), False
            self._live.write()

    def advance(self, time: Number | float) -> Failure | None:
        """Report the time. Gives a rule that is now broken, or a step that is overdue."""
        with self._lock:
            live, before = self._enter(), self._live.standing
            live.advance(self._ticks_from_now(time))
            self._changed(live)
            live.write()
            news = live.standing.news_since(before)
            return live.standing.breach or news or _first_overdue(live.rest())

    def _ticks_from_now(self, time: Number | float) -> _Ticks:
        ticks = _to_ticks(_require_number(time, "time"))
        self._require_not_past(ticks)
        return ticks

    def _require_not_past(self, ticks: _Ticks) -> None:
        run = self._live.run
        if not run.problem._domain.is_timed:
            raise InputError("time: this domain has no durative actions, and no clock")
        if ticks < run.clock:
            raise InputError(f"time: it is already {_show(_from_ticks(run.clock))}")

    def _approach(self, ticks: _Ticks, *, all_the_way: bool = False) -> None:
        """Apply the timed literals that are due by then, and if asked, go on to it."""
        live = self._live
        before = live.run.clock, len(live.run.literals)
        if live.run.problem._domain.is_timed:
            self._require_not_past(ticks)
        if all_the_way or live.run.problem._domain.is_continuous:
            live.advance(ticks)
        else:
            live.pass_literals(ticks)
        if before != (live.run.clock, len(live.run.literals)):
            self._changed(live)
            live.write()

    def cancel(self, number: int) -> Failure | None:
        """Give up a running step. Its start's effects stay, and it has no end."""
        with self._lock:
            self._start_of_running(number)
            failure = self._live.cancel(number)
            for permit in self.under_way:
                if permit.number == number:
                    del self._under_way[permit.id]
            self._changed(self._live)
            self._live.write()
            return failure

    # Questions.

    @property
    def running(self) -> dict[int, Step]:
        """The durative steps that have started and not ended, by number."""
        with self._lock:
            running = sorted(self._enter().rest().running.items())
            return {n: each.start.call.as_step(each.start.time) for n, each in running}

    def lookahead(
        self, plan: Iterable[Step | str], sensors: _SensorSource | None = None
    ) -> Result:
        """Check the rest of a plan from here, on present readings. Nothing changes."""
        with self._lock:
            steps, live = _as_plan(list(map(_as_step, plan))), self._enter()
            live.run.sensors = self._options.sensors if sensors is None else sensors
            self._is_reading_sensors = True
            try:
                return _Lookahead(live, self._lock).check(steps)
            finally:
                self._is_reading_sensors = False

    def status(self) -> Result:
        """The steps, world and variables so far. The failure is any rule now broken."""
        with self._lock:
            run = self._enter().rest()
            return run.result(self._live.standing.breach or _first_overdue(run))

    def finish(self) -> Result:
        """Judge the run as it stands: the first breach, the goal, open obligations."""
        with self._lock:
            live = self._enter()
            self._approach(live.run.clock)
            failure = live.standing.settled().first_breach
            if live.under_way and not failure:
                event = live.under_way[min(live.under_way)].event
                failure = Failure("goal", f"{event} is still under way")
            live.write()
            return _Referee(live.rest(), live.trace).finish(failure)

    def to_problem(self) -> str:
        """The present state as a PDDL problem, for replanning."""
        with self._lock:
            if self._enter().under_way:
                raise InputError("a step is under way: commit it or abort it first")
            return _problem_text(self._live.rest())

    # Saving and restoring.

    def snapshot(self) -> dict[str, Any]:
        """All that `restore` needs, as data fit for JSON."""
        with self._lock:
            tickets = [
                {"id": permit.id, "event": _dump_event(event), "recovery": recovery}
                for permit, event, recovery in (self._under_way | self._issued).values()
            ]
            permits = {"issued": self._last_id, "pending": tickets}
            return _sealed(_dump_live(self._enter()) | permits)

    def restore(self, snapshot: Mapping[str, Any]) -> None:
        """Go on from a snapshot taken with the same domain, spec and problem."""
        with self._lock:
            old = self._enter()
            self._load(snapshot)
            self._live.trace, self._live.unwritten = old.trace, old.unwritten
            if old.trace:
                self._live.unwritten.append(
                    {"record": "restore", "state": self.snapshot()}
                )
                self._live.write()

    def _load(self, snapshot: Mapping[str, Any]) -> None:
        """As `restore`, but with no trace."""
        state, problem = _opened(snapshot), self._live.run.problem._original
        live = _load_live(problem, _options_for(state, problem, self._options), state)
        if state["format"] == 1:  # It did not say which rules were broken.
            live.keep(_judged(live.run, live.standing, None, is_final=True).settled())
        self._live, self._is_fresh = live, False
        self._last_id = max(self._last_id, state["issued"])
        self._issued, self._under_way = {}, {}
        for saved in state["pending"]:
            event = _load_event(saved["event"])
            step = event.call.as_step(event.time if problem._domain.is_timed else None)
            permit = Permit(saved["id"], step, event.number, event.phase)
            tickets = (
                self._under_way if event.number in live.under_way else self._issued
            )
            tickets[permit.id] = _Ticket(permit, event, saved["recovery"])

    def _start_trace(self, trace: _Trace) -> None:
        """Record from here on. A run that has already moved says where it stands."""
        header = _header(self._live.rest(), live=True)
        trace.write(header if self._is_fresh else header | {"state": self.snapshot()})
        self._live.trace, self._live.unwritten = trace, []
