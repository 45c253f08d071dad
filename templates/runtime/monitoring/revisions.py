"""Judging a step again when it ends at another duration than was announced.

That matters only if its start read the duration: in a condition, an effect or a rule.
While such a step runs, the state from before it is kept, with a log of all that has
happened since. The log is then played again with the real duration. So later steps that
relied on the start's effects are judged again too, just as `check` would judge them.
"""

from __future__ import annotations

from ..engine.events import _END, _START, _Event
from ..explaining.traces import _differences
from ..readers.facts import _observed_atom, _observed_fluent
from ..readers.plans import _as_step, _call_of
from ..text.json_data import _Json, _show
from ..text.numbers import _from_ticks, _to_ticks
from ..values.results import Failure
from .live import _LiveRun
from .saving import _dump_live, _load_live, _retasked
from .snapshots import _flat_readings


def _reads_its_duration(live: _LiveRun, event: _Event) -> bool:
    action = live.run.problem._domain.actions.get(event.call.name)
    return action is not None and action.start_reads_duration


def _prepare_to_revise(live: _LiveRun, event: _Event) -> None:
    """Call this before a step starts."""
    if not live.base and event.phase == _START and _reads_its_duration(live, event):
        live.base = _dump_live(live)


def _forget_what_is_final(live: _LiveRun) -> None:
    """Move the kept state up to the oldest start that may still be revised."""
    if not live.base:
        return
    starts = [running.start for running in live.run.running.values()]
    starts += [step.event for step in live.under_way.values() if step.running]
    numbers = [start.number for start in starts if _reads_its_duration(live, start)]
    if not numbers:
        live.base, live.log = None, []
    elif oldest := min(_start_entry(live.log, number) for number in numbers):
        earlier = _replayed(live, live.log[:oldest])
        if isinstance(earlier, _LiveRun):
            live.base, live.log = _dump_live(earlier), live.log[oldest:]


def _start_entry(log: list[_Json], number: int) -> int:
    """Its index. A step that was restored from format 1 has none, and gives 0."""
    for index in reversed(range(len(log))):
        if log[index].get("step") == number and log[index].get("phase") == _START:
            return index
    return 0


def _revised_for(live: _LiveRun, end: _Event) -> _LiveRun | Failure:
    """The run in which to try an end: this one, or one with the real duration."""
    start = live.rest().running[end.number].start
    length = end.time - start.time
    if length == start.call.length or not _reads_its_duration(live, start):
        return live
    index, log = _start_entry(live.log, end.number), list(live.log)
    if not log or log[index].get("step") != end.number:
        return live
    log[index] = log[index] | {"duration": _from_ticks(length)}
    revised = _replayed(live, log)
    if isinstance(revised, _LiveRun) and not live.standing.settled().first_breach:
        revised = revised.standing.settled().first_breach or revised
    if isinstance(revised, Failure):
        why = f"step {end.number} really lasted {_show(_from_ticks(length))}"
        return revised._replace(message=f"{revised.message} ({why})")
    revised.base, revised.log = live.base, log
    if live.trace:
        record = {
            "record": "revision",
            "step": end.number,
            "duration": log[index]["duration"],
        }
        revised.trace = live.trace
        revised.unwritten = [
            *live.unwritten,
            record | _differences(live.run, revised.run),
        ]
    return revised


def _replayed(live: _LiveRun, log: list[_Json]) -> _LiveRun | Failure:
    """The run that these entries make of the kept state, unless one is refused."""
    assert live.base, "there is a log only while a state is kept"
    options = live.run.options._replace(sensors=None)
    again = _load_live(live.run.problem._original, options, live.base)
    for entry in log:
        if entry["record"] == "task":
            again = _retasked(again, entry["change"])
        elif failure := _replay(again, entry):
            return failure
    again.run.options = live.run.options
    return again


def _replay(live: _LiveRun, entry: _Json) -> Failure | None:
    match entry["record"]:
        case "step" if entry.get("begun"):
            live.land(entry["step"])
        case "step" | "begin":
            event, recovery = _event_in(live, entry), entry.get("recovery", False)
            if failure := live.attempt(event, recovery=recovery):
                return failure
            carry_out = live.do if entry["record"] == "step" else live.begin
            carry_out(event, recovery=recovery)
        case "abort":
            live.drop(entry["step"])
        case "literals":
            live.pass_literals(_to_ticks(entry["time"]))
        case "advance":
            live.advance(_to_ticks(entry["time"]))
        case "observe":
            reader = live.run.problem._reader
            changes = [
                (
                    _observed_atom(reader, text, value)
                    if isinstance(value, bool)
                    else _observed_fluent(reader, text, value)
                )
                for text, value in entry["observed"]
            ]
            live.observe(changes)
        case "cancel":
            live.cancel(entry["step"])
    return None


def _event_in(live: _LiveRun, entry: _Json) -> _Event:
    time = _to_ticks(entry["time"])
    if entry["phase"] == _END:
        return live.rest().running[entry["step"]].start.in_phase(_END, time)
    step = _as_step(entry["action"]).at(entry["time"], entry.get("duration"))
    event = _Event(_call_of(step), entry["step"], time, entry["phase"])
    event.readings = _flat_readings(entry.get("sensors", {}))
    return event
