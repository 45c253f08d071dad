"""A live run as data, and a live run from data, perhaps with another task."""

from __future__ import annotations

from collections.abc import Mapping

from ..engine.run import _Options
from ..readers.problems import Problem
from ..text.json_data import _Json
from ..text.numbers import _TWIN
from ..values.results import Failure
from ..values.tables import _key, _objects_in
from .live import _LiveRun
from .snapshots import (
    _dump_event,
    _dump_run,
    _dump_running,
    _load_event,
    _load_run,
    _load_running,
    _with_twins,
    _without_twins,
)
from .standing import _Memo, _Standing
from .tasks import _merged, _problem_for
from .under_way import _Effect, _UnderWay

_MAY_BE_INEXACT = ("running", "under_way", "standing")


def _dump_failures(failures: Mapping[str, Failure]) -> _Json:
    return {name: failure._asdict() for name, failure in failures.items()}


def _load_failures(saved: _Json) -> dict[str, Failure]:
    return {name: Failure(**fields) for name, fields in saved.items()}


def _dump_standing(standing: _Standing) -> _Json:
    first, provisional = standing.first_breach, None
    if standing.provisional is not None:
        provisional = [
            [table, list(key), old] for table, key, old in standing.provisional
        ]
    return {
        "broken": _dump_failures(standing.broken),
        "found": _dump_failures(standing.found),
        "first_breach": first._asdict() if first else None,
        "provisional": provisional,
        "was_clean": standing.was_clean,
    }


def _load_standing(saved: _Json) -> _Standing:
    first, memos = saved["first_breach"], saved["provisional"]
    if memos is not None:
        memos = [_Memo(table, tuple(key), old) for table, key, old in memos]
    return _Standing(
        broken=_load_failures(saved["broken"]),
        found=_load_failures(saved["found"]),
        first_breach=Failure(**first) if first else None,
        provisional=memos,
        was_clean=saved["was_clean"],
    )


def _dump_under_way(step: _UnderWay) -> _Json:
    effects = [e._asdict() | {"key": list(_objects_in(e.key))} for e in step.effects]
    return {
        "event": _dump_event(step.event),
        "notes": list(step.event.notes),
        "effects": effects,
        "running": _dump_running(step.running) if step.running else None,
    }


def _load_under_way(problem: Problem, saved: _Json) -> _UnderWay:
    event = _load_event(saved["event"])
    event.notes = [n if isinstance(n, str) else tuple(n) for n in saved["notes"]]
    effects = [
        _Effect(**each | {"key": _key(each["key"])}) for each in saved["effects"]
    ]
    running = _load_running(problem, saved["running"]) if saved["running"] else None
    return _UnderWay(event, effects, running)


def _dump_live(live: _LiveRun) -> _Json:
    state: _Json = _dump_run(live.rest()) | {
        "task": live.task,
        "standing": _dump_standing(live.standing),
        "under_way": [_dump_under_way(step) for step in live.under_way.values()],
        "base": live.base,
        "log": list(live.log),
    }
    for field in _MAY_BE_INEXACT:
        state[field] = _without_twins(state[field], (_TWIN, field), state["marks"])
    return state


def _load_live(original: Problem, options: _Options, state: _Json) -> _LiveRun:
    problem = _problem_for(original, state["task"])
    config = _merged(state["config"], state["task"].get("config", {}))
    live = _LiveRun(_load_run(problem, options._replace(config=config), state))
    state = state | {
        field: _with_twins(live.run, state, field) for field in _MAY_BE_INEXACT
    }
    live.run.options = options._replace(config=state["config"])
    live.task = state["task"]
    live.standing = _load_standing(state["standing"])
    for saved in state["under_way"]:
        step = _load_under_way(problem, saved)
        live.under_way[step.event.number] = step
    live.base, live.log = state["base"], list(state["log"])
    return live


def _retasked(live: _LiveRun, change: _Json) -> _LiveRun:
    """A copy of a live run, with more `objects` and `config`, or another `goal`."""
    state = _dump_live(live) | {"task": _merged(live.task, change)}
    copy = _load_live(live.run.problem._original, live.run.options, state)
    copy.trace, copy.unwritten = live.trace, list(live.unwritten)
    copy.report({"record": "task", "change": change}, {})
    return copy
