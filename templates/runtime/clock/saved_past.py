"""Layers, scenes and shadows as data, and back."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import Any

from ..engine.options import _Options
from ..monitoring.effects import _Effect, _Entry
from ..monitoring.saving import _dump_entry, _load_entry
from ..monitoring.snapshots import (
    _dump_event,
    _dump_running,
    _load_event,
    _load_running,
)
from ..readers.problems import Problem
from ..text.errors import InputError
from ..text.json_input import _Json
from ..text.numbers import _exact
from ..text.showing import _show
from ..text.ticks import _from_ticks, _to_ticks
from ..values.results import Failure
from ..values.tolerance import _read_tolerance
from .layers import _Layer, _Stack
from .scenes import _Scene
from .shadows import _Shadow, _Shadows
from .timed_live import _TimedLiveRun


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


def _dump_past(live: _TimedLiveRun) -> _Json:
    return {
        "layers": _dump_stacks(live.layers.stacks),
        "scenes": list(map(_dump_scene, live.scenes)),
        "shadows": list(map(_dump_shadows, live.shadows)),
    }


def _load_past(live: _TimedLiveRun, state: _Json) -> None:
    live.layers.stacks.update(_load_stacks(state["layers"]))
    live.scenes = tuple(_load_scene(x, live.run.problem) for x in state["scenes"])
    earlier, latest = map(_load_shadows, state["shadows"])
    live.shadows = earlier, latest


def _times_for(state: _Json, given: _Options) -> _Options:
    epsilon, tolerance = state["epsilon"], state["duration_tolerance"]
    if given.epsilon is not None and _exact(given.epsilon) != epsilon:
        raise InputError(f"the state was saved with another epsilon ({_show(epsilon)})")
    wanted = given.duration_tolerance
    if wanted is not None and _read_tolerance(wanted) != _read_tolerance(tolerance):
        cause = f"another duration tolerance ({_show(tolerance)})"
        raise InputError(f"the state was saved with {cause}")
    return given._replace(epsilon=epsilon, duration_tolerance=tolerance)
