"""A run as JSON data, in PDDL and spec names, so that any later checker can read it."""

from __future__ import annotations

from typing import Any

from .clock import _from_ticks, _time_json, _to_ticks
from .events import _Event
from .problem import _assign
from .results import Step, _from_plain, _plain
from .run import _Run
from .tables import _key, _Watched, fluent_values, true_atoms
from .timed import _Running


def _dump_event(event: _Event) -> list[Any]:
    saved = [event.step.name, list(event.step.args), event.number]
    # needs timed
    saved += [_time_json(event.time), _plain(event.step.duration, True), event.phase]
    return saved


def _load_event(saved: list[Any]) -> _Event:
    event = _Event(Step(saved[0], tuple(saved[1])), saved[2])
    # needs timed
    time, duration = _from_plain(saved[3]), _from_plain(saved[4])
    # needs timed
    event = _Event(event.step.at(time, duration), saved[2], _to_ticks(time), saved[5])
    return event


def _dump_run(run: _Run) -> dict[str, Any]:
    state = {"config": run.options.config or {}, "steps": run.steps, "vars": run.vars()}
    state |= {"world": true_atoms(run.world), "warnings": [run.warned, *run.warnings]}
    # needs fluents
    state["values"] = fluent_values(run.world)
    # needs marks
    state["marks"] = [
        [*key, _plain(run.world.marks[key], True)] for key in run.world.marks
    ]
    # needs constraints
    state["violations"] = {
        name: run.world.violations[name] for name in run.world.violations
    }
    # needs timed
    state |= _dump_time(run)
    return dict(_plain(state, exact=True))


def _load_run(like: _Run, state: dict[str, Any], sensors: Any) -> _Run:
    # needs numbers
    state = _from_plain(state)
    config = state["config"] | state["vars"]
    run = type(like)(like.problem, like.options._replace(config=config, trace=None))
    run.begin()
    run.options = run.options._replace(config=state["config"])
    old, values = true_atoms(run.world), state.get("values", {})
    for change in run.problem._changes(state["world"], old, values):
        _assign(run.world, *change)
    run.steps, run.sensors = state["steps"], sensors
    run.warned, *run.warnings = state["warnings"]
    # needs derived
    run.world.derived.clear()
    # needs marks
    _load_marks(run.world.marks, state["marks"])
    # needs constraints
    for name, count in state["violations"].items():
        run.world.violations[name] = count
    # needs timed
    _load_time(run, state)
    run.journal.clear()
    return run


# needs marks
def _load_marks(marks: Any, rows: list[Any]) -> None:
    marks.table.clear()
    for *key, value in rows:
        # needs numbers
        value = _from_plain(value)
        marks[tuple(key)] = value


# needs timed
def _dump_time(run: Any) -> dict[str, Any]:
    claims, horizon = run.claims.latest.table, run.clock - run.claims.epsilon
    return {
        "clock": _from_ticks(run.clock),
        "makespan": _from_ticks(run.makespan),
        "literals": len(run.literals),
        "running": [
            [
                _dump_event(start),
                sorted(([_plain(p, True) for p in k] for k in held), key=str),
            ]
            for start, held in run.running.table.values()
        ],
        "recent": [
            [
                use,
                name,
                [key] if isinstance(key, str) else list(key),
                _dump_event(event),
            ]
            for (use, name, key), event in claims.items()
            if event.time >= horizon
        ],
    }


# needs timed
def _load_time(run: Any, state: dict[str, Any]) -> None:
    run.clock, run.makespan = _to_ticks(state["clock"]), _to_ticks(state["makespan"])
    passed = len(run.literals) - state["literals"]
    run.literals = dict([*run.literals.items()][passed:])
    for saved, keys in state["running"]:
        start, held = _load_event(saved), {tuple(map(_from_plain, key)) for key in keys}
        run.running[start.number] = _Running(start, _Watched("", held, run.journal))
        run.watch(start, True)
    for use, name, args, saved in state["recent"]:
        run.claims.latest[use, name, _key(args)] = _load_event(saved)
