"""What a host reports. It is always applied, and the answer is any breach."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from collections.abc import Sized as _Sized
from typing import Any

from ..engine.events import _END
from ..features.declared_run import _new_run
from ..readers.facts import _read_observation
from ..readers.problems import Problem
from ..text.errors import InputError
from ..text.json_input import _Json
from ..text.numbers import _exact, _truth
from ..text.ticks import _Ticks
from ..values.keys import _key, _nested, _objects_in, _text
from ..values.results import Failure
from ..values.tables import _Change
from .judge import _answer
from .live import _LiveRun
from .saving import _retasked
from .tasks import (
    _merged,
    _new_objects,
    _own_copy,
    _problem_for,
    _require_apart,
    _require_only_about,
)


def _as_mapping(name: str, given: object) -> Mapping[str, Any]:
    if isinstance(given, Mapping):
        return given
    if given is None or (isinstance(given, _Sized) and len(given) == 0):
        return {}
    raise InputError(f"{name}: expected a table, not a {type(given).__name__}")


def _as_atoms(name: str, given: object) -> Iterable[str]:
    if (isinstance(given, str) and given) or not isinstance(given, Iterable):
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
    live.reach_for_a_report(time)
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


def _report_outcome(
    live: _LiveRun, number: int, now: _Ticks, *, is_done: bool
) -> Failure | None:
    """A step under way is committed or aborted."""
    event = live.open[number].event
    live.advance(now)
    (live.commit if is_done else live.abort)(number)
    return _answer(live, event if is_done and event.phase == _END else None)
