"""The formats of a monitor's saved state: sealing today's, and opening every one."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import Any

from ..engine.options import _Options
from ..engine.run import _Run
from ..explaining.traces import _input_hashes
from ..readers.plans import _as_step
from ..readers.problems import Problem
from ..text.errors import InputError
from ..text.json_data import _checksum, _from_plain, _plain
from ..text.json_input import _Json
from .declared_live import _live_class

_STATE_FORMAT = 3
_RELATIONS = ("=", "<=", ">=")


def _sealed(state: _Json) -> _Json:
    """A state as data fit for JSON, with its format and its checksum."""
    data: _Json = _plain({"format": _STATE_FORMAT} | state, exact=True)
    return data | {"sha256": _checksum(data)}


def _opened(snapshot: Mapping[str, Any]) -> _Json:
    """A sealed state with exact numbers. Format 1 is given the shape of format 2."""
    data = dict(snapshot) if isinstance(snapshot, Mapping) else {}
    if data.get("format") not in range(1, _STATE_FORMAT + 1):
        raise InputError("not monitor state, or in a format that is too new")
    if data.pop("sha256", None) != _checksum(data):
        raise InputError("the state is damaged: its checksum does not match")
    state: _Json = _from_plain(data)
    return _from_format_1(state) if state["format"] == 1 else state


def _options_for(state: _Json, problem: Problem, given: _Options) -> _Options:
    """The settings that a state was saved with, if those given do not conflict."""
    for name, digest in _input_hashes(problem).items():
        if state["inputs"][name] != digest:
            raise InputError(f"the state was saved with another {name}")
    if given.strict and not state["strict"]:
        raise InputError("the state was saved without strict")
    return _live_class().times_for(state, given._replace(strict=state["strict"]))


def _require_same_params(given: Iterable[str], ours: _Run, saved: _Run) -> None:
    """What counts is a param's value, whether that was given or is its default."""
    for name in sorted(ours.tables.params.keys() & set(given)):
        if not ours.tables.params[name].items() <= saved.tables.params[name].items():
            raise InputError(f"the state was saved with another config ({name})")


def _from_format_1(old: _Json) -> _Json:
    """Format 1 has lists for records, and leaves out what its domain has no use for."""
    recent: dict[str, _Json] = {}
    for deed, name, objects, saved in old.get("recent", ()):
        event = _event_from_format_1(saved)
        entry = recent.setdefault(str(saved), {"event": event, "writes": []})
        if deed != "reads":
            entry["writes"].append([deed, name, *objects])
    pending = []
    for serial, saved, readings in old["pending"]:
        if isinstance(saved, str):
            step = _as_step(saved)
            saved = [step.name, step.args, old["steps"] + 1, 0, None, ""]
        event = _event_from_format_1(saved) | {"sensors": readings}
        pending.append({"id": serial, "event": event, "recovery": False})
    _, first_breach = old.get("breaches", [None, None])
    standing: _Json = {
        "broken": {},
        "found": {},
        "provisional": None,
        "was_clean": True,
    }
    return old | {
        "marks": [[*map(str, mark), value] for *mark, value in old.get("marks", ())],
        "violations": old.get("violations", {}),
        "clock": old.get("clock", 0),
        "makespan": old.get("makespan", 0),
        "literals": old.get("literals", 0),
        "running": [_running_from_format_1(*each) for each in old.get("running", ())],
        "recent": sorted(recent.values(), key=lambda entry: entry["event"]["time"]),
        "last_number": old["steps"],
        "duration_tolerance": old.get("epsilon"),
        "standing": standing | {"first_breach": first_breach},
        "task": {},
        "under_way": [],
        "base": None,
        "log": [],
        "pending": pending,
    }


def _event_from_format_1(saved: list[Any]) -> _Json:
    event = dict(zip(("name", "args", "number", "time", "duration", "phase"), saved))
    return event | {"args": [arg.lower() for arg in event["args"]], "sensors": {}}


def _running_from_format_1(saved: list[Any], notes: list[list[Any]]) -> _Json:
    start = _event_from_format_1(saved)
    limits = [note for note in notes if note[0] in _RELATIONS]
    return {
        "start": start,
        "held": [note for note in notes if note[0] not in _RELATIONS],
        # A fixed duration that was met exactly left no note.
        "limits": limits or [["=", start["duration"]]],
    }
