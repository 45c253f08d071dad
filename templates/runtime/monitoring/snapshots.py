"""A run as data, in PDDL and spec names, so that any later checker can read it."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from ..engine.events import _TIMED, _Event, _Running
from ..engine.interference import _Footprint
from ..engine.options import _Options
from ..engine.patterns import _Named
from ..engine.progress import _Warnings
from ..engine.run import _Run
from ..explaining.traces import _outline, _readings_of
from ..features.declared_run import _new_run
from ..readers.facts import _read_observation
from ..readers.problems import Problem
from ..text.inexact import _TWIN, _Inexact, _settled
from ..text.json_input import _Json
from ..text.ticks import _from_ticks, _to_ticks
from ..values.calls import _Call
from ..values.keys import _key, _objects_in
from ..values.refusals import _Value
from ..values.results import true_atoms
from .tasks import _merged


def _dump_event(event: _Event) -> _Json:
    step = event.call.as_step(event.time)
    return {
        "name": step.name,
        "args": list(step.args),
        "number": event.number,
        "position": event.position,
        "time": step.time,
        "duration": step.duration,
        "phase": event.phase,
        "sensors": _readings_of(event),
        "happened": None if event.happened is None else _from_ticks(event.happened),
        "clocked": None if event.clocked is None else _from_ticks(event.clocked),
    }


def _flat_readings(
    nested: Mapping[str, Any], path: tuple[str, ...] = ()
) -> dict[tuple[str, ...], _Value]:
    readings = {}
    for label, entry in nested.items():
        key = (*path, label)
        if isinstance(entry, Mapping):
            readings.update(_flat_readings(entry, key))
        else:
            readings[key] = entry
    return readings


def _load_event(saved: _Json) -> _Event:
    length = None if saved["duration"] is None else _to_ticks(saved["duration"])
    call = _Call(saved["name"], tuple(saved["args"]), length)
    event = _Event(call, saved["number"], _to_ticks(saved["time"]), saved["phase"])
    event.readings = _flat_readings(saved["sensors"])
    event.position = saved.get("position", event.number)  # Format 2 has none of these.
    if saved.get("happened") is not None:
        event.happened = _to_ticks(saved["happened"])
    if saved.get("clocked") is not None:
        event.clocked = _to_ticks(saved["clocked"])
    return event


def _dump_running(running: _Running) -> _Json:
    held = sorted(list(_objects_in(key)) for key in running.held)
    limits = [list(limit) for limit in running.limits]
    return {"start": _dump_event(running.start), "held": held, "limits": limits}


def _load_running(problem: Problem, saved: _Json) -> _Running:
    start = _load_event(saved["start"])
    running = _Running(start, problem._bindings[start.call])
    running.held.update(map(tuple, saved["held"]))
    running.limits += map(tuple, saved["limits"])
    return running


def _dump_recent(event: _Event, footprint: _Footprint) -> _Json:
    """What it read follows from the event, so only its writes are saved."""
    writes = [
        [deed, name, *_objects_in(key)]
        for deed, places in footprint.writes.items()
        for name, key in places
    ]
    return {"event": _dump_event(event), "writes": sorted(writes)}


def _load_recent(run: _Run, saved: _Json) -> None:
    event, reads = _load_event(saved["event"]), _Named([], [])
    if event.phase != _TIMED:
        bound = run.problem._bindings[event.call]
        reads = run.schemas.reads(event.part_of(bound.action), bound)
    footprint = _Footprint(reads)
    for deed, name, *objects in saved["writes"]:
        footprint.writes.setdefault(deed, set()).add((name, _key(objects)))
    run.window.remember(event, footprint)


def _without_twins(data: Any, path: tuple[str, ...], marks: list[Any]) -> Any:
    """The data with plain numbers. Each twin becomes a mark, named by where it stood."""
    if isinstance(data, dict):
        return {key: _without_twins(data[key], (*path, key), marks) for key in data}
    if isinstance(data, list):
        return [_without_twins(x, (*path, str(at)), marks) for at, x in enumerate(data)]
    if isinstance(data, _Inexact):
        marks.append([*path, data.twin()])
    return _settled(data)


def _with_twins(run: _Run, state: _Json, field: str) -> Any:
    """The inverse, for one field of a saved state."""
    twins = {tuple(mark): value for *mark, value in state["marks"]}

    def rejoined(data: Any, path: tuple[str, ...]) -> Any:
        if isinstance(data, dict):
            return {key: rejoined(data[key], (*path, key)) for key in data}
        if isinstance(data, list):
            return [rejoined(x, (*path, str(at))) for at, x in enumerate(data)]
        return run.with_twin(data, twins[path]) if path in twins else data

    return rejoined(state[field], (_TWIN, field))


def _dump_run(run: _Run) -> _Json:
    marks, recent = run.marks_to_save(), run.window.footprints
    return _outline(run) | {
        "last_number": run.progress.last_number,
        "marks": [[*_objects_in(x), marks[x]] for x in sorted(marks, key=_objects_in)],
        "violations": dict(run.books.violations),
        "clock": _from_ticks(run.progress.clock),
        "makespan": _from_ticks(run.progress.makespan),
        "literals": len(run.progress.literals),  # How many instants are still to come.
        "running": [
            _dump_running(run.progress.running[n]) for n in sorted(run.progress.running)
        ],
        "recent": [_dump_recent(event, recent[event]) for event in recent],
    }


def _load_run(problem: Problem, options: _Options, state: _Json) -> _Run:
    config = _merged(options.config, state["vars"])
    run = _new_run(problem, options._replace(config=config))
    atoms, values = state["world"], state.get("values", {})
    run.impose(_read_observation(problem._reader, atoms, true_atoms(run.world), values))
    renamed = run.former_marks if state.get("format") == 1 else {}
    marks = {tuple(mark): value for *mark, value in state["marks"]}
    run.load_marks({renamed.get(mark, mark): marks[mark] for mark in marks})
    run.books.violations.update(state["violations"])
    progress = run.progress
    progress.steps, progress.last_number = state["steps"], state["last_number"]
    progress.warnings = _Warnings(tuple(state["warnings"]), state["warned"])
    progress.clock = _to_ticks(state["clock"])
    progress.makespan = _to_ticks(state["makespan"])
    for time in list(progress.literals)[: len(progress.literals) - state["literals"]]:
        progress.literals = progress.literals.after(time)
    for saved in _with_twins(run, state, "running"):
        run.open_step(_load_running(problem, saved))
    for saved in state["recent"]:
        _load_recent(run, saved)
    run.keep()
    return run
