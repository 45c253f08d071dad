"""Where readings come from."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from .declared_world import Sensors

# An object with a method for each sensor, the readings themselves, or those by step.
_SensorSource = Sensors | Mapping[str, Any] | list[Any]
