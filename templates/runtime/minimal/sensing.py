"""Sensor readings: each is taken when a rule needs it, and at most once a step."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from ..features.sensors import _Reading
from ..readers.configs import _Kind
from ..text.showing import _show
from ..values.declared_world import Sensors
from ..values.objects import _Objects
from ..values.refusals import _Value
from ..values.sensor_sources import _SensorSource
from .declared_world import World


class _Readings:
    def __init__(
        self, source: _SensorSource | None, world: World, objects: _Objects
    ) -> None:
        self.source = source
        self.world = world
        self.objects = objects
        self.taken: dict[tuple[int, str, tuple[str, ...]], _Value] = {}

    def take(
        self, name: str, kind: _Kind, ask: Callable[[Sensors], object], *args: _Value
    ) -> Any:
        step = self.world._books.step
        reading = _Reading(name, tuple(map(_show, args)), kind, ask)
        key = step, name, reading.labels
        if key not in self.taken:
            self.taken[key] = reading.take(self.source, step, self.objects)
        return self.taken[key]
