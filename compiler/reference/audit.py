"""Deriving each record of a trace again, without the generated code."""

from __future__ import annotations

import hashlib
import json
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Any

from plancompile.compiling import read_models, room_to_recurse
from plancompile.pddl.problem import read_problem
from plancompile.source import PathLike, read_inputs, read_source
from plancompile.traces import FORMAT, MALFORMED, Record, exact, read_records

from .interpreter import Applied, Interpreter, Verdict
from .state import Event, action_of, atom_text, nested
from .stepping import Options, timed_changes
from .world import Ground, Refused, Task, World


@dataclass(frozen=True)
class Audit:
    """`record` counts from 1, and is the first that does not follow, if any."""

    confirmed: bool
    message: str
    record: int | None = None
    verdict: str | None = None

    def __bool__(self) -> bool:
        return self.confirmed


class _DoesNotFollow(Exception):
    pass


def _require(condition: object, cause: str) -> None:
    if not condition:
        raise _DoesNotFollow(cause)


def _same(derived: Any, recorded: Any) -> bool:
    if isinstance(derived, Mapping):
        keys_match = isinstance(recorded, dict) and recorded.keys() == derived.keys()
        return keys_match and all(_same(derived[key], recorded[key]) for key in derived)
    if isinstance(derived, bool) != isinstance(recorded, bool):
        return False
    rounded = isinstance(derived, Fraction) and isinstance(recorded, float)
    return bool(float(derived) == recorded if rounded else derived == exact(recorded))


def _compare(record: Record, derived: Mapping[str, Any], **defaults: Any) -> None:
    for key, value in derived.items():
        if not _same(value, recorded := record.get(key, defaults.get(key))):
            shown = [json.dumps(each, default=str)[:300] for each in (recorded, value)]
            raise _DoesNotFollow(f"its '{key}' is {shown[0]}, but {shown[1]} follows")


def _compare_failure(record: Record, refusal: Refused | None) -> None:
    failure = record.get("failure") or {}
    if refusal is None:
        _require(not failure, "it reports a failure, but none follows")
        return
    steps = (refusal.step, *refusal.other_steps)
    agrees = failure.get("kind") in refusal.kinds and failure.get("step") in steps
    place = "the end" if refusal.step is None else f"step {refusal.step}"
    agrees = agrees and failure.get("property") == refusal.property
    _require(agrees, f"a failure of kind {refusal.kinds[0]} at {place} follows instead")


def _ground(text: str) -> Ground:
    return tuple(text[1:-1].split())


def _event(record: Record) -> Event:
    name, *args = _ground(record["action"])
    time, duration = (exact(record.get(key)) for key in ("time", "duration"))
    return Event(
        int(record["step"]),
        name,
        tuple(args),
        None if time is None else Fraction(time),
        None if duration is None else Fraction(duration),
        record.get("phase", ""),
        exact(record.get("sensors")),
    )


def _changes(before: World, after: World) -> Record:
    values = {k: v for k, v in after.values.items() if before.values.get(k) != v}
    return {
        "added": sorted(map(atom_text, after.facts - before.facts)),
        "removed": sorted(map(atom_text, before.facts - after.facts)),
        "values": {atom_text(fluent): value for fluent, value in values.items()},
    }


