"""Taking one reading. Any doubt about it refuses the step."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import NamedTuple

from ..readers.configs import _as_kind, _Kind
from ..values.declared_world import Sensors
from ..values.objects import _Objects
from ..values.refusals import _Refusal, _Value
from ..values.sensor_sources import _SensorSource


class _Reading(NamedTuple):
    """One that a rule wants."""

    sensor: str
    labels: tuple[str, ...]  # Its arguments, as text.
    kind: _Kind
    ask: Callable[[Sensors], object]  # Gets it from a host that has a method for it.

    def take(
        self, source: _SensorSource | None, step: int, objects: _Objects
    ) -> _Value:
        call = f"{self.sensor}({', '.join(self.labels)})"
        try:
            given = self.fetch(source, step, objects)
        except Exception as error:
            cause = f"no reading of {call}: {type(error).__name__}: {error}"
            raise _Refusal("sensor", cause) from error
        value = _as_kind(given, self.kind, objects)
        if value is None:
            wanted = self.kind if isinstance(self.kind, str) else " or ".join(self.kind)
            raise _Refusal("sensor", f"{call} gave {given!r}; expected {wanted}")
        return value

    def fetch(
        self, source: _SensorSource | None, step: int, objects: _Objects
    ) -> object:
        if source is None:
            raise LookupError("no sensors were given")
        if isinstance(source, list):
            source = source[step - 1] if step <= len(source) else {}
        if not isinstance(source, Mapping):
            return self.ask(source)
        entry = source[self.sensor]
        for label in self.labels:
            # An object may be in any letter case.
            if label not in entry and label in objects["object"]:
                entry = {name.lower(): value for name, value in entry.items()}
            entry = entry[label]
        return entry
