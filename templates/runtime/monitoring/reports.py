"""What a host reports. It is always applied, and the answer is any breach."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import Any

from ..engine.events import _END
from ..readers.facts import _read_observation
from ..text.errors import InputError
from ..text.json_data import _from_plain, _Json, _plain
from ..text.numbers import _Ticks
from ..values.results import Failure
from .judge import _answer
from .live import _LiveRun
from .open_steps import _ENDING, _Open
from .saving import _problem_after, _retasked
from .stages import _commit, _ended
from .tasks import _new_objects, _own_copy, _require_only_about
from .timing import _clear_of_recent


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
    entries = _from_plain(_plain(_own_copy(_as_mapping("config", config)), exact=True))
    _require_only_about(new, entries, live.task.get("config", {}))
    return {"objects": new, "config": entries} if new else {}


def _observed(
    live: _LiveRun, time: _Ticks, change: _Json, seen: tuple[object, object, object]
) -> _LiveRun:
    """The run after an observation. With new objects, it is another."""
    add, remove, values = seen
    problem = _problem_after(live, change) if change else live.run.problem
    changes = _read_observation(
        problem._reader,
        _as_atoms("add", add),
        _as_atoms("remove", remove),
        _as_mapping("values", values),
    )
    live.reach_for_a_report(time)
    if change:
        live = _retasked(live, change)
    live.observe(changes, {"change": change} if change else {})
    return live


def _durative(live: _LiveRun, number: int) -> _Open:
    step = live.open.get(number) if type(number) is not bool else None
    if step is None or step.running is None:
        raise InputError(f"step {number!r} is not running")
    return step


def _report_end(
    live: _LiveRun, step: _Open, time: _Ticks, *, by_clock: bool
) -> Failure | None:
    """A late end counts from now, but its duration is what it really was."""
    assert step.running, "only a durative step has an end"
    if step.stage == _ENDING:
        live.advance(time)
        _commit(live, step.event.number)
        return _answer(live, step.event)
    start, moment = step.running.start, live.save()
    end = start.in_phase(_END, max(time, live.run.clock))
    later = _clear_of_recent(live, end.time)
    if time < end.time:
        end.happened = max(time, start.time)
    live.reach(end.time)
    failure = _ended(live, step.ticket._replace(event=end, recovery=False))
    if by_clock and later > end.time and failure and failure.kind == "mutex":
        live.go_back(moment)
        end = start.in_phase(_END, later)
        live.reach(later)
        failure = _ended(live, step.ticket._replace(event=end, recovery=False))
    return failure or _answer(live, end)
