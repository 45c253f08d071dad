"""Sensor readings: each is taken when needed, once a step, and checked."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from typing import Any

from ..engine.run import _Run
from ..readers.configs import _as_kind, _Kind
from ..text.json_data import _show
from ..values.declared_world import Sensors
from ..values.refusals import _Refusal, _Value


class _Readings:
    """Takes readings for the event that a run is applying, and stores them on it."""

    def __init__(self, run: _Run) -> None:
        self.run = run

    def take(
        self, name: str, kind: _Kind, ask: Callable[[Sensors], object], *args: _Value
    ) -> Any:
        """A reading of this kind. `ask` gets it from a host that has a method for it."""
        event = self.run.event
        assert event, "only a `before` rule may read a sensor"
        if event.readings is None:
            event.readings = {}
        labels = [_show(arg) for arg in args]
        key = name, *labels
        if key in event.readings:
            return event.readings[key]
        call = f"{name}({', '.join(labels)})"
        try:
            given = self.fetch(key, ask, event.number)
        except Exception as error:
            cause = f"no reading of {call}: {type(error).__name__}: {error}"
            raise _Refusal("sensor", cause) from error
        value = _as_kind(given, kind, self.run.problem.objects)
        if value is None:
            wanted = kind if isinstance(kind, str) else " or ".join(kind)
            raise _Refusal("sensor", f"{call} gave {given!r}; expected {wanted}")
        event.readings[key] = value
        return value

    def fetch(
        self, key: tuple[str, ...], ask: Callable[[Sensors], object], step: int
    ) -> object:
        source = self.run.sensors
        if source is None:
            raise LookupError("no sensors were given")
        if isinstance(source, list):
            source = source[step - 1] if step <= len(source) else {}
        if isinstance(source, Mapping):
            return self.look_up(source[key[0]], key[1:])
        return ask(source)

    def look_up(self, entry: Any, labels: Sequence[str]) -> object:
        """Go down through nested tables. An object may be in any letter case."""
        for label in labels:
            if label not in entry and label in self.run.problem.objects["object"]:
                entry = {name.lower(): value for name, value in entry.items()}
            entry = entry[label]
        return entry
