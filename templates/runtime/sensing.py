"""Sensor readings: each is taken when needed, once a step, and checked."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from .config import _Config
from .formulas import _Objects
from .results import _show
from .tables import _Refusal
from .text import _parse_object, _Path, _read_text


class _Readings:
    """The readings of one step, from an object, a mapping, or a list of mappings."""

    def __init__(self, source: Any, step: int, objects: _Objects) -> None:
        if isinstance(source, list):
            source = source[step - 1] if step <= len(source) else {}
        self.source, self.objects = source, objects
        self.taken: dict[tuple[Any, ...], Any] = {}

    def take(self, name: str, method: str, kind: Any, *args: Any) -> Any:
        if (key := (name, *args)) not in self.taken:
            call = f"{name}({', '.join(map(_show, args))})"
            try:
                given = self.ask(name, method, args)
            except Exception as error:
                cause = f"no reading of {call}: {type(error).__name__}: {error}"
                raise _Refusal("sensor", cause) from error
            if (value := _Config({}, self.objects).coerce(given, kind)) is None:
                wanted = kind if isinstance(kind, str) else " or ".join(kind)
                raise _Refusal("sensor", f"{call} gave {given!r}; expected {wanted}")
            self.taken[key] = value
        return self.taken[key]

    def ask(self, name: str, method: str, args: tuple[Any, ...]) -> Any:
        if self.source is None:
            raise LookupError("no sensors were given")
        if not isinstance(self.source, Mapping):
            return getattr(self.source, method)(*args)
        entry = self.source[name]
        for key in map(_show, args):
            if key in self.objects["object"] and key not in entry:
                entry = {label.lower(): value for label, value in entry.items()}
            entry = entry[key]
        return entry

    def nested(self) -> dict[str, Any]:
        """What was read, shaped like a config."""
        data: dict[str, Any] = {}
        for call, value in self.taken.items():
            *path, last = map(_show, call)
            row = data
            for key in path:
                row = row.setdefault(key, {})
            row[last] = value
        return data


def _load_readings(path: _Path) -> list[dict[str, Any]]:
    """Line k holds the readings for step k. An empty line holds none."""
    lines = enumerate(_read_text(path).split("\n"), 1)
    return [_parse_object(line.strip() or "{}", str(path), k) for k, line in lines]
