"""A task that changes during a run: new objects, their config entries, a new goal."""

from __future__ import annotations

import re
from collections.abc import Collection, Mapping
from typing import Any

from ..readers.problems import Problem, _read_sections
from ..readers.slips import _why_not_an_object
from ..text.errors import InputError, _unknown
from ..text.json_input import _Json
from ..text.sexprs import _as_list, _List, _Misread, _placed, _read_sexprs, _written

_MAX_INDEXES = 32
_Entries = dict[tuple[str, ...], object]


def _new_objects(problem: Problem, given: Mapping[str, str]) -> dict[str, str]:
    """Those that the problem does not have yet, in lower case, with their types."""
    types, new = problem._domain.types, dict[str, str]()
    for label, type_label in given.items():
        name, kind = str(label).lower(), str(type_label).lower()
        if not re.fullmatch(r"[^\s();,?-][^\s();,?]*", name) or _why_not_an_object(
            name
        ):
            raise InputError(f"objects: {label!r} cannot be the name of an object")
        if kind not in types:
            raise InputError(f"objects: {_unknown('type', kind, types)}")
        if name in problem.objects[kind]:
            continue
        if name in problem.objects["object"] or new.setdefault(name, kind) != kind:
            raise InputError(f"objects: '{name}' already has another type than {kind}")
    return new


def _own_copy(config: object, path: tuple[str, ...] = ()) -> Any:
    """Nested tables, with nothing left that the caller could change."""
    if len(path) > _MAX_INDEXES:
        raise InputError(f"config: {path[0]} is nested too deep")
    if isinstance(config, Mapping):
        return {
            _plain_label(key): _own_copy(config[key], (*path, str(key)))
            for key in config
        }
    if isinstance(config, list | tuple):
        raise InputError(f"config: {'.'.join(path)} cannot be a list")
    return _plain_label(config)


def _plain_label(given: object) -> object:
    """A member of a `(str, Enum)` would be written with the name of its class."""
    return str.__str__(given) if isinstance(given, str) else given


def _entries_in(config: object, path: tuple[str, ...] = ()) -> _Entries:
    """Each value, by the path that leads to it, in lower case."""
    if not isinstance(config, Mapping):
        return {path: config}
    return {
        inner: value
        for label, entry in config.items()
        for inner, value in _entries_in(entry, (*path, str(label).lower())).items()
    }


def _not_new(path: tuple[str, ...]) -> InputError:
    return InputError(f"config: {'.'.join(path)} is not an entry for a new object")


def _require_only_about(new: Collection[str], config: _Json, earlier: _Json) -> None:
    """Refuse entries that would change what is fixed. One may be sent again as it was."""
    known = _entries_in(earlier)
    for path, value in _entries_in(config).items():
        if (
            not any(label in new for label in path[1:])
            and known.get(path, known) != value
        ):
            raise _not_new(path)


def _require_apart(config: _Json, fixed: _Json) -> None:
    for path in sorted(_entries_in(config).keys() & _entries_in(fixed).keys()):
        raise _not_new(path)


def _merged(first: Mapping[str, object], second: Mapping[str, object]) -> _Json:
    """Nested tables as one. The second wins where both have an entry."""
    merged = dict(first)
    for label, entry in second.items():
        earlier = merged.get(label)
        if isinstance(earlier, Mapping) and isinstance(entry, Mapping):
            # An object may be in any letter case, and must not end up there twice.
            spellings = {key.lower(): key for key in entry if key not in earlier}
            same: _Json = {}
            for key, value in earlier.items():
                same[str(key if key in entry else spellings.get(key.lower(), key))] = (
                    value
                )
            merged[label] = _merged(same, entry)
        else:
            merged[label] = entry
    return merged


def _checked_goal(problem: Problem, text: str) -> str:
    top = _read_sexprs(text, "goal")
    try:
        if len(top) != 1:
            raise _Misread("expected one formula; join several with (and ...)", top)
        problem._verify_goal(_as_list(top[0], top))
    except _Misread as error:
        raise _placed(error, top, text, "goal") from None
    return _written(top[0], {})


def _problem_for(original: Problem, task: _Json) -> Problem:
    """The problem with a task's objects and goal. The original is left as it is."""
    if not task:
        return original
    objects: _List = [":objects"]
    for names, kind in original._declared():
        objects += [*names, "-", kind]
    for name, kind in task.get("objects", {}).items():
        objects += [name, "-", kind]
    sections = _read_sections(_read_sexprs(original.text)) | {":objects": objects}
    if "goal" in task:
        sections[":goal"] = [":goal", task["goal"]]
    definition: _List = ["define", ["problem", "now"], *sections.values()]
    problem = Problem(_written(definition, {}))
    problem._original = original
    return problem


def _apart_from(table: Mapping[str, object], objects: Collection[str]) -> _Json:
    """Nested tables without their entries for these objects."""
    return {
        label: _apart_from(entry, objects) if isinstance(entry, Mapping) else entry
        for label, entry in table.items()
        if label.lower() not in objects
    }
