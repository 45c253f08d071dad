"""One pass through a plan. Each step is tried, and then kept or taken back."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import chain, islice
from typing import Any, NamedTuple

from .clock import _from_ticks, _time_json
from .config import _Config
from .constraints import _conclude_constraints, _watch_constraints
from .events import _Event
from .explain import _both_ways, _property_at_fault, _unmet
from .formulas import _Reader
from .interference import _Claims
from .problem import Problem, _copy
from .results import Failure, Result, Step, _plain, _world_json
from .sensing import _Readings
from .sexpr import _written
from .specialised import _DOMAIN, _FUNCTIONS, _PREDICATES, _VARS, _Spec
from .tables import Unmet, _args, _Refusal, _Watched, _Write
from .text import InputError, _Path
from .trace import _changes, _inputs, _Trace

_REFUSALS = (Unmet, _Refusal, ZeroDivisionError)
_MAX_WARNINGS = 100


class _Options(NamedTuple):
    config: Mapping[str, Any] | None
    sensors: Any
    strict: bool
    trace: _Path | None
    epsilon: Any
    # needs spec
    with_spec: bool = True


class _Run:
    def __init__(self, problem: Problem, options: _Options) -> None:
        self.problem, self.options, self.sensors = problem, options, options.sensors
        self.world = _copy(problem, problem._initial)
        self.reader = _Reader(self.world, problem.objects)
        self.claims = _Claims(problem.objects)
        self.steps = self.warned = 0
        self.warnings = list(problem.warnings)
        self.journal: list[_Write] = []
        self.tried: list[tuple[_Event, list[Any], Any]] = []
        self.deleted_by: dict[Any, int] = {}
        self.trace: _Trace | None = None
        # needs constraints
        self.world.violations.update(problem.preferences)
        # needs no-spec
        if options.config and not hasattr(self.world, "spec"):
            raise InputError(f"config: unknown key '{min(options.config)}': no spec")
        # needs spec
        self.spec = _Spec(
            problem.objects, _Config(options.config or {}, problem.objects)
        )
        # needs spec
        self.world.spec = self.spec if options.with_spec else None
        # needs sensors
        self.readings: dict[Any, _Readings] = {}

    def skim(self, steps: Iterable[Any]) -> Result | None:
        """The fast path, with no journal: the result if the plan is valid, or None."""
        world, notes, calls = self.world, self.world.notes, self.problem._calls
        try:
            # needs marks
            self.settle(0)
            for step in steps:
                if call := calls.get(step) or self.bind_plain(step):
                    world.step += 1
                    call[0](world, *call[1])
                    if notes:
                        self.warn(step, world.step, self.take_notes())
                    # needs marks
                    self.settle(world.step)
        except _REFUSALS:
            return None
        # needs fluents
        except KeyError:
            return None
        self.steps = world.step
        return self.finish() or None

    def bind_plain(self, step: Any) -> Any:
        """Bind a step or a line of a plan, so long as nothing about it is unusual."""
        if isinstance(step, Step) and step.time is None:
            return self.problem._bind(step, step)
        line = step.strip() if isinstance(step, str) else "?"
        if line[:1] == "(" and line[-1] == ")" and (words := line[1:-1].split()):
            return self.problem._bind(Step(words[0], tuple(words[1:])), step)
        if line[:1] not in ("", ";"):
            raise Unmet

    def begin(self, live: bool = False) -> Failure | None:
        """Start the journal and the trace, and judge the initial state."""
        fields = {row[0]: name for name, row in _PREDICATES.items() if row[0]}
        # needs fluents
        fields |= {row[0]: name for name, row in _FUNCTIONS.items()}
        # needs marks
        fields["marks"] = ""
        # needs constraints
        fields["violations"] = ""
        for field, name in fields.items():
            table = getattr(self.world, field)
            setattr(self.world, field, _Watched(name, table, self.journal))
        # needs spec
        self.memory = _Watched("", vars(self.spec), self.journal)
        # needs spec
        for field in _VARS.values():
            if isinstance(table := self.memory[field], dict):
                setattr(self.spec, field, _Watched("", table, self.journal))
        if self.options.trace:
            self.open_trace(_Trace(self.options.trace, live))
        return self.review()

    def open_trace(self, trace: _Trace) -> None:
        header = {
            "format": 1,
            "record": "header",
            "domain": _DOMAIN,
            "live": trace.live,
        }
        header |= {"inputs": _inputs(self.problem), "strict": self.options.strict}
        header["config"] = _plain(self.options.config or {}, exact=True)
        # needs timed
        header["epsilon"] = _plain(self.world.epsilon, exact=True)
        trace.write(header | _world_json(self.world) | {"vars": _plain(self.vars())})
        self.trace = trace

    def happenings(self, steps: Iterable[Step]) -> Iterator[Sequence[_Event]]:
        events = (_Event(s, n, s.time) for n, s in enumerate(steps, self.steps + 1))
        first = list(islice(events, 1))
        if first and first[0].time is not None:
            first = sorted([*first, *events], key=lambda event: event.time or 0)
        return zip(chain(first, events))

    def play(self, steps: Iterable[Step], perform: Any = None) -> Result:
        """Carry out steps until one is refused. Each is performed before it is kept."""
        for events in self.happenings(steps):
            failure = self.attempt(events)
            for event, *_ in self.tried if perform else ():
                perform(event)
            for table, key, old, new in self.journal:
                if old and not new and table.name:
                    self.deleted_by[table.name, key] = events[0].number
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
        except BaseException as error:
            return self.explain(error, events[0])
        return None

    def apply(self, event: _Event) -> None:
        step, world, start = event.step, self.world, len(self.journal)
        execute, args = self.problem._calls.get(step) or self.problem._bind(step, step)
        # needs timed
        execute = event.schema().execute
        world.step = event.number
        # needs spec
        for field in _VARS.values():
            self.journal.append((self.memory, field, self.memory.table[field], 0))
        # needs sensors
        self.spec.readings = _Readings(self.sensors, event.number, self.problem.objects)
        # needs sensors
        self.readings[event[1:]] = self.spec.readings
        if event.time is not None:
            self.claims.check(event, reads := self.claims.reads(event))
        execute(world, *args)
        notes = self.take_notes() if world.notes else []
        if event.time is not None:
            self.claims.stake(event, reads, self.journal[start:])
        self.tried.append((event, notes, self.trace and self.record(event, start)))

    def take_notes(self) -> list[Any]:
        """The atoms that the step both added and deleted, then the spec's warnings."""
        notes = self.world.notes
        atoms = [note for note in notes if isinstance(note, tuple)]
        if atoms and self.options.strict:
            raise _Refusal("inconsistent", _both_ways(atoms))
        taken = [atoms] * bool(atoms) + [n for n in notes if isinstance(n, str)]
        notes.clear()
        return taken

    def warn(self, step: Any, number: int, notes: list[Any]) -> None:
        for note in notes[: max(0, _MAX_WARNINGS - self.warned)]:
            text = note if isinstance(note, str) else _both_ways(note)
            words = " ".join(str(step).strip()[1:-1].split())
            self.warnings.append(f"step {number}, ({words}): {text}")
        self.warned += len(notes)

    # needs marks
    def settle(self, now: Any) -> None:
        """Judge a new state by the rules over time."""
        # needs constraints
        _watch_constraints(self.problem, self.reader, now)
        # needs watch
        if self.world.spec:
            self.world.spec.watch(self.world, now)

    def review(self) -> Failure | None:
        """Judge a state that no step brought about, and that cannot be taken back."""
        # needs derived
        self.world.derived.clear()
        # needs marks
        try:
            self.world.step = self.steps
            self.settle(self.steps)
        except _REFUSALS as error:
            self.journal.clear()
            return self.explain(error, None)._replace(step=self.steps)
        self.journal.clear()
        return None

    def keep(self) -> None:
        if self.trace:
            self.trace.write(*(record for *_, record in self.tried))
        for event, notes, _ in self.tried:
            self.steps += 1
            # needs timed
            self.steps -= event.phase in ("end", "timed")
            if notes:
                self.warn(event.step, event.number, notes)
        self.journal.clear()
        self.tried.clear()

    def undo(self, start: int = 0) -> None:
        while len(self.journal) > start:
            table, key, old, _ = self.journal.pop()
            table.put_back(key, old)
        # needs derived
        self.world.derived.clear()
        self.world.notes.clear()
        if not start:
            self.tried.clear()

    def explain(
        self, error: BaseException, event: _Event | None, start: int = 0
    ) -> Failure:
        """Take back what raised an error, and turn the error into a Failure."""
        atoms = [note for note in self.world.notes if isinstance(note, tuple)]
        self.undo(start)
        if not isinstance(error, _REFUSALS):
            raise error
        fields: Any = {"kind": "undefined", "message": "division by zero"} | vars(error)
        # needs spec
        fields["property"] = _property_at_fault(error)
        if atoms and self.options.strict:
            fields = {"kind": "inconsistent", "message": _both_ways(atoms)}
        elif event and isinstance(error, Unmet):
            fields = _unmet(self.reader, self.deleted_by, *event.formula())
            fields["kind"] = "precondition"
        # needs timed
        if event:
            fields["time"] = _from_ticks(event.time)
            event = fields.pop("culprit", event)
        if event and event.number:
            line = getattr(event.step, "line", None)
            fields |= {"step": event.number, "line": line, "action": str(event.step)}
        return Failure(**fields)

    def conclude(self) -> Any:
        """Judge the last state, and give the metric's value."""
        if not self.reader.holds(goal := self.problem.goal, {}):
            raise _Refusal("goal", **_unmet(self.reader, self.deleted_by, goal, {}))
        # needs constraints
        _conclude_constraints(self.problem, self.reader)
        # needs conclude
        if self.world.spec:
            self.world.spec.conclude(self.world)
        # needs numbers
        if self.problem.metric is not None:
            self.reader.total_time = self.total_time()
            return self.reader.value(self.problem.metric, {})
        return self.problem.metric and self.steps

    # needs numbers
    def total_time(self) -> Any:
        return self.steps

    def finish(
        self, failure: Failure | None = None, events: Sequence[_Event] = ()
    ) -> Result:
        """The result: this failure, or else how the end of the plan is judged."""
        self.world.step = self.steps
        try:
            result = self.result(failure, None if failure else self.conclude())
        except _REFUSALS as error:
            result = self.result(self.explain(error, None))
        self.undo()
        if self.trace:
            self.log("halt", events, result.to_json())
        return result

    def result(self, failure: Failure | None, value: Any = None) -> Result:
        more = self.warned - _MAX_WARNINGS
        warnings = self.warnings + [f"and {more} more warnings"] * (more > 0)
        world = _copy(self.problem, self.world)
        result = Result(failure, self.steps, value, world, self.vars(), warnings)
        # needs constraints
        for name in sorted(self.world.violations):
            world.violations[name] = self.world.violations[name]
        return result

    def vars(self) -> dict[str, Any]:
        """The spec's variables, with tables nested as in a config."""
        found: dict[str, Any] = {}
        # needs spec
        for name, field in _VARS.items():
            table = getattr(self.spec, field)
            table = table if isinstance(table, dict | _Watched) else {(): table}
            found[name] = {}
            for key in table:
                *path, last = name, *_args(key)
                row = found
                for label in path:
                    row = row.setdefault(label, {})
                row[last] = table[key]
        return found

    def describe(self, event: _Event) -> dict[str, Any]:
        data = {"step": event.number, "action": str(event.step).lower()}
        if event.time is not None:
            data["time"] = str(event.time)
        # needs timed
        data |= {"time": _time_json(event.time), "phase": event.phase}
        # needs timed
        if event.phase == "start":
            data["duration"] = _plain(event.step.duration, exact=True)
        # needs sensors
        if event[1:] in self.readings:
            data["sensors"] = _plain(self.readings[event[1:]].nested(), exact=True)
        return data

    def record(self, event: _Event, start: int) -> dict[str, Any]:
        formula, scope = event.formula()
        held = {"conditions": [_written(part, scope) for part in formula[1:]]}
        data = {"record": "step"} | self.describe(event) | held
        return data | _changes(self.journal[start:]) | {"vars": _plain(self.vars())}

    def log(self, kind: str, events: Sequence[_Event], fields: dict[str, Any]) -> None:
        if self.trace:
            attempted = [self.describe(event) for event in events]
            self.trace.write({"record": kind, "attempted": attempted} | fields)
