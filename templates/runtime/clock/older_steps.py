"""The durative steps of a state in format 2.

There, a start that is under way has not had its effects yet. And while a step that read
its duration runs, there is an earlier state with a log of all that came after it. That
log is played once, here, to learn what rested on the duration.
"""

from __future__ import annotations

from ..engine.events import _END, _Event
from ..monitoring.effects import _carry_out, _Effects, _spans_of, _value_in
from ..monitoring.older_states import _unnumbered
from ..monitoring.open_steps import _RUNNING, _STARTING, _Open, _Ticket
from ..monitoring.saving import _retasked
from ..monitoring.snapshots import _flat_readings, _load_running
from ..readers.facts import _observed_atom, _observed_fluent
from ..readers.plans import _as_step, _call_of
from ..text.inexact import _settled
from ..text.json_input import _Json
from ..text.ticks import _to_ticks
from ..values.results import Failure
from .layers import _folded, _Layer
from .stages import _begin, _cancel, _do
from .timed_live import _timed, _TimedLiveRun


def _start_as_saved(
    live: _TimedLiveRun, ticket: _Ticket, effects: _Effects, saved: _Json
) -> None:
    run, event = live.run, ticket.event
    live.reach(live.present)
    _carry_out(run, effects)
    event.writes = list(run.journal)
    for entry, (earlier, _) in _spans_of(run, event.writes).items():
        live.layers.add_start(entry, earlier, _Layer(effects[entry], event.number))
    running = _load_running(run.problem, saved["running"])
    run.open_step(running)
    run.remember_as_recent(event)
    step = _Open(_STARTING, ticket, {}, list(effects), running)
    live.update(step._replace(first_permit=ticket.permit.id, layered=list(effects)))
    live.judge()


def _replay(live: _TimedLiveRun, entry: _Json) -> _TimedLiveRun:
    kind, number = entry["record"], entry.get("step", 0)
    if kind == "task":
        return _timed(_retasked(live, entry["change"]))
    if kind in ("literals", "advance"):
        live.advance(_to_ticks(entry["time"]))
    elif kind == "observe":
        reader = live.run.problem._reader
        changes = [
            (_observed_atom if isinstance(value, bool) else _observed_fluent)(
                reader, text, value
            )
            for text, value in entry["observed"]
        ]
        live.reach_for_a_report(live.present)
        live.observe(changes, {})
    elif kind in ("step", "begin") and not entry.get("begun"):
        _replay_event(live, entry)
    elif number not in live.open:
        pass  # It had a permit that should not have been given.
    elif kind == "cancel":
        _cancel(live, number, undo=False)
    elif live.open[number].stage != _RUNNING:
        (live.abort if kind == "abort" else live.commit)(number)
    return live


def _replay_event(live: _TimedLiveRun, entry: _Json) -> None:
    time, number = _to_ticks(entry["time"]), entry["step"]
    live.reach(time)
    if entry["phase"] != _END:
        step = _as_step(entry["action"]).at(entry["time"], entry.get("duration"))
        event = _Event(_call_of(step), number, time, entry["phase"])
        event.readings = _flat_readings(entry.get("sensors", {}))
    elif number in live.run.progress.running:
        event = live.run.progress.running[number].start.in_phase(_END, time)
    else:
        return
    moment, carry_out = live.save(), _do if entry["record"] == "step" else _begin
    if isinstance(carry_out(live, _unnumbered(event)), Failure):
        live.go_back(moment)


def _learn_from(replayed: _TimedLiveRun, log: list[_Json], live: _TimedLiveRun) -> None:
    """Take over the scenes, and each stack that leads to the value that was saved."""
    for record in log:
        replayed = _replay(replayed, record)
    live.scenes = replayed.scenes
    for entry, stack in replayed.layers.stacks.items():
        if _settled(_folded(stack)) == _settled(_value_in(live.run, entry)):
            live.layers.stacks[entry] = stack
    for number in live.open.keys() & replayed.open.keys():
        known = replayed.open[number]
        live.update(
            live.open[number]._replace(layered=known.layered, revisable=known.revisable)
        )
