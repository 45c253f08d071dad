"""Taking the records of a trace in turn, and comparing them with what follows."""

from __future__ import annotations

import hashlib
import json
from collections.abc import Mapping
from fractions import Fraction
from typing import Any

from plancompile.traces import Record, exact

from .interpreter import Applied, Verdict
from .state import State, atom_text, nested
from .world import Refused, World

_ROUNDING = Fraction(1, 10**12)


class DoesNotFollow(Exception):
    pass


def require(condition: object, cause: str) -> None:
    if not condition:
        raise DoesNotFollow(cause)


class Records:
    """`taken` counts from 1. `format` is that of the last header."""

    def __init__(self, records: list[Record | None]) -> None:
        self.all, self.taken, self.chain, self.format = records, 0, "", 0
        self.has_unjudged_rules = False

    def peek(self) -> Record:
        return (self.all[self.taken] or {}) if self.taken < len(self.all) else {}

    @property
    def are_all_taken(self) -> bool:
        return self.taken == len(self.all)

    def take(self, *kinds: str) -> Record:
        """The next record. The last one's checksum is tested only now, after its content."""
        self.test_checksum()
        record = self.peek()
        self.taken += 1
        require(self.taken <= len(self.all), "the trace is cut short: it has no halt")
        require(record, "it is not a whole JSON object")
        require(
            record.get("record") in kinds, f"a {' or '.join(kinds)} record belongs here"
        )
        return record

    def test_checksum(self) -> None:
        if self.taken:
            record = dict(self.all[self.taken - 1] or {})
            claimed = record.pop("chain", None)
            text = json.dumps([self.chain, record], sort_keys=True)
            self.chain = hashlib.sha256(text.encode()).hexdigest()[:16]
            cause = "it was edited, or a record before it is missing or moved"
            require(claimed == self.chain, cause)

    def compare_step(self, record: Record, applied: Applied) -> None:
        stepper, event = applied.stepper, applied.stepper.event
        derived = {
            "step": event.number,
            "action": atom_text((event.name or "timed", *event.args)),
            "conditions": stepper.conditions,
            "sensors": nested(stepper.readings),
        }
        if stepper.state.world.task.domain.is_timed:
            derived |= {"time": event.time, "phase": event.phase}
        derived |= changes(applied.before, stepper.state)
        if self.format == 1:  # It lists every var, changed or not.
            derived["vars"] = stepper.state.variables()
        if stepper.state.world.task.domain.is_continuous:
            derived = _as_rounded(derived, record)
        compare(record, derived, values={}, sensors={})


def _as_rounded(derived: Any, recorded: Any) -> Any:
    """What was derived, but as recorded wherever a number differs only by rounding."""
    if isinstance(derived, Mapping) and isinstance(recorded, Mapping):
        return {key: _as_rounded(derived[key], recorded.get(key)) for key in derived}
    number = exact(recorded)
    if isinstance(derived, Fraction) and isinstance(number, int | Fraction):
        is_long = derived.denominator > _ROUNDING**-1
        if is_long and abs(derived - number) <= _ROUNDING * abs(derived):
            return Fraction(number)
    return derived


def _same(derived: Any, recorded: Any) -> bool:
    if isinstance(derived, Mapping):
        keys_match = isinstance(recorded, dict) and recorded.keys() == derived.keys()
        return keys_match and all(_same(derived[key], recorded[key]) for key in derived)
    if isinstance(derived, bool) != isinstance(recorded, bool):
        return False
    rounded = isinstance(derived, Fraction) and isinstance(recorded, float)
    return bool(float(derived) == recorded if rounded else derived == exact(recorded))


def compare(record: Record, derived: Mapping[str, Any], **defaults: Any) -> None:
    for key, value in derived.items():
        if not _same(value, recorded := record.get(key, defaults.get(key))):
            shown = [json.dumps(each, default=str)[:300] for each in (recorded, value)]
            raise DoesNotFollow(f"its '{key}' is {shown[0]}, but {shown[1]} follows")


def compare_failure(record: Record, refusal: Refused | None) -> None:
    failure = record.get("failure") or {}
    if refusal is None:
        require(not failure, "it reports a failure, but none follows")
        return
    place = "the end" if refusal.step is None else f"step {refusal.step}"
    cause = f"a failure of kind {refusal.kinds[0]} at {place} follows instead"
    require(is_failure_for(failure, refusal), cause)


def is_failure_for(failure: Record, refusal: Refused) -> bool:
    steps = (refusal.step, *refusal.other_steps)
    agrees = failure.get("kind") in refusal.kinds and failure.get("step") in steps
    return agrees and failure.get("property") == refusal.property


def compare_halt(record: Record, state: State, verdict: Verdict) -> None:
    compare_failure(record, verdict.refusal)
    derived: Record = {
        "verdict": "invalid" if verdict.refusal else "valid",
        "steps": state.steps,
        "value": verdict.value,
        "vars": state.variables(),
    }
    if verdict.violations is not None:
        derived["violated_preferences"] = verdict.violations
    if state.world.task.domain.is_continuous:
        derived = _as_rounded(derived, record)
    compare(record, derived, violated_preferences={})


def world_changes(before: World, after: World) -> Record:
    values = {k: v for k, v in after.values.items() if before.values.get(k) != v}
    return {
        "added": sorted(map(atom_text, after.facts - before.facts)),
        "removed": sorted(map(atom_text, before.facts - after.facts)),
        "values": {atom_text(fluent): value for fluent, value in values.items()},
    }


def changes(before: State, after: State) -> Record:
    variables = {k: v for k, v in after.memory.items() if before.memory.get(k) != v}
    return world_changes(before.world, after.world) | {"vars": nested(variables)}


def require_time(
    time: Fraction | None, now: Fraction, literals: list[Fraction]
) -> None:
    if time is not None:
        require(time >= now, "its time is before the last record's")
        require(all(due > time for due in literals), "a timed literal is missing")
