"""Auditing a live trace of format 1, by the rules that its monitor had.

That monitor had no steps under way and no recovery, judged each event as an instant of
its own, and stopped judging a state at the first broken rule.
"""

from __future__ import annotations

from dataclasses import replace
from fractions import Fraction

from plancompile.traces import Record, exact

from .interpreter import Interpreter
from .records import (
    Records,
    compare,
    compare_failure,
    compare_halt,
    require,
    require_time,
    world_changes,
)
from .state import action_of
from .stepping import timed_changes
from .tasks import event_of, ground_of


def follow_format_1(machine: Interpreter, records: Records) -> Record | None:
    """Gives the last halt, or None if another header comes first."""
    while records.peek().get("record") != "header":
        record = records.take(
            "step", "refusal", "observe", "literals", "cancel", "halt"
        )
        if record["record"] == "halt":
            compare_halt(record, machine.state, machine.finish())
            if records.are_all_taken:
                return record
        elif record["record"] in ("step", "refusal"):
            _follow_request(machine, records, record)
        else:
            _follow_observation(machine, record)
    return None


def _follow_request(machine: Interpreter, records: Records, record: Record) -> None:
    state, done = machine.state, record["record"] == "step"
    event = event_of(record if done else record["attempted"][0])
    require_time(event.time, state.now, machine.literal_times)
    if event.phase == "end":
        require(event.number in state.running, "it ends a step that is not running")
        event = replace(state.running[event.number].start, time=event.time, phase="end")
    else:
        action = action_of(state.world, event)
        phase = "start" if action and action.end else ""
        event = replace(event, number=state.steps + 1, phase=phase)
    applied, refusal = machine.happen([event])
    if done:
        require(not refusal, f"this step is refused: {refusal and refusal.kinds[0]}")
        records.compare_step(record, applied[0])
    else:
        require(refusal, "it refuses a step that is allowed")
        compare_failure(record, refusal)


def _follow_observation(machine: Interpreter, record: Record) -> None:
    state, before = machine.state, machine.state.world
    time = Fraction(exact(record["time"])) if before.task.domain.is_timed else None
    removed, added = ([*map(ground_of, record[key])] for key in ("removed", "added"))
    values = {
        ground_of(k): Fraction(exact(v)) for k, v in record.get("values", {}).items()
    }
    if record["record"] == "literals":
        require(machine.literal_times[:1] == [time], "no timed literal is due then")
        removed, added, values = timed_changes(state, machine.literal_times.pop(0))
    require_time(time, state.now, machine.literal_times)
    if time is not None:
        state.now = time
    if record["record"] == "cancel":
        del state.running[record["step"]]
    compare_failure(record, machine.observe(removed, added, values))
    compare(record, world_changes(before, machine.state.world), values={})
