"""The live monitor: it allows or refuses each action as it is about to happen."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

from .clock import _amount, _from_ticks, _time_json, _to_ticks
from .events import _Event
from .numbers import Number
from .plans import _as_step
from .problem import Problem, _assign
from .replanning import _write_problem
from .results import Failure, Result, Step, _from_plain, _plain
from .run import _Options, _Run
from .snapshots import _dump_event, _dump_run, _load_event, _load_run
from .specialised import _ENDS, _VARS, Sensors
from .text import InputError, _Path
from .timed import _TimedRun
from .trace import _changes, _digest, _inputs


class Permit(NamedTuple):
    """Leave to do a step. It is good once, and only in the state it was issued for."""

    id: int
    step: Step
    # needs timed
    number: int = 0
    # needs timed
    phase: str = ""


def _permit(serial: int, event: _Event) -> Permit:
    permit = Permit(serial, event.step)
    # needs timed
    permit = permit._replace(number=event.number, phase=event.phase)
    return permit


def _new_run(problem: Problem, options: _Options) -> _Run:
    kind = _Run
    # needs timed
    kind = _TimedRun
    return kind(problem, options)


class Monitor:
    """Guards one run. Any thread may call it; calls take turns."""

    def __init__(
        self,
        problem: Problem,
        config: Mapping[str, Any] | None = None,
        sensors: Sensors | None = None,
        *,
        strict: bool = False,
        trace: _Path | None = None,
        epsilon: Any = None,
    ) -> None:
        from threading import RLock

        self._run: Any = _new_run(
            problem, _Options(config, sensors, strict, trace, epsilon)
        )
        self._lock, self._busy, self._issued = RLock(), False, 0
        self._pending: dict[int, tuple[Permit, _Event, Any]] = {}
        # The last permit's step stays in the journal until another call needs it gone.
        self._trial: Permit | None = None
        self._breach: Failure | None = self._run.begin(live=True)
        self._first_breach = self._breach

    def _rest(self) -> Any:
        if self._busy:
            raise RuntimeError("a sensor may not call the monitor that is reading it")
        if self._trial:
            self._trial = self._run.undo()
        return self._run

    def _try(self, event: _Event, sensors: Any) -> Failure | None:
        run = self._rest()
        run.sensors, self._busy = (
            run.options.sensors if sensors is None else sensors
        ), True
        try:
            failure: Failure | None = self._breach or run.attempt((event,))
        finally:
            self._busy = False
        return failure

    def request(self, step: Step | str, sensors: Any = None) -> Permit | Failure:
        """Ask leave to do a step. Nothing changes until the permit is committed."""
        with self._lock:
            step = step if isinstance(step, Step) else _as_step(step)
            event = _Event(step, self._run.steps + 1)
            # needs timed
            event = self._at_its_time(step)
            return self._issue(event, sensors)

    def _issue(self, event: _Event, sensors: Any) -> Permit | Failure:
        if failure := self._try(event, sensors):
            self._run.log("refusal", [event], {"failure": failure.to_json()})
            return failure
        self._issued += 1
        self._trial = permit = _permit(self._issued, event)
        readings: Any = {}
        # needs sensors
        readings = self._run.spec.readings.nested()
        self._pending[permit.id] = permit, event, readings
        return permit

    def _entry(self, permit: Permit) -> tuple[Permit, _Event, Any]:
        entry = self._pending.get(getattr(permit, "id", 0))
        if not entry or entry[0] is not permit:
            raise InputError(
                "this permit is used, out of date, or not from this monitor"
            )
        return entry

    def commit(self, permit: Permit) -> None:
        """Record that the step was done. Every other permit is then out of date."""
        with self._lock:
            _, event, readings = self._entry(permit)
            if permit is not self._trial and (failure := self._try(event, readings)):
                raise InputError(f"this permit no longer holds: {failure}")
            self._trial = permit
            self._run.keep()
            self._trial = None
            self._pending.clear()

    def abort(self, permit: Permit) -> None:
        """Record that the step was not done."""
        with self._lock:
            del self._pending[self._entry(permit)[0].id]

    @property
    def pending(self) -> list[Permit]:
        """The permits that can still be committed."""
        with self._lock:
            return [permit for permit, *_ in self._pending.values()]

    def observe(
        self,
        add: Iterable[str] = (),
        remove: Iterable[str] = (),
        values: Mapping[str, Any] | None = None,
    ) -> Failure | None:
        """Correct the world with atoms like "(at robot dock)". Gives any rule broken."""
        with self._lock:
            changes = self._rest().problem._changes(add, remove, values or {})
            return self._impose("observe", changes)

    def _impose(self, kind: str, changes: Any, **fields: Any) -> Failure | None:
        run = self._run
        for change in changes:
            _assign(run.world, *change)
        fields |= _changes(run.journal)
        # needs timed
        fields["time"] = _time_json(run.clock)
        self._pending.clear()
        self._breach = run.review()
        self._first_breach = self._first_breach or self._breach
        run.log(kind, [], fields | {"failure": self._breach and self._breach.to_json()})
        return self._breach

    # needs timed
    def advance(self, time: Number | float) -> Failure | None:
        """Report the time. Timed literals that are due take effect."""
        with self._lock:
            run, ticks = self._rest(), _to_ticks(_amount(time, "time"))
            self._pass_literals(ticks)
            run.clock = ticks
            return self._impose("observe", [])

    # needs timed
    def _pass_literals(self, ticks: Number) -> None:
        run = self._rest()
        if ticks < run.clock:
            raise InputError(f"time: it is already {_plain(_from_ticks(run.clock))}")
        while run.literals and (due := next(iter(run.literals))) <= ticks:
            run.clock = due
            self._impose("literals", run.literals.pop(due))

    # needs timed
    def _at_its_time(self, step: Step) -> _Event:
        if step.time is None:
            raise InputError(
                f"{step} needs a time: write 0.5: {step} [2], or use .at()"
            )
        ticks, number, step, _ = self._run.row(step, self._run.steps + 1)
        self._pass_literals(ticks)
        return _Event(step, number, ticks, "start" * (step.name in _ENDS))

    # needs timed
    def _start_of(self, number: int) -> _Event:
        if number not in self._rest().running:
            raise InputError(f"step {number!r} is not running")
        start: _Event = self._run.running[number].start
        return start

    # needs timed
    def request_end(self, number: int, time: Number | float) -> Permit | Failure:
        """Ask to end the running step with this number, as its start's permit gave."""
        with self._lock:
            start, ticks = self._start_of(number), _to_ticks(_amount(time, "time"))
            self._pass_literals(ticks)
            return self._issue(start._replace(time=ticks, phase="end"), {})

    # needs timed
    def cancel(self, number: int) -> Failure | None:
        """Give up a running step. Its start's effects stay, and it has no end."""
        with self._lock:
            self._run.watch(self._start_of(number), False)
            del self._run.running[number]
            return self._impose("cancel", [], step=number)

    # needs timed
    @property
    def running(self) -> dict[int, Step]:
        """The steps that have started and not ended, by number."""
        with self._lock:
            return {n: self._start_of(n).step for n in list(self._rest().running)}

    def lookahead(self, plan: Iterable[Step | str], sensors: Any = None) -> Result:
        """Check the rest of a plan from here, with present readings. Nothing changes."""
        with self._lock:
            run = self._rest()
            sensors = run.options.sensors if sensors is None else sensors
            twin = _load_run(run, _dump_run(run), sensors)
            steps = [_as_step(step) for step in plan]
            return twin.result(self._breach) if self._breach else twin.play(steps)

    def status(self) -> Result:
        """The steps, world and variables so far. The failure is any rule now broken."""
        with self._lock:
            result: Result = self._rest().result(self._breach)
            return result

    def finish(self) -> Result:
        """Judge the run as it stands: the goal, and the open obligations."""
        with self._lock:
            result: Result = self._rest().finish(self._first_breach)
            return result

    def to_problem(self) -> str:
        """The present state as a PDDL problem, for replanning."""
        with self._lock:
            return _write_problem(self._rest())

    def snapshot(self) -> dict[str, Any]:
        """All that `restore` needs, as data fit for JSON."""
        with self._lock:
            run = self._rest()
            state = {"format": 1, "inputs": _inputs(run.problem)} | _dump_run(run)
            failures = self._breach, self._first_breach
            state["breaches"] = [failure and failure.to_json() for failure in failures]
            state["issued"] = self._issued
            state["pending"] = [
                [serial, _dump_event(event), _plain(readings, exact=True)]
                for serial, (_, event, readings) in self._pending.items()
            ]
            return state | {"sha256": _digest(state)}

    def restore(self, snapshot: Mapping[str, Any]) -> None:
        """Go on from a snapshot taken with the same domain, spec and problem."""
        with self._lock:
            run, state = self._rest(), dict(snapshot)
            if state.get("format") != 1:
                raise InputError("not monitor state, or in a format that is too new")
            if state.pop("sha256", None) != _digest(state):
                raise InputError("the state is damaged: its checksum does not match")
            for name, digest in _inputs(run.problem).items():
                if state["inputs"][name] != digest:
                    raise InputError(f"the state was saved with another {name}")
            # needs spec
            for name, value in _plain(run.options.config or {}, exact=True).items():
                if name not in _VARS and state["config"].get(name) != value:
                    raise InputError(f"the state was saved with another config: {name}")
            self._run = _load_run(run, state, run.options.sensors)
            self._run.trace, self._issued = run.trace, max(
                self._issued, state["issued"]
            )
            self._breach, self._first_breach = (
                f and Failure(**f) for f in state["breaches"]
            )
            self._pending = {}
            for serial, saved, readings in state["pending"]:
                # needs numbers
                readings = _from_plain(readings)
                event = _load_event(saved)
                self._pending[serial] = _permit(serial, event), event, readings
