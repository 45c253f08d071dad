"""What the runtime may assume about the generated part of a checker.

This module serves the type checker and the unit tests. It is never inlined.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from enum import Enum
from typing import TYPE_CHECKING, Any, Protocol

if TYPE_CHECKING:
    from .config import _Config
    from .numbers import Number
    from .sensing import _Readings


class Action(Enum):
    """One member for each action, whose value is the PDDL name."""


class Sensors(Protocol):
    """One method for each sensor."""


class World:
    """One table for each predicate and function, and these."""

    notes: list[Any]
    spec: _Spec | None
    step: int
    time: Number
    duration: Number
    epsilon: Number
    held: set[Any]
    derived: dict[str, set[Any]]
    marks: dict[Any, Number]
    violations: dict[str, int]

    def __init__(self, objects: Mapping[str, Any]) -> None: ...


class _Spec:
    """One field for each param and var, and one method for each rule."""

    readings: _Readings
    watch: Callable[[World, Number], None]
    conclude: Callable[[World], None]

    def __init__(self, objects: Mapping[str, Any], config: _Config) -> None: ...


_Schema = tuple[Callable[..., Any], dict[str, str], str, str]
_DOMAIN = ""
_INPUTS: dict[str, str | None] = {}
_WARNINGS: list[str] = []
_TYPES: dict[str, tuple[str, ...]] = {}
_DISJOINT: Sequence[tuple[str, str]] = ()
_CONSTANTS: dict[str, str] = {}
_PREDICATES: dict[str, tuple[str, ...]] = {}
_FUNCTIONS: dict[str, tuple[str, ...]] = {}
_DERIVED: dict[str, _Schema] = {}
_CONSTRAINTS: Sequence[str] = ()
_PREFERENCES: Sequence[str] = ()
_SCHEMAS: dict[str, _Schema] = {}
_INVARIANTS: dict[str, _Schema] = {}
_ENDS: dict[str, _Schema] = {}
_VARS: dict[str, str] = {}
_PROPERTIES: dict[str, str] = {}
