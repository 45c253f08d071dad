"""What a host reports. It is always applied, and the answer is any breach."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import Any

from ..engine.events import _END, _Event, _Running
from ..explaining.explanations import _explain
from ..features.declared_run import _new_run
from ..readers.facts import _read_observation
from ..readers.problems import Problem
from ..text.errors import InputError
from ..text.json_input import _Json
from ..text.numbers import _exact, _truth
from ..text.showing import _show
from ..text.ticks import _from_ticks, _Ticks
from ..values.keys import _key, _nested, _objects_in, _text
from ..values.refusals import _Refusal
from ..values.results import Failure
from ..values.tables import _Change
from .judge import _answer
from .live import _LiveRun
from .open_steps import _ENDING
from .saving import _retasked
from .stages import _abort, _cancel, _commit, _ended
from .tasks import (
    _merged,
    _new_objects,
    _own_copy,
    _problem_for,
    _require_apart,
    _require_only_about,
)
from .timing import _clear_of_recent, _Timekeeper
from .undoing import _reach_for_a_report


def _as_mapping(name: str, given: object) -> Mapping[str, Any]:
    if given is not None and not isinstance(given, Mapping):
        raise InputError(f"{name}: expected a table, not a {type(given).__name__}")
    return given or {}


def _as_atoms(name: str, given: object) -> Iterable[str]:
    if isinstance(given, str) or not isinstance(given, Iterable):
        raise InputError(f'{name}: expected a list of atoms, like ["(at bot dock)"]')
    return given


def _new_in_task(live: _LiveRun, objects: object, config: object) -> _Json:
    """The objects that the run does not have yet, with their config. It may be none."""
    if objects is None and config is None:
        return {}
    new = _new_objects(live.run.problem, _as_mapping("objects", objects))
    entries = _as_data(_own_copy(_as_mapping("config", config)))
    _require_only_about(new, entries, live.task.get("config", {}))
    return {"objects": new, "config": entries} if new else {}


def _as_data(given: object) -> Any:
    if isinstance(given, dict):
        return {str(label): _as_data(entry) for label, entry in given.items()}
    return next((x for x in (_truth(given), _exact(given)) if x is not None), given)


def _with_objects(live: _LiveRun, change: _Json) -> tuple[Problem, _Json]:
    """The problem with more objects, and a config that leaves each param as it was."""
    run, task = live.run, _merged(live.task, change)
    problem = _problem_for(run.problem._original, task)
    config = _merged(run.options.config, task["config"])
    later = _new_run(problem, run.options._replace(config=config)).tables.params
    kept: _Json = {}
    for name, table in run.tables.params.items():
        if moved := {
            key: table[key] for key in table if later[name][key] != table[key]
        }:
            kept[name] = _nested(moved)  # Its default may count objects.
    _require_apart(change["config"], kept)
    return problem, change | {"config": _merged(change["config"], kept)}


def _observed(
    live: _LiveRun, time: _Ticks, change: _Json, seen: tuple[object, object, object]
) -> _LiveRun:
    """The run after an observation. With new objects, it is another."""
    add, remove, values = seen
    problem, change = _with_objects(live, change) if change else (live.run.problem, {})
    changes = _read_observation(
        problem._reader,
        _as_atoms("add", add),
        _as_atoms("remove", remove),
        _as_mapping("values", values),
    )
    _require_one_value(problem, changes)
    _reach_for_a_report(live, time)
    if change:
        live = _retasked(live, change)
    live.observe(changes, {"change": change} if change else {})
    return live


def _require_one_value(problem: Problem, changes: Iterable[_Change]) -> None:
    lowering, values = problem._domain.object_fluents, dict[str, str]()
    for name, key, is_true in changes:
        if lowering and name in lowering.names and is_true is True:
            *args, value = _objects_in(key)
            if values.setdefault(fluent := _text(name, _key(args)), value) != value:
                raise InputError(f"{fluent} is given two values")


def _durative(live: _LiveRun, number: int) -> _Running:
    is_a_number = type(number) is not bool and _exact(number) is not None
    step = live.open.get(number) if is_a_number else None
    if step is None or step.running is None:
        raise InputError(f"step {number!r} is not running")
    return step.running


def _report_outcome(
    live: _LiveRun, number: int, now: _Ticks, *, is_done: bool
) -> Failure | None:
    """A step under way is committed or aborted."""
    event = live.open[number].event
    live.advance(now)
    (_commit if is_done else _abort)(live, number)
    return _answer(live, event if is_done and event.phase == _END else None)


def _report_cancel(
    live: _LiveRun, number: int, now: _Ticks, *, undo: bool
) -> Failure | None:
    _durative(live, number)
    if undo and live.open[number].layered is None:
        cause = "it was saved by an earlier release, which kept too little"
        raise InputError(f"step {number} cannot be undone: {cause}")
    if live.open[number].stage == _ENDING:
        live.advance(now)
        _abort(live, number)
    _reach_for_a_report(live, now)
    _cancel(live, number, undo=undo)
    return _answer(live)


def _report_end(
    live: _LiveRun, number: int, keeper: _Timekeeper, time: object
) -> Failure | None:
    """A late end counts from now, but its duration is what it really was."""
    running, step = _durative(live, number), live.open[number]
    happened, now, reading = keeper.when_ended(live, running, time)
    if step.stage == _ENDING:
        is_ahead = time is None and happened < step.event.time  # Of the clock.
        if is_ahead or happened == step.event.time:
            return _report_outcome(live, number, now, is_done=True)
        live.advance(now)
        _abort(live, number)  # It really ended at another time.
    moment = live.save()
    later = now if reading is None else _clear_of_recent(live, now, reading)
    end, failure = _end_at(live, running, now, happened)
    if later > now and failure and failure.kind == "mutex":
        live.go_back(moment)
        end, failure = _end_at(live, running, later, happened)
    return failure or _answer(live, end)


def _end_at(
    live: _LiveRun, running: _Running, time: _Ticks, happened: _Ticks
) -> tuple[_Event, Failure | None]:
    """A step's rates have counted until now, so if it has any, so does its duration."""
    start, ticket = running.start, live.open[running.start.number].ticket
    end, objection = start.in_phase(_END, time), None
    if max(happened, start.time) < time and not running.bound.action.flow:
        end.happened = max(happened, start.time)
    live.reach(time)
    if happened < (start.time if start.clocked is None else start.clocked):
        cause = f"it is reported to have ended at {_show(_from_ticks(happened))}"
        refusal = _Refusal("duration", f"{cause}, before it started")
        objection = _explain(live.run, refusal, end)
    return end, _ended(live, ticket._replace(event=end, recovery=False), objection)
