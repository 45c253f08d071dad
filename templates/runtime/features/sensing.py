"""Sensor readings: each is taken when needed, and at most once for an event."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from ..engine.run import _Run
from ..readers.configs import _Kind
from ..text.showing import _show
from ..values.declared_world import Sensors
from ..values.refusals import _Value
from .sensors import _Reading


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
        labels = tuple(map(_show, args))
        key = name, *labels
        if key not in event.readings:
            reading, run = _Reading(name, labels, kind, ask), self.run
            event.readings[key] = reading.take(
                run.sensors, event.number, run.problem.objects
            )
        return event.readings[key]