class _Auditor:
    def __init__(self, task: Task, records: list[Record | None]) -> None:
        self.task, self.records = task, records
        self.taken, self.chain = 0, ""

    def take(self, *kinds: str) -> Record:
        """The next record. The last one's checksum is tested only now, after its content."""
        self.test_checksum()
        self.taken += 1
        _require(
            self.taken <= len(self.records), "the trace is cut short: it has no halt"
        )
        record = self.records[self.taken - 1] or {}
        _require(record, "it is not a whole JSON object")
        _require(
            record.get("record") in kinds, f"a {' or '.join(kinds)} record belongs here"
        )
        return record

    def test_checksum(self) -> None:
        if self.taken:
            record = dict(self.records[self.taken - 1] or {})
            claimed = record.pop("chain", None)
            text = json.dumps([self.chain, record], sort_keys=True)
            self.chain = hashlib.sha256(text.encode()).hexdigest()[:16]
            _require(
                claimed == self.chain,
                "it was edited, or a record before it is missing or moved",
            )

    def run(self) -> str:
        header, task = self.take("header"), self.task
        hashes = {
            "domain": task.domain.source.sha256,
            "spec": task.spec and task.spec.source.sha256,
            "problem": hashlib.sha256(
                task.problem.source.text.encode(errors="replace")
            ).hexdigest(),
        }
        for name, digest in hashes.items():
            _require(
                header["inputs"][name] == digest,
                f"the trace was made with another {name}",
            )
        options = Options(
            bool(header["strict"]), Fraction(exact(header.get("epsilon", 0)))
        )
        self.machine = Interpreter(task, exact(header["config"]), options)
        state = self.machine.state
        start = _changes(World(task, frozenset(), {}), state.world)
        initial = {
            "format": FORMAT,
            "steps": 0,
            "world": start["added"],
            "values": start["values"],
        }
        _compare(header, initial | {"vars": state.variables()}, values={})
        halt = self.follow_live() if header["live"] else self.follow_plan()
        self.test_checksum()
        if self.taken < len(self.records):
            self.taken += 1
            raise _DoesNotFollow("it comes after the halt")
        return str(halt["verdict"])

    def plan(self) -> Iterator[Event]:
        """The plan that the records claim. One that is malformed is reported in its turn."""
        for record in filter(None, self.records):
            for entry in (
                [record]
                if record.get("record") == "step"
                else record.get("attempted") or ()
            ):
                try:
                    if entry.get("phase", "") in ("", "start"):
                        yield _event(entry)
                except MALFORMED:
                    return

    def follow_plan(self) -> Record:
        machine, steps = self.machine, list(
            {step.number: step for step in self.plan()}.values()
        )
        if steps and steps[0].time is None:
            steps = [
                replace(step, number=number) for number, step in enumerate(steps, 1)
            ]
        refusal, events = machine.breach, list[Event]()
        for events in (
            () if refusal else machine.schedule(sorted(steps, key=lambda s: s.number))
        ):
            applied, refusal = machine.happen(events)
            for each in applied:
                self.compare_step(self.take("step"), each)
            if refusal:
                break
        halt = self.take("halt", "step")
        _require(
            halt["record"] == "halt",
            f"this step is refused: {refusal and refusal.kinds[0]}",
        )
        attempted = [(e["step"], e.get("phase", "")) for e in halt["attempted"]]
        expected = [(event.number, event.phase) for event in events] if refusal else []
        _require(attempted == expected, "its attempted events are not the ones due")
        numbers = sorted(step.number for step in steps)
        _require(
            refusal or numbers == list(range(1, len(steps) + 1)), "a step is missing"
        )
        self.compare_halt(halt, Verdict(refusal) if refusal else machine.finish())
        return halt

    def compare_step(self, record: Record, applied: Applied) -> None:
        stepper, event = applied.stepper, applied.stepper.event
        derived = {
            "step": event.number,
            "action": atom_text((event.name or "timed", *event.args)),
        }
        if self.task.domain.is_timed:
            derived |= {"time": event.time, "phase": event.phase}
        derived |= {
            "conditions": stepper.conditions,
            "sensors": nested(stepper.readings),
        }
        derived |= _changes(applied.before, stepper.state.world)
        _compare(
            record, derived | {"vars": stepper.state.variables()}, values={}, sensors={}
        )

    def compare_halt(self, record: Record, verdict: Verdict) -> None:
        _compare_failure(record, verdict.refusal)
        state = self.machine.state
        derived: Record = {
            "verdict": "invalid" if verdict.refusal else "valid",
            "steps": state.steps,
        }
        derived |= {"value": verdict.value, "vars": state.variables()}
        if verdict.violations is not None:
            derived["violated_preferences"] = verdict.violations
        _compare(record, derived, violated_preferences={})

    def follow_live(self) -> Record:
        while True:
            record = self.take(
                "step", "refusal", "observe", "literals", "cancel", "halt"
            )
            if record["record"] == "halt":
                self.compare_halt(record, self.machine.finish())
                if self.taken == len(self.records):
                    return record
            elif record["record"] in ("step", "refusal"):
                self.follow_request(record)
            else:
                self.follow_observation(record)

    def pass_time(self, time: Fraction | None) -> None:
        machine = self.machine
        if time is not None:
            _require(time >= machine.state.now, "its time is before the last record's")
            _require(
                all(due > time for due in machine.literal_times),
                "a timed literal is missing",
            )

    def follow_request(self, record: Record) -> None:
        machine, done = self.machine, record["record"] == "step"
        event = _event(record if done else record["attempted"][0])
        self.pass_time(event.time)
        if event.phase == "end":
            _require(
                event.number in machine.state.running,
                "it ends a step that is not running",
            )
            event = replace(
                machine.state.running[event.number].start, time=event.time, phase="end"
            )
        else:
            action = action_of(machine.state.world, event)
            event = replace(
                event,
                number=machine.state.steps + 1,
                phase="start" * bool(action and action.end),
            )
        applied, refusal = machine.happen([event])
        if done:
            _require(
                not refusal, f"this step is refused: {refusal and refusal.kinds[0]}"
            )
            self.compare_step(record, applied[0])
        else:
            _require(refusal, "it refuses a step that is allowed")
            _compare_failure(record, refusal)

    def follow_observation(self, record: Record) -> None:
        machine, before = self.machine, self.machine.state.world
        time = Fraction(exact(record["time"])) if self.task.domain.is_timed else None
        values = {
            _ground(k): Fraction(exact(v)) for k, v in record.get("values", {}).items()
        }
        changes = (
            [*map(_ground, record["removed"])],
            [*map(_ground, record["added"])],
            values,
        )
        if record["record"] == "literals":
            _require(
                machine.literal_times[:1] == [time], "no timed literal is due then"
            )
            changes = timed_changes(machine.state, machine.literal_times.pop(0))
        self.pass_time(time)
        machine.state.now = machine.state.now if time is None else time
        if record["record"] == "cancel":
            del machine.state.running[record["step"]]
        _compare_failure(record, machine.observe(*changes))
        _compare(record, _changes(before, machine.state.world), values={})


def read_task(
    domain: PathLike, problem: PathLike, spec: PathLike | None = None
) -> Task:
    model, rules = read_models(*read_inputs(domain, spec))
    return Task(model, read_problem(read_source(problem), model), rules)


def audit_trace(
    domain: PathLike, problem: PathLike, trace: PathLike, spec: PathLike | None = None
) -> Audit:
    """Check that each record of a trace follows from the inputs and those before it."""
    task = read_task(domain, problem, spec)
    auditor = _Auditor(task, read_records(trace))
    with room_to_recurse(task.domain.source):
        try:
            verdict = auditor.run()
        except _DoesNotFollow as error:
            return Audit(False, str(error), auditor.taken)
        except MALFORMED as error:
            return Audit(False, f"it is malformed: {error!r}", auditor.taken)
    return Audit(True, f"all {auditor.taken} records follow", verdict=verdict)
