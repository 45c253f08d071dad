"""The live monitor, which allows or refuses each action as it is about to happen.

A permit is pending from when it is issued until one of these, and is then void:

    commit(permit)                        its step is done
    abort(permit)                         its step is not done
    any other commit, or an observation   it is stale
"""

from __future__ import annotations

from _thread import RLock
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

from ..engine.events import _END, _PLAIN, _START, _Event
from ..engine.run import _Options, _Run, _SensorSource
from ..explaining.referee import _Referee
from ..explaining.traces import _changes_in, _input_hashes, _readings_of
from ..features.declared_run import _new_run
from ..readers.facts import _read_observation
from ..readers.plans import _as_plan, _as_step, _call_of, _line_of, _start_of
from ..readers.problems import Problem
from ..text.errors import InputError
from ..text.files import _Path
from ..text.json_data import _from_plain, _Json, _show
from ..text.numbers import Number, _from_ticks, _require_number, _Ticks, _to_ticks
from ..values.results import Failure, Result
from ..values.steps import Permit, Step
from ..values.tables import _Change
from .replanning import _problem_text
from .snapshots import _dump_event, _dump_run, _load_event, _load_run
from .state_formats import _opened, _sealed


class _Pending(NamedTuple):
    permit: Permit
    event: _Event
    readings: _Json


