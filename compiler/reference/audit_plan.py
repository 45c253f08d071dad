"""Auditing the trace of a whole plan."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import replace
from fractions import Fraction
from itertools import chain, islice

from plancompile.traces import MALFORMED, Record, exact

from .audit_flow import FlowAuditor
from .interpreter import Interpreter, Verdict
from .judging import judge_invariant
from .records import Records, compare_halt, require
from .state import Event
from .stepping import Stepper
from .tasks import event_of
from .world import Refused


def _claimed_steps(records: Records) -> Iterator[Event]:
    """The plan that the records claim. One that is malformed is reported in its turn."""
    for record in filter(None, records.all):
        is_step = record.get("record") == "step"
        for entry in [record] if is_step else record.get("attempted") or ():
            try:
                if entry.get("phase", "") in ("", "start"):
                    yield event_of(entry)
            except MALFORMED:
                return


def follow_plan(machine: Interpreter, records: Records) -> Record:
    """Gives the halt record."""
    steps = list({step.number: step for step in _claimed_steps(records)}.values())
    if steps and steps[0].time is None:
        steps = [replace(step, number=number) for number, step in enumerate(steps, 1)]
    refusal, events = machine.breach, list[Event]()
    happenings = machine.schedule(sorted(steps, key=lambda step: step.number))
    flow = FlowAuditor(machine, records) if machine.task.domain.is_continuous else None
    for events in () if refusal else happenings:
        if flow and (refusal := flow.follow(events[0].time or Fraction(0))):
            break
        if records.peek().get("foreseen"):
            count = len(records.peek()["attempted"])
            events = list(islice(chain(events, *happenings), count))
            refusal = _foreseen(machine, events)
            break
        applied, refusal = machine.happen(events)
        for each in applied:
            records.compare_step(records.take("step"), each)
        if refusal:
            break
    if flow and not refusal:
        events, end = [], Fraction(exact((records.all[-1] or {}).get("plan_end", 0)))
        machine.state.makespan = max(machine.state.makespan, end)
        refusal = flow.follow(max(end, machine.state.now))
    halt = records.take("halt", "step")
    kind = refusal and refusal.kinds[0]
    require(halt["record"] == "halt", f"this step is refused: {kind}")
    attempted = [(each["step"], each.get("phase", "")) for each in halt["attempted"]]
    expected = [(event.number, event.phase) for event in events] if refusal else []
    require(attempted == expected, "its attempted events are not the ones due")
    numbers = sorted(step.number for step in steps)
    require(refusal or numbers == list(range(1, len(steps) + 1)), "a step is missing")
    compare_halt(halt, machine.state, Verdict(refusal) if refusal else machine.finish())
    return halt


def _foreseen(machine: Interpreter, events: Iterable[Event]) -> Refused | None:
    """How the last event fails. The rules of an earlier one that fails are left out."""
    state, refusal = machine.state.copy(), None
    for event in events:
        if event.time is not None and event.time > state.now:
            for number in list(state.running):
                with suppress(Refused):
                    judge_invariant(state, number)
            state.now = event.time
        stepper, refusal = Stepper(state.copy(), event, machine.options), None
        try:
            stepper.apply()
        except Refused as error:
            error.step, refusal = event.number, error
            stepper = Stepper(state.copy(), event, machine.options, with_rules=False)
            with suppress(Refused):
                stepper.apply()
        state = stepper.state
    return refusal
