"""A host that did only what was permitted, on time, gets the verdict of a plain check."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from fractions import Fraction
from typing import Any

from plancompile.spec import model as spec
from plancompile.traces import Record, exact

from .interpreter import Interpreter
from .live import Account
from .records import require
from .state import Event
from .tasks import event_of
from .world import Task

_OF_A_FAULTLESS_HOST = (
    "step",
    "begin",
    "abort",
    "literals",
    "advance",
    "revision",
    "refusal",
    "halt",
)


def _plan_in(records: list[Record], is_timed: bool) -> list[Event] | None:
    """The steps that were done, in the order of a plan, if the host was faultless."""
    begun: dict[int, Event] = {}
    done: dict[int, Event] = {}
    now = Fraction(0)
    for record in records:
        kind = record["record"]
        if kind not in _OF_A_FAULTLESS_HOST or "happened" in record:
            return None
        if is_timed and "time" in record:
            now = max(now, Fraction(exact(record["time"])))
        if kind not in ("step", "begin", "abort"):
            continue
        event = event_of(record)
        if record.get("begun") or kind == "abort":
            event = begun.pop(event.number)
            is_late = is_timed and event.time != now
            if is_late and kind != "abort" and event.phase != "start":
                return None
        if kind == "begin":
            begun[event.number] = event
        elif kind == "step" and event.phase == "end":
            start = done[event.number]
            done[event.number] = replace(start, duration=now - (start.time or 0))
        elif kind == "step":
            done[event.number] = event
    steps = [done[n] for n in (sorted(done) if is_timed else done)]
    return [replace(step, number=number) for number, step in enumerate(steps, 1)]


def _reads_the_clock(task: Task) -> bool:
    """A live run has a state at each time that is reported, and a plan does not."""
    owners = task.spec.properties if task.spec and task.domain.is_timed else ()
    return any(
        {"time", "step"} & spec.inputs(condition)
        for owner in owners
        for rule in spec.leaves(owner.rules)
        if isinstance(rule, spec.Temporal)
        for condition in rule.conditions
    )


def require_agreement(
    task: Task, config: Mapping[str, Any], records: list[Record], account: Account
) -> None:
    """For a whole run that was found valid."""
    violations = exact(records[-1].get("violated_preferences", {}))
    plan = _plan_in(records, task.domain.is_timed)
    if plan is None or _reads_the_clock(task):
        return
    offline = Interpreter(task, config, account.options)
    passed = len(offline.literal_times) - len(account.literal_times)
    del offline.literal_times[passed:]
    refusal = (verdict := offline.validate(plan)).refusal
    kind = refusal and refusal.kinds[0]
    require(not refusal, f"as a plan, its steps fail with kind {kind}")
    ends = [
        (state.world.facts, state.world.values, state.variables())
        for state in (offline.state, account.state)
    ]
    require(ends[0] == ends[1], "as a plan, its steps lead to another state")
    # A live run may count more, as it sees time pass after its last step.
    counts = (verdict.violations or {}).items()
    is_counted = all(count <= violations.get(name, 0) for name, count in counts)
    require(is_counted, "as a plan, its steps violate more preferences")
