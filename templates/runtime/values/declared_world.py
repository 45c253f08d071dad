"""What the runtime may assume about the generated types. It is never inlined."""

from __future__ import annotations

from collections.abc import Mapping
from enum import Enum
from typing import Any, Protocol

from .books import _Books
from .tables import _Tables


class Action(Enum):
    """One member for each action, whose value is the PDDL name."""


class Sensors(Protocol):
    """One method for each sensor."""


class World:
    """One table for each predicate and function, and these."""

    def __init__(
        self, objects: Mapping[str, Any], tables: _Tables | None = None
    ) -> None:
        self._tables = tables = tables or _Tables()
        self.spec: object = None
        self._books = _Books(tables)
