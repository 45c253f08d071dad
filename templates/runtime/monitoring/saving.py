"""A live run as data, and a live run from data, perhaps with another task."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import Any

from ..engine.events import _END, _Event
from ..engine.options import _Options
from ..engine.run import _Run
from ..readers.problems import Problem
from ..text.inexact import _TWIN
from ..text.json_input import _Json
from ..text.ticks import _from_ticks, _to_ticks
from ..values.keys import _key, _objects_in
from ..values.results import Failure
from ..values.steps import Permit
from ..values.tables import _MEMORY
from .effects import _Effect, _Entry
from .layers import _Layer, _Stack
from .live import _LiveRun
from .open_steps import _ENDING, _Open, _Ticket
from .scenes import _Scene
from .shadows import _Shadow, _Shadows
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

_MAY_BE_INEXACT = ("running", "standing", "open", "layers", "scenes", "shadows")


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


def _dump_entry(entry: _Entry) -> list[str]:
    return [entry.role, entry.name, *_objects_in(entry.key)]


def _load_entry(saved: list[str]) -> _Entry:
    role, name, *objects = saved
    return _Entry(
        role,
        name,
        tuple(objects) if name == "marks" and role == _MEMORY else _key(objects),
    )


def _dump_stacks(stacks: Mapping[_Entry, _Stack]) -> list[Any]:
    return [
        [_dump_entry(entry), [[*x.effect, x.owner, x.by_duration] for x in stack]]
        for entry, stack in sorted(
            stacks.items(), key=lambda item: _dump_entry(item[0])
        )
    ]


def _load_stacks(saved: Iterable[Any]) -> dict[_Entry, _Stack]:
    return {
        _load_entry(entry): tuple(_Layer(_Effect(*x[:2]), *x[2:]) for x in stack)
        for entry, stack in saved
    }


def _dump_ticket(ticket: _Ticket) -> _Json:
    permit, event, recovery = ticket
    return {"id": permit.id, "event": _dump_event(event), "recovery": recovery}


def _load_ticket(saved: _Json, run: _Run, start: _Event | None = None) -> _Ticket:
    """The permit for an end shows its step as that started."""
    event = _load_event(saved["event"])
    if event.phase == _END and not start:
        start = run.progress.running[event.number].start
    time = (start or event).time if run.problem._domain.is_timed else None
    permit = Permit(saved["id"], event.call.as_step(time), event.number, event.phase)
    return _Ticket(permit, event, saved["recovery"])


def _dump_open(step: _Open) -> _Json:
    is_ending = step.stage == _ENDING
    return {
        "stage": step.stage,
        "ticket": _dump_ticket(step.ticket),
        "notes": list(step.event.notes),
        "effects": [[_dump_entry(at), *effect] for at, effect in step.effects.items()],
        "writes": list(map(_dump_entry, step.writes)),
        "running": _dump_running(step.running) if step.running and is_ending else None,
        "first_permit": step.first_permit,
        "layered": (
            None if step.layered is None else list(map(_dump_entry, step.layered))
        ),
        "revisable": list(map(_dump_entry, step.revisable)),
        "lapse": step.lapse._asdict() if step.lapse else None,
    }


def _load_open(saved: _Json, run: _Run) -> _Open:
    running = run.progress.running.get(saved["ticket"]["event"]["number"])
    if saved["running"]:
        running = _load_running(run.problem, saved["running"])
    ticket = _load_ticket(saved["ticket"], run, running.start if running else None)
    ticket.event.notes = [n if isinstance(n, str) else tuple(n) for n in saved["notes"]]
    layered = saved["layered"]
    return _Open(
        saved["stage"],
        ticket,
        {_load_entry(entry): _Effect(*effect) for entry, *effect in saved["effects"]},
        list(map(_load_entry, saved["writes"])),
        running,
        saved["first_permit"],
        None if layered is None else list(map(_load_entry, layered)),
        list(map(_load_entry, saved["revisable"])),
        Failure(**saved["lapse"]) if saved["lapse"] else None,
    )


def _dump_scene(scene: _Scene) -> _Json:
    return {
        "owners": sorted(scene.owners),
        "time": _from_ticks(scene.time),
        "position": scene.position,
        "event": _dump_event(scene.event) if scene.event else None,
        "steps": list(map(_dump_running, scene.steps)),
        "rules": list(scene.rules),
        "seen": _dump_stacks(scene.seen),
        "start": scene.start,
        "latest": scene.latest,
        "is_outdated": scene.is_outdated,
        "newer": list(scene.newer),
    }


def _load_scene(saved: _Json, problem: Problem) -> _Scene:
    return _Scene(
        frozenset(saved["owners"]),
        _to_ticks(saved["time"]),
        saved["position"],
        _load_event(saved["event"]) if saved["event"] else None,
        [_load_running(problem, each) for each in saved["steps"]],
        saved["rules"],
        _load_stacks(saved["seen"]),
        saved["start"],
        saved["latest"],
        saved["is_outdated"],
        saved["newer"],
    )


def _dump_shadows(shadows: _Shadows) -> list[_Json]:
    return [
        {
            "test": name,
            "without": sorted(starts),
            "memory": memory and sorted([list(key), memory[key]] for key in memory),
            "breach": breach._asdict() if breach else None,
        }
        for name in sorted(shadows)
        for starts, (memory, breach) in sorted(
            shadows[name].items(), key=lambda x: sorted(x[0])
        )
    ]


def _load_shadows(saved: Iterable[_Json]) -> _Shadows:
    shadows: dict[str, dict[frozenset[int], _Shadow]] = {}
    for each in saved:
        memory = each["memory"] and {tuple(key): value for key, value in each["memory"]}
        breach = Failure(**each["breach"]) if each["breach"] else None
        known = shadows.setdefault(each["test"], {})
        known[frozenset(each["without"])] = _Shadow(memory, breach)
    return shadows


def _dump_live(live: _LiveRun) -> _Json:
    state: _Json = _dump_run(live.run) | {
        "task": live.task,
        "standing": _dump_standing(live.standing),
        "open": list(map(_dump_open, live.open.values())),
        "layers": _dump_stacks(live.layers.stacks),
        "scenes": list(map(_dump_scene, live.scenes)),
        "shadows": list(map(_dump_shadows, live.shadows)),
    }
    for field in _MAY_BE_INEXACT:
        state[field] = _without_twins(state[field], (_TWIN, field), state["marks"])
    return state


def _load_live(original: Problem, options: _Options, state: _Json) -> _LiveRun:
    problem = _problem_for(original, state["task"])
    config = _merged(state["config"], state["task"].get("config", {}))
    live = _LiveRun(_load_run(problem, options._replace(config=config), state))
    run = live.run
    state = state | {field: _with_twins(run, state, field) for field in _MAY_BE_INEXACT}
    run.options = options._replace(config=state["config"])
    live.task = state["task"]
    live.standing = _load_standing(state["standing"])
    steps = (_load_open(saved, run) for saved in state["open"])
    live.open = {step.event.number: step for step in steps}
    live.layers.stacks.update(_load_stacks(state["layers"]))
    live.scenes = tuple(_load_scene(saved, problem) for saved in state["scenes"])
    live.shadows = _load_shadows(state["shadows"][0]), _load_shadows(
        state["shadows"][1]
    )
    return live


def _retasked(live: _LiveRun, change: _Json) -> _LiveRun:
    """A copy of a live run, with more `objects` and `config`, or another `goal`."""
    state = _dump_live(live) | {"task": _merged(live.task, change)}
    copy = _load_live(live.run.problem._original, live.run.options, state)
    copy.open = {  # The host holds the permits themselves.
        number: step._replace(ticket=live.open[number].ticket)
        for number, step in copy.open.items()
    }
    new = change.get("objects", ())
    copy.scenes = tuple(x._replace(newer=[*x.newer, *new]) for x in copy.scenes)
    copy.is_traced, copy.records, copy.news = live.is_traced, live.records, live.news
    return copy
