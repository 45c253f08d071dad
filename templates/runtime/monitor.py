"""The live monitor, which allows or refuses each action as it is about to happen."""

from __future__ import annotations

from _thread import RLock
from collections.abc import Iterable, Mapping
from typing import Any

from .clock import _amount, _from_ticks, _to_ticks
from .events import _Event
from .numbers import Number
from .plans import _as_step
from .problem import Problem
from .results import Failure, Permit, Result, Step, _from_plain, _plain, _show
from .run import _Run
from .skimming import _SkimmingRun
from .snapshots import _dump_event, _dump_run, _load_event, _load_run, _write_problem
from .specialised import _ENDS, _VARS, Sensors
from .state import _Options
from .tables import _assign
from .text import InputError
from .trace import _changes, _digest

# needs timed
_Engine: Any = _SkimmingRun
# unless timed
_Engine = _Run


class Monitor:
    """Guards one run. Any thread may call it. The options are those of `check`."""

    def __init__(
        self,
        problem: Problem,
        config: Mapping[str, Any] | None = None,
        sensors: Sensors | None = None,
        **options: Any,
    ) -> None:
        self._run: Any = _Engine(problem, _Options(config or {}, sensors, **options))
        self._lock, self._issued = RLock(), 0
        self._pending: dict[int, tuple[Permit, _Event, Any]] = {}
        self._trial: Permit | None = None  # Its step is still in the journal.
        # needs sensors
        self._busy = False
        # needs marks timed
        self._breach: Failure | None = self._run.begin(live=True)
        # needs marks timed
        self._first_breach = self._breach
        # unless marks timed
        self._run.begin(live=True)

    def _rest(self) -> Any:
        """The run as committed. The last step tried is taken back only when needed."""
        # needs sensors
        if self._busy:
            raise RuntimeError("a sensor may not call the monitor that is reading it")
        self._trial = self._trial and self._run.undo()
        return self._run

    # needs sensors marks timed
    def _try(self, event: _Event, sensors: Any) -> Any:
        # needs marks timed
        if self._breach:
            return self._breach
        # needs sensors
        run = self._rest()
        # needs sensors
        try:
            run.sensors = run.options.sensors if sensors is None else sensors
            self._busy = True
            return run.attempt((event,))
        finally:
            self._busy = False
        # unless sensors
        return self._rest().attempt((event,))

    def request(self, step: Step | str, sensors: Any = None) -> Permit | Failure:
        """Ask leave to do a step. Nothing changes until the permit is committed."""
        with self._lock:
            step = step if isinstance(step, Step) else _as_step(step)
            # needs timed
            return self._issue(self._at_its_time(step), sensors)
            # unless timed
            return self._issue(_Event(step, self._run.steps + 1), sensors)

    def _issue(self, event: _Event, sensors: Any) -> Permit | Failure:
        # needs sensors marks timed
        failure = self._try(event, sensors)
        # unless sensors marks timed
        failure = self._rest().attempt((event,))
        if isinstance(failure, Failure):
            self._run.log("refusal", [event], {"failure": failure.to_json()})
            return failure
        self._issued += 1
        # needs timed
        self._trial = permit = Permit(
            self._issued, event.step, event.number, event.phase
        )
        # unless timed
        self._trial = permit = Permit(self._issued, event.step, event.number)
        # needs sensors
        self._pending[permit.id] = permit, event, self._run.spec.readings.nested()
        # unless sensors
        self._pending[permit.id] = permit, event, {}
        return permit

    def _entry(self, permit: Permit) -> tuple[Permit, _Event, Any]:
        entry = self._pending.get(getattr(permit, "id", 0))
        if not entry or entry[0] is not permit:
            raise InputError("the permit is used, stale, or not from this monitor")
        return entry

    def commit(self, permit: Permit) -> None:
        """Record that the step was done. Every other permit is then stale."""
        with self._lock:
            # needs sensors marks timed
            _, event, readings = self._entry(permit)
            # unless sensors marks timed
            event = self._entry(permit)[1]
            # unless sensors marks timed
            if permit is not self._trial and (failure := self._rest().attempt([event])):
                raise InputError(f"the permit no longer holds: {failure}")
            # needs sensors marks timed
            if permit is not self._trial and (failure := self._try(event, readings)):
                raise InputError(f"the permit no longer holds: {failure}")
            self._trial = permit  # If the trace cannot be written, it is taken back.
            self._run.keep()
            self._trial, self._pending = None, {}

    def abort(self, permit: Permit) -> None:
        """Record that the step was not done."""
        with self._lock:
            del self._pending[self._entry(permit)[0].id]

    @property
    def pending(self) -> list[Permit]:
        return [permit for permit, *_ in list(self._pending.values())]

    def observe(
        self, add: Iterable[str] = (), remove: Iterable[str] = (), values: Any = None
    ) -> Failure | None:
        """Correct the world, with atoms like "(at bot dock)". Gives a broken rule."""
        with self._lock:
            changes = self._rest().problem._changes(add, remove, values or {})
            return self._impose("observe", changes)

    def _impose(self, kind: str, changes: Any, **fields: Any) -> Failure | None:
        run, self._pending = self._run, {}
        for change in changes:
            _assign(run.world, *change)
        fields |= _changes(run.journal)
        run.journal.clear()
        # needs derived
        run.world.derived.clear()
        # needs timed
        fields["time"] = _from_ticks(run.clock)
        # needs marks timed
        self._breach = failure = run.review()
        # needs marks timed
        if isinstance(failure, Failure):
            self._first_breach = self._first_breach or self._breach
            run.log(kind, [], fields | {"failure": failure.to_json()})
            return failure
        run.log(kind, [], fields)
        return None

    # needs timed
    def advance(self, time: Number | float) -> Failure | None:
        """Report the time, so that timed literals and deadlines take effect."""
        with self._lock:
            self._pass_literals(ticks := _to_ticks(_amount(time, "time")))
            self._run.clock = ticks
            return self._impose("observe", [])

    # needs timed
    def _pass_literals(self, ticks: Number) -> None:
        run = self._rest()
        if ticks < run.clock:
            raise InputError(f"time: it is already {_show(_from_ticks(run.clock))}")
        while run.literals and (due := next(iter(run.literals))) <= ticks:
            run.clock = due
            self._impose("literals", run.literals.pop(due))

    # needs timed
    def _at_its_time(self, step: Step) -> _Event:
        if step.time is None:
            raise InputError(f"{step} needs a time, as in 0.5: {step} [2]")
        ticks, number, step, *_ = self._run.row(step, self._run.steps + 1)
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
        """Ask to end the running step that has this `Permit.number`."""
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
        """Check the rest of a plan from here, on present readings. Nothing changes."""
        with self._lock:
            # needs marks timed
            twin = _load_run(run := self._rest(), _dump_run(run), None)
            # unless marks timed
            twin = _load_run(run := self._rest(), run.outline(), None)
            # needs sensors
            twin.sensors = twin.sensors if sensors is None else sensors
            # needs marks timed
            if self._breach:
                return twin.result(self._breach)
            return twin.play([_as_step(step) for step in plan])

    def status(self) -> Result:
        """The steps, world and variables so far. The failure is any rule now broken."""
        with self._lock:
            # needs marks timed
            return _Run.result(self._rest(), self._breach)
            # unless marks timed
            return _Run.result(self._rest(), None)

    def finish(self) -> Result:
        """Judge the run as it stands: the goal, and the open obligations."""
        with self._lock:
            # needs marks timed
            return _Run.finish(self._rest(), self._first_breach)
            # unless marks timed
            return _Run.finish(self._rest())

    def to_problem(self) -> str:
        """The present state as a PDDL problem, for replanning."""
        with self._lock:
            return _write_problem(self._rest())

    def snapshot(self) -> dict[str, Any]:
        """All that `restore` needs, as data fit for JSON."""
        with self._lock:
            # needs marks timed
            state = _dump_run(self._rest()) | {"issued": self._issued}
            # unless marks timed
            state = _Run.outline(self._rest(), issued=self._issued)
            # needs marks timed
            state["breaches"] = [
                f and f.to_json() for f in (self._breach, self._first_breach)
            ]
            entries = self._pending.values()
            # needs timed
            state["pending"] = [[p.id, _dump_event(e), read] for p, e, read in entries]
            # unless timed
            state["pending"] = [[p.id, str(p.step), read] for p, _, read in entries]
            # needs numbers
            state = dict(_plain(state, exact=True))
            return state | {"sha256": _digest(state)}

    def restore(self, snapshot: Mapping[str, Any]) -> None:
        """Go on from a snapshot taken with the same domain, spec and problem."""
        with self._lock:
            run, state = self._rest(), dict(snapshot)
            if state.get("format") != 1:
                raise InputError("not monitor state, or in a format that is too new")
            if state.pop("sha256", None) != _digest(state):
                raise InputError("the state is damaged: its checksum does not match")
            # needs numbers
            state = _from_plain(state)
            ours, theirs = run.outline()["inputs"], state["inputs"]
            others = [name for name in ours if ours[name] != theirs[name]]
            # needs spec
            for name in sorted(run.options.config.keys() - _VARS):
                # needs numbers
                given = _from_plain(run.options.config[name])
                # unless numbers
                given = run.options.config[name]
                others += [f"config ({name})"] * (given != state["config"].get(name))
            if others:
                raise InputError(f"the state was saved with another {others[0]}")
            self._run, self._pending = _load_run(run, state, run.trace), {}
            self._issued = max(self._issued, state["issued"])
            # needs marks timed
            breaches = [f and Failure(**f) for f in state.get("breaches", [None] * 2)]
            # needs marks timed
            self._breach, self._first_breach = breaches
            for serial, saved, readings in state["pending"]:
                # needs timed
                event = _load_event(saved)
                # needs timed
                permit = Permit(serial, event.step, event.number, event.phase)
                # needs timed
                self._pending[serial] = permit, event, readings
                # unless timed
                event = _Event(_as_step(saved), state["steps"] + 1)
                # unless timed
                self._pending[serial] = Permit(serial, *event[:2]), event, readings