class Monitor:
    """Guards one run. Any thread may call it. The arguments are those of `check`."""

    def __init__(
        self,
        problem: Problem,
        config: Mapping[str, Any] | None = None,
        sensors: _SensorSource | None = None,
        *,
        strict: bool = False,
        trace: _Path | None = None,
        epsilon: Number | float | None = None,
    ) -> None:
        options = _Options(config or {}, sensors, strict, trace, epsilon)
        self._referee = _Referee(_new_run(problem, options))
        self._lock = RLock()
        self._issued = 0
        self._pending: dict[int, _Pending] = {}
        self._is_reading_sensors = False
        self._breach = self._first_breach = self._referee.start(live=True)

    def _run(self) -> _Run:
        """The run as committed. The last step tried is taken back only when needed."""
        if self._is_reading_sensors:
            raise RuntimeError("a sensor may not call the monitor that is reading it")
        run = self._referee.run
        if run.tried:
            run.undo()
        return run

    def _try(self, event: _Event, sensors: _SensorSource | None) -> Failure | None:
        run = self._run()
        if self._breach:
            return self._breach
        run.sensors = run.options.sensors if sensors is None else sensors
        event.is_crowded = run.problem._domain.is_timed  # What comes next is unknown.
        self._is_reading_sensors = True
        try:
            return self._referee.attempt([event])
        finally:
            self._is_reading_sensors = False

    def request(
        self, step: Step | str, sensors: _SensorSource | None = None
    ) -> Permit | Failure:
        """Ask leave to do a step. Nothing changes until the permit is committed."""
        with self._lock:
            step, run = _as_step(step), self._run()
            event = _Event(_call_of(step), run.steps + 1, line=_line_of(step))
            if run.problem._domain.is_timed:
                if step.time is None:
                    raise InputError(f"{step} needs a time, as in 0.5: {step} [2]")
                action = run.problem._domain.actions.get(event.call.name)
                event.phase = _START if action and action.end else _PLAIN
                event.time = _start_of(step, event.number)
                self._pass_literals(event.time)
            return self._issue(step, event, sensors)

    def _issue(
        self, step: Step, event: _Event, sensors: _SensorSource | None
    ) -> Permit | Failure:
        if failure := self._try(event, sensors):
            self._referee.log("refusal", {"failure": failure.to_json()}, [event])
            return failure
        self._issued += 1
        permit = Permit(self._issued, step, event.number, event.phase)
        self._pending[permit.id] = _Pending(permit, event, _readings_of(event))
        return permit

    def _entry(self, permit: Permit) -> _Pending:
        entry = self._pending.get(permit.id) if isinstance(permit, Permit) else None
        if entry is None or entry.permit is not permit:
            raise InputError("the permit is used, stale, or not from this monitor")
        return entry

    def commit(self, permit: Permit) -> None:
        """Record that the step was done. Every other permit is then stale."""
        with self._lock:
            _, event, readings = self._entry(permit)
            is_still_tried = self._referee.run.tried == [event]
            if not is_still_tried and (failure := self._try(event, readings)):
                raise InputError(f"the permit no longer holds: {failure}")
            self._referee.keep()
            self._pending.clear()

    def abort(self, permit: Permit) -> None:
        """Record that the step was not done."""
        with self._lock:
            del self._pending[self._entry(permit).permit.id]

    @property
    def pending(self) -> list[Permit]:
        """The permits that can still be committed."""
        with self._lock:
            return [entry.permit for entry in self._pending.values()]

    def observe(
        self,
        add: Iterable[str] = (),
        remove: Iterable[str] = (),
        values: Mapping[str, Any] | None = None,
    ) -> Failure | None:
        """Correct the world, with atoms like "(at bot dock)". Gives a broken rule."""
        with self._lock:
            reader = self._run().problem._reader
            changes = _read_observation(reader, add, remove, values or {})
            return self._impose("observe", changes, {})

    def _impose(
        self, kind: str, changes: list[_Change], fields: _Json
    ) -> Failure | None:
        run = self._run()
        self._pending.clear()
        run.impose(changes)
        fields |= _changes_in(run, run.journal)
        if run.problem._domain.is_timed:
            fields["time"] = _from_ticks(run.clock)
        self._breach = self._referee.review()
        if self._breach:
            self._first_breach = self._first_breach or self._breach
            fields["failure"] = self._breach.to_json()
        self._referee.log(kind, fields)
        return self._breach

    def advance(self, time: Number | float) -> Failure | None:
        """Report the time, so that timed literals and deadlines take effect."""
        with self._lock:
            ticks = _to_ticks(_require_number(time, "time"))
            self._pass_literals(ticks)
            self._run().clock = ticks
            return self._impose("observe", [], {})

    def _pass_literals(self, ticks: _Ticks) -> None:
        run = self._run()
        if not run.problem._domain.is_timed:
            raise InputError("time: this domain has no durative actions, and no clock")
        if ticks < run.clock:
            raise InputError(f"time: it is already {_show(_from_ticks(run.clock))}")
        while run.literals and (due := next(iter(run.literals))) <= ticks:
            run.clock = due
            self._impose("literals", run.literals.pop(due), {})

    def _start_event(self, number: int) -> _Event:
        running = self._run().running.get(number)
        if running is None:
            raise InputError(f"step {number!r} is not running")
        return running.start

    def request_end(self, number: int, time: Number | float) -> Permit | Failure:
        """Ask to end the running step that has this `Permit.number`."""
        with self._lock:
            start = self._start_event(number)
            end = start.in_phase(_END, _to_ticks(_require_number(time, "time")))
            self._pass_literals(end.time)
            return self._issue(start.call.as_step(start.time), end, {})

    def cancel(self, number: int) -> Failure | None:
        """Give up a running step. Its start's effects stay, and it has no end."""
        with self._lock:
            self._run().close_step(self._start_event(number).number)
            return self._impose("cancel", [], {"step": number})

    @property
    def running(self) -> dict[int, Step]:
        """The durative steps that have started and not ended, by number."""
        with self._lock:
            starts = [self._start_event(n) for n in sorted(self._run().running)]
            return {start.number: start.call.as_step(start.time) for start in starts}

    def lookahead(
        self, plan: Iterable[Step | str], sensors: _SensorSource | None = None
    ) -> Result:
        """Check the rest of a plan from here, on present readings. Nothing changes."""
        with self._lock:
            run = self._run()
            twin = _load_run(run.problem, run.options, _dump_run(run))
            if sensors is not None:
                twin.sensors = sensors
            if self._breach:
                return twin.result(self._breach)
            return _Referee(twin).play([_as_plan(list(map(_as_step, plan)))])

    def status(self) -> Result:
        """The steps, world and variables so far. The failure is any rule now broken."""
        with self._lock:
            return self._run().result(self._breach)

    def finish(self) -> Result:
        """Judge the run as it stands: the goal, and the open obligations."""
        with self._lock:
            self._run()
            return self._referee.finish(self._first_breach)

    def to_problem(self) -> str:
        """The present state as a PDDL problem, for replanning."""
        with self._lock:
            return _problem_text(self._run())

    def snapshot(self) -> dict[str, Any]:
        """All that `restore` needs, as data fit for JSON."""
        with self._lock:
            state = _dump_run(self._run())
            breaches = self._breach, self._first_breach
            state["breaches"] = [each and each.to_json() for each in breaches]
            state["issued"] = self._issued
            state["pending"] = [
                {"id": permit.id, "event": _dump_event(event), "sensors": readings}
                for permit, event, readings in self._pending.values()
            ]
            return _sealed(state)

    def restore(self, snapshot: Mapping[str, Any]) -> None:
        """Go on from a snapshot taken with the same domain, spec and problem."""
        with self._lock:
            run, state = self._run(), _opened(snapshot)
            _require_same_inputs(run, state)
            self._referee.run = _load_run(run.problem, run.options, state)
            self._issued = max(self._issued, state["issued"])
            breaches = [each and Failure(**each) for each in state["breaches"]]
            self._breach, self._first_breach = breaches
            self._pending.clear()
            for saved in state["pending"]:
                event = _load_event(saved["event"])
                time = event.time if run.problem._domain.is_timed else None
                step = event.call.as_step(time)
                permit = Permit(saved["id"], step, event.number, event.phase)
                self._pending[permit.id] = _Pending(permit, event, saved["sensors"])


def _require_same_inputs(run: _Run, state: _Json) -> None:
    for name, digest in _input_hashes(run).items():
        if state["inputs"][name] != digest:
            raise InputError(f"the state was saved with another {name}")
    for name in sorted(run.options.config.keys() - run.tables.vars.keys()):
        if _from_plain(run.options.config[name]) != state["config"].get(name):
            raise InputError(f"the state was saved with another config ({name})")
