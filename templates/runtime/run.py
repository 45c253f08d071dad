"""One pass through a plan."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from itertools import chain, islice, pairwise
from typing import Any

from .clock import _from_ticks
from .constraints import _conclude_constraints, _watch_constraints
from .events import _Event, _reads, _with_sources
from .interference import _keep_apart, _writes
from .results import Failure, Permit, Result, Step
from .rules import _property_at_fault
from .sensing import _Readings
from .sexpr import _Misread, _written
from .specialised import _DOMAIN, _INPUTS, _VARS
from .state import _note_text, _State
from .tables import Unmet, _Refusal, fluent_values, true_atoms
from .trace import _changes, _digest, _Trace

_REFUSALS = (Unmet, _Refusal, _Misread, ZeroDivisionError)


class _Run(_State):
    # unless timed
    def skim(self, steps: Iterable[Any]) -> Result | None:
        """The fast path, with no journal: the result if the plan is valid, or None."""
        world, notes, known = self.world, self.world.notes, self.problem._calls.get
        try:
            # needs marks
            self.settle(0)
            for step in steps:
                if call := known(step) or self.bind_plain(step):
                    world.step += 1
                    call[0](world, *call[1])
                    if notes:
                        self.warn(step, world.step, self.take_notes())
                    # needs marks
                    self.settle(world.step)
            self.steps = world.step
            return self.finish() or None
        except (*_REFUSALS, KeyError):  # A plain table has no word for "undefined".
            return None

    # unless timed
    def bind_plain(self, step: Any) -> Any:
        """Bind a step or a line of a plan, so long as nothing about it is unusual."""
        if isinstance(step, Step) and step.time is None:
            return self.problem._bind(step, step)
        line = step.strip() if isinstance(step, str) else "?"
        if line[:1] + line[-1:] == "()" and (words := line[1:-1].split()):
            return self.problem._bind(Step(words[0], tuple(words[1:])), step)
        if line[:1] not in ("", ";"):
            raise Unmet

    # needs timed
    def bind(self, step: Step) -> Any:
        """By name and objects alone, since times seldom repeat."""
        return self.problem._calls.get(key := step[:2]) or self.problem._bind(step, key)

    def begin(self, live: bool = False) -> Failure | None:
        """Start the journal and the trace, and judge the initial state."""
        self.start_journal()
        if self.options.trace:
            self.trace = _Trace(self.options.trace, durable=live)
            self.trace.write(self.outline(record="header", live=live))
        # needs marks timed
        return self.review()
        # unless marks timed
        return None

    def outline(self, **more: Any) -> dict[str, Any]:
        """The inputs and the state, with which a trace or a snapshot starts."""
        inputs = _INPUTS | {"problem": _digest(self.problem.text)}
        data = {"format": 1, **more, "domain": _DOMAIN, "inputs": inputs}
        data |= {"config": dict(self.options.config), "world": true_atoms(self.world)}
        # needs fluents
        data["values"] = fluent_values(self.world)
        # needs timed
        data["epsilon"] = self.world.epsilon
        data |= {
            "steps": self.steps,
            "vars": self.vars(),
            "strict": self.options.strict,
        }
        return data | {"warnings": self.warnings[:], "warned": self.warned}

    def happenings(self, steps: Iterable[Step]) -> Iterator[Sequence[_Event]]:
        events = (_Event(s, n, s.time) for n, s in enumerate(steps, self.steps + 1))
        if (first := list(islice(events, 1))) and first[0].time is not None:
            first = sorted([*first, *events], key=lambda event: event.time or 0)
            self.shared = {a.time for a, b in pairwise(first) if a.time == b.time}
        return zip(chain(first, events))

    def play(self, steps: Iterable[Step], handler: Any = None) -> Result:
        """Carry out steps until one is refused. Each is handled before it is kept."""
        for events in self.happenings(steps):
            failure = self.attempt(events)
            for event, *_ in self.tried if handler else ():
                # needs timed
                if event.phase in ("", "start"):
                    handler(Permit(event.number, event.step, event.number, event.phase))
                # unless timed
                handler(Permit(event.number, event.step, event.number))
            # unless timed
            for table, key, old, new in self.journal:
                if old and not new:
                    self.reader.deleted_by[table.name, key] = events[0].number
            self.keep()
            if failure:
                return self.finish(failure, events)
        return self.finish()

    def attempt(self, events: Sequence[_Event]) -> Failure | None:
        """Apply a step, and leave it in the journal. If it is refused, take it back."""
        # needs sensors
        self.readings.clear()
        try:
            self.apply(events[0])
            # needs marks
            self.settle(self.steps + 1)
        except BaseException as error:  # noqa: BLE001
            return self.explain(error, events[0])
        return None

    def apply(self, event: _Event) -> None:
        step, world, start = event.step, self.world, len(self.journal)
        # needs timed
        args, execute = self.bind(step)[1], event.schema()[0]
        # unless timed
        execute, args = self.problem._calls.get(step) or self.problem._bind(step, step)
        world.step = event.number
        # needs spec
        for field in _VARS.values():
            self.journal.append((self.memory, field, self.memory.table[field], 0))
        # needs sensors
        self.spec.readings = _Readings(self.sensors, event.number, self.problem.objects)
        # needs sensors
        self.readings[event[1:]] = self.spec.readings
        # needs timed
        if stamped := self.is_crowded:
            _keep_apart(event, reads := self.reads(event), self.uses, self.margin)
        # unless timed
        if stamped := event.time in self.shared:
            # unless derived
            reads = _reads(*event.formula(with_reads=True), self.problem.objects)
            # needs derived
            reads = self.reads(event)
            _keep_apart(event, reads, self.uses)
        execute(world, *args)
        notes = self.take_notes() if world.notes else []
        if stamped:
            # needs timed
            self.stake(event, reads, start)
            # unless timed
            _keep_apart(event, writes := _writes(self.journal), self.uses)
            # unless timed
            self.uses |= dict.fromkeys(reads + writes, event)
        self.tried.append((event, notes, self.trace and self.record(event, start)))

    # needs timed derived
    def reads(self, event: _Event) -> list[Any]:
        uses = _reads(*event.formula(with_reads=True), self.problem.objects)
        # needs derived
        uses = _with_sources(uses, self.problem.objects)
        return uses

    # needs timed
    def stake(self, event: _Event, reads: list[Any], start: int) -> None:
        _keep_apart(
            event, writes := _writes(self.journal[start:]), self.uses, self.margin
        )
        for use in reads + writes:
            self.uses[use] = event

    # needs marks
    def settle(self, now: Any) -> None:
        """Judge a new state by the rules over time."""
        # needs constraints
        _watch_constraints(self.problem, self.reader, now)
        # needs watch
        if self.world.spec:
            self.world.spec.watch(self.world, now)

    # needs marks timed
    def review(self) -> Failure | None:
        """Judge a state that no step brought about, and that cannot be taken back."""
        self.world.step = self.steps
        try:
            self.judge_present()
        except _REFUSALS as error:
            self.journal.clear()
            failure = self.explain(error, None)
            return failure._replace(step=failure.step or self.steps)
        self.journal.clear()
        return None

    # needs marks timed
    def judge_present(self) -> None:
        """Look at the present state again, without counting it as a new one."""
        # needs marks
        self.settle(self.steps)

    def explain(self, error: Any, event: _Event | None, start: int = 0) -> Failure:
        """Take back what raised an error, and turn the error into a Failure."""
        atoms = [note for note in self.world.notes if type(note) is tuple]
        self.undo(start)
        if not isinstance(error, _REFUSALS):
            raise error
        if atoms and self.options.strict:
            error = _Refusal("inconsistent", _note_text(min(atoms)))
        elif event and isinstance(error, Unmet):
            error = self.reader.refusal("precondition", *event.formula())
        elif isinstance(error, _Misread):
            error = _Refusal("action", error.args[1])
        fields: Any = {"kind": "undefined", "message": "division by zero"} | vars(error)
        # needs spec
        fields["property"] = _property_at_fault(error)
        # needs timed
        if event:
            fields["time"] = _from_ticks(event.time)
        # needs timed
        event = fields.pop("culprit", event)
        if event and event.number:
            line = getattr(event.step, "line", None)
            fields |= {"step": event.number, "line": line, "action": str(event.step)}
        return Failure(**fields)

    def conclude(self) -> Any:
        """Judge the last state, and give the metric's value."""
        if not self.reader.holds(self.problem._goal, {}):
            raise self.reader.refusal("goal", self.problem._goal, {})
        # needs conclude
        self.world.step = self.steps
        # needs constraints
        _conclude_constraints(self.problem, self.reader)
        # needs conclude
        if self.world.spec:
            self.world.spec.conclude(self.world)
        # needs numbers
        self.reader.total_time = self.total_time()
        # needs numbers
        return (
            self.reader.value(self.problem._metric, {})
            if self.problem._metric
            else None
        )
        # unless numbers
        return self.steps if self.problem._metric else None

    # needs numbers
    def total_time(self) -> Any:
        return self.steps

    def finish(self, failure: Failure | None = None, events: Any = ()) -> Result:
        """The result: this failure, or else how the end of the plan is judged."""
        try:
            result = self.result(failure, None if failure else self.conclude())
        except _REFUSALS as error:
            result = self.result(self.explain(error, None))
        # needs constraints
        self.undo()
        self.log("halt", events, result.to_json() if self.trace else {})
        return result

    def describe(self, event: _Event) -> dict[str, Any]:
        data = {"step": event.number, "action": str(event.step).lower()}
        # needs timed
        data |= {"time": _from_ticks(event.time), "phase": event.phase}
        # needs timed
        data |= {"duration": event.step.duration} if event.phase == "start" else {}
        # needs sensors
        if event[1:] in self.readings:
            data["sensors"] = self.readings[event[1:]].nested()
        # needs timed
        return data
        # unless timed
        return data if event.time is None else data | {"time": str(event.time)}

    def record(self, event: _Event, start: int) -> dict[str, Any]:
        # needs timed
        formula, scope = event.formula() if event.number else (["and"], {})
        # unless timed
        formula, scope = event.formula()
        held = [_written(part, scope) for part in formula[1:]]
        data = {"record": "step", **self.describe(event), "conditions": held}
        return data | _changes(self.journal[start:]) | {"vars": self.vars()}

    def log(self, kind: str, events: Any, fields: dict[str, Any]) -> None:
        if self.trace:
            attempted = [self.describe(event) for event in events]
            self.trace.write({"record": kind, "attempted": attempted} | fields)
