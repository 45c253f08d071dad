"""Opening a state of format 2, which has no table of open steps.

There, a start that is under way has not had its effects yet. And while a step that read
its duration runs, there is an earlier state with a log of all that came after it. That
log is played once, here, to learn what rested on the duration.
"""

from __future__ import annotations

from ..engine.events import _END, _START, _Event
from ..engine.options import _Options
from ..engine.run import _Run
from ..readers.facts import _observed_atom, _observed_fluent
from ..readers.plans import _as_step, _call_of
from ..readers.problems import Problem
from ..text.inexact import _settled
from ..text.json_input import _Json
from ..text.ticks import _to_ticks
from ..values.keys import _key
from ..values.results import Failure
from ..values.steps import Permit
from ..values.tables import _FACTS
from .effects import (
    _carry_out,
    _Effect,
    _Effects,
    _Entry,
    _Spans,
    _spans_of,
    _value_in,
    _with_object_fluents,
)
from .layers import _folded, _Layer
from .live import _LiveRun
from .open_steps import _ENDING, _RUNNING, _STARTING, _UNDER_WAY, _Open, _Ticket
from .saving import _load_live, _load_ticket, _retasked
from .snapshots import _flat_readings, _load_running, _with_twins
from .stages import _abort, _begin, _cancel, _commit, _do
from .undoing import _reach_for_a_report


def _load_format_2(original: Problem, options: _Options, state: _Json) -> _LiveRun:
    empty: _Json = {"open": [], "layers": [], "scenes": [], "shadows": [[], []]}
    live = _load_live(original, options, state | empty)
    run = live.run
    for running in run.progress.running.values():
        live.update(_Open(_RUNNING, _unnumbered(running.start), {}, running=running))
    tickets = {
        saved["event"]["number"]: saved for saved in state.get("pending", [])[::-1]
    }
    for saved in _with_twins(run, state, "under_way"):
        unknown = {"id": 0, "event": saved["event"], "recovery": False}
        ticket = _load_ticket(tickets.get(saved["event"]["number"], unknown), run)
        ticket.event.notes = [
            x if isinstance(x, str) else tuple(x) for x in saved["notes"]
        ]
        _put_under_way(live, ticket, saved)
    if state["base"]:
        earlier = _load_format_2(
            original, options._replace(sensors=None), state["base"]
        )
        for entry in state["log"]:
            earlier = _replay(earlier, entry)
        _learn_from(earlier, live)
    if state.get("format") == 1:  # It did not say which rules were broken.
        live.judge(is_final=True)
    return live


def _unnumbered(event: _Event) -> _Ticket:
    return _Ticket(Permit(0, event.call.as_step(event.time), event.number), event)


def _saved_effects(run: _Run, saved: list[_Json]) -> _Effects:
    atoms: _Spans = {}
    effects = {}
    for each in saved:
        entry = _Entry(each["role"], each["name"], _key(each["key"]))
        if entry.role == _FACTS:
            atoms[entry] = not each["value"], each["value"]
        else:
            effects[entry] = _Effect(int(each["is_sum"]), each["value"])
    spans = _with_object_fluents(run, atoms)
    return effects | {entry: _Effect(0, new) for entry, (_, new) in spans.items()}


def _put_under_way(live: _LiveRun, ticket: _Ticket, saved: _Json) -> None:
    run, event = live.run, ticket.event
    effects = _saved_effects(run, saved["effects"])
    step = _Open(_UNDER_WAY, ticket, effects, list(effects))
    if event.phase == _END:
        step = step._replace(stage=_ENDING, running=run.progress.running[event.number])
        run.close_step(event.number)
    elif event.phase == _START:
        live.reach(run.progress.clock)
        _carry_out(run, effects)
        event.writes = list(run.journal)
        for entry, (earlier, _) in _spans_of(run, event.writes).items():
            live.layers.add_start(entry, earlier, _Layer(effects[entry], event.number))
        running = _load_running(run.problem, saved["running"])
        run.open_step(running)
        run.remember_as_recent(event)
        step = _Open(_STARTING, ticket, {}, step.writes, running)
        step = step._replace(first_permit=ticket.permit.id, layered=list(effects))
    live.update(step)
    if event.phase == _START:
        live.judge()


def _replay(live: _LiveRun, entry: _Json) -> _LiveRun:
    kind, number = entry["record"], entry.get("step", 0)
    if kind == "task":
        return _retasked(live, entry["change"])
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
        _reach_for_a_report(live, live.run.progress.clock)
        live.observe(changes, {})
    elif kind in ("step", "begin") and not entry.get("begun"):
        _replay_event(live, entry)
    elif number not in live.open:
        pass  # It had a permit that should not have been given.
    elif kind == "cancel":
        _cancel(live, number, undo=False)
    elif live.open[number].stage != _RUNNING:
        (_abort if kind == "abort" else _commit)(live, number)
    return live


def _replay_event(live: _LiveRun, entry: _Json) -> None:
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


def _learn_from(replayed: _LiveRun, live: _LiveRun) -> None:
    """Take over the scenes, and each stack that leads to the value that was saved."""
    live.scenes = replayed.scenes
    for entry, stack in replayed.layers.stacks.items():
        if _settled(_folded(stack)) == _settled(_value_in(live.run, entry)):
            live.layers.stacks[entry] = stack
    for number in live.open.keys() & replayed.open.keys():
        known = replayed.open[number]
        live.update(
            live.open[number]._replace(layered=known.layered, revisable=known.revisable)
        )
