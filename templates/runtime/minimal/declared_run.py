"""What the minimal runtime may assume about the set-up. It is never inlined."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from ..values.sensor_sources import _SensorSource
from .problems import Problem
from .run import _Run


def _run_with_spec(
    problem: Problem, config: Mapping[str, Any], sensors: _SensorSource | None
) -> _Run:
    """A checker gives a run its properties here. This one has none."""
    return _Run(problem)
