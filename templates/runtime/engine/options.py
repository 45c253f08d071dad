"""The settings of a run."""

from __future__ import annotations

from collections.abc import Collection, Mapping, Sequence
from typing import NamedTuple

from ..text.files import _Path
from ..values.sensor_sources import _SensorSource


class _Options(NamedTuple):
    config: Mapping[str, object]
    sensors: _SensorSource | None = None
    strict: bool = False
    trace: _Path | None = None
    epsilon: object = None
    duration_tolerance: object = None
    tolerance: object = None  # Of numerical integration.
    remarks: Sequence[str] = ()  # Warnings from reading the plan and the readings.
    with_spec: bool = True
    with_journal: bool = True
    # Predicates that get a `_Facts` even with no journal.
    tracked: Collection[str] = ()
