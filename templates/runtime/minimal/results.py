"""Verdicts."""

from __future__ import annotations

from fractions import Fraction
from typing import Any, NamedTuple

from ..text.json_input import _Json
from ..text.numbers import Number
from ..text.showing import _rounded, _show
from ..values.keys import _text
from ..values.refusals import _Evidence
from .declared_domain import _domain
from .declared_world import World

_RESULT_FORMAT = 1


def true_atoms(world: World) -> list[str]:
    """The stored atoms that hold, sorted, like "(at robot dock)"."""
    tables = world._tables.facts
    return sorted(_text(name, key) for name in tables for key in tables[name])


def fluent_values(world: World) -> dict[str, Number]:
    """Each fluent that has a value, sorted, like {"(gas)": 4}."""
    values = {
        _text(name, key): value
        for name, table in world._tables.fluents.items()
        for key, value in table.items()
    }
    return dict(sorted(values.items()))


def _plain(value: object) -> Any:
    """A value fit for JSON."""
    if isinstance(value, dict):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, int | Fraction) and not isinstance(value, bool):
        return _rounded(value)
    return value


class Failure(NamedTuple):
    """Why a plan is refused. `step` is 0 at the start and None at the end."""

    kind: str
    message: str
    step: int | None = None
    line: int | None = None
    action: str | None = None
    property: str | None = None
    rule: str | None = None
    evidence: _Evidence | None = None
    time: Number | None = None  # Only the full checker has time.

    def to_json(self) -> _Json:
        """The fields, as data fit for JSON."""
        data: _Json = _plain(self._asdict() | {"evidence": self.evidence or {}})
        del data["time"]
        return data

    def __str__(self) -> str:
        place = "the end"
        if self.step is not None:
            place = f"step {self.step} {self.action or '(the state as found)'}"
        lines = [f"{self.property or self.kind} fails at {place}: {self.message}"]
        if self.rule:
            lines.append(self.rule)
        for name, value in (self.evidence or {}).items():
            lines.append(f"{name} = {_show(value)}")
        return "\n  ".join(lines)


class Result(NamedTuple):
    """A verdict, with the world and variables after the last step carried out."""

    steps: int
    value: Number | None  # The metric of a valid plan.
    failure: Failure | None
    vars: dict[str, Any]  # Shaped like a config.
    warnings: list[str]
    world: World

    @property
    def valid(self) -> bool:
        """Whether nothing failed. This is also the result's truth value."""
        return self.failure is None

    @property
    def properties(self) -> list[str]:
        """The names of the spec's properties, which were checked beside the PDDL."""
        return list(_domain().properties)

    def to_json(self, world: bool = False) -> _Json:
        """The result as data fit for JSON, and if asked, the atoms and fluents."""
        data: _Json = {
            "format": _RESULT_FORMAT,
            "verdict": "valid" if self.valid else "invalid",
            "steps": self.steps,
            "value": _plain(self.value),
            "failure": self.failure.to_json() if self.failure else None,
            "vars": _plain(self.vars),
            "warnings": list(self.warnings),
            "properties": self.properties,
        }
        if world and _domain().functions:
            data["values"] = _plain(fluent_values(self.world))
        if world:
            data["world"] = true_atoms(self.world)
        return data

    def __bool__(self) -> bool:
        return self.valid
