"""What the runtime may assume about the generated types. It is never inlined."""

from __future__ import annotations

from collections.abc import Mapping
from enum import Enum
from typing import Any, Protocol

from ..text.numbers import Number
from .keys import _Key
from .tables import _Tables
from .tolerance import _Tolerance


class Action(Enum):
    """One member for each action, whose value is the PDDL name."""


class Sensors(Protocol):
    """One method for each sensor."""


class World:
    """One table for each predicate and function, and these."""

    _accuracy: dict[str, str | float] | None = None
    _may_refuse = True  # False while a step that has already happened is applied.

    def __init__(
        self, objects: Mapping[str, Any], tables: _Tables | None = None
    ) -> None:
        self._tables = tables = tables or _Tables()
        self.spec: object = None
        self.step = 0
        self.notes: list[str | tuple[str, ...]] = []
        self.derived: dict[str, set[_Key]] = {}
        self.marks: dict[_Key, Number] = tables.memory("marks")
        self.violations: dict[str, int] = tables.memory("violations")
        self.time: Number = 0
        self.duration: Number = 0
        self.epsilon: Number = 0
        self.held: set[_Key] = set()
        self._limits: list[tuple[str, Number]] = []
        self._tolerance = _Tolerance(0)
        self._instant_is_open = False
        self._alarm: Number | None = None
