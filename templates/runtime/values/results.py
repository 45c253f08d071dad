"""Verdicts."""

from __future__ import annotations

from typing import Any, NamedTuple

from ..text.inexact import _settled
from ..text.json_data import _plain
from ..text.json_input import _Json
from ..text.numbers import Number
from ..text.showing import _show
from .declared_domain import _domain
from .declared_world import World
from .keys import _text
from .refusals import _Evidence

_RESULT_FORMAT = 1


def true_atoms(world: World) -> list[str]:
    """The stored atoms that hold, sorted, like "(at robot dock)"."""
    tables = world._tables.contents.facts
    return sorted(_text(name, key) for name, facts in tables.items() for key in facts)


def fluent_values(world: World) -> dict[str, Number]:
    """Each fluent that has a value, sorted, like {"(gas)": 4}."""
    values = {
        _text(name, key): _settled(value)
        for name, table in world._tables.contents.fluents.items()
        for key, value in table.items()
    }
    return dict(sorted(values.items()))


class Failure(NamedTuple):
    """Why a plan or step is refused. `step` is 0 at the start and None at the end."""

    kind: str
    message: str
    step: int | None = None
    line: int | None = None
    action: str | None = None
    property: str | None = None
    rule: str | None = None
    evidence: _Evidence | None = None
    time: Number | None = None

    def to_json(self) -> _Json:
        """The fields, as data fit for JSON. Only a timed domain has `time`."""
        data: _Json = _plain(self._asdict())
        data["evidence"] = data["evidence"] or {}
        if not _domain().is_timed:
            del data["time"]
        return data

    def _place(self) -> str:
        parts = []
        if self.time is not None:
            parts.append(f"time {_show(self.time)}")
        if self.step is not None:
            parts.append(f"step {self.step} {self.action or '(the state as found)'}")
        return ", ".join(parts) or "the end"

    def __str__(self) -> str:
        subject = self.property or self.kind
        lines = [f"{subject} fails at {self._place()}: {self.message}"]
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
    def violated_preferences(self) -> dict[str, int]:
        """How many times each preference was violated, for those that were."""
        violations = self.world._books.violations
        return {name: count for name, count in violations.items() if count}

    @property
    def properties(self) -> list[str]:
        """The names of the spec's properties, which were checked beside the PDDL."""
        return list(_domain().properties)

    @property
    def continuous(self) -> dict[str, str | float] | None:
        """If change is continuous: the `method`, and its `precision` or `tolerance`."""
        return self.world._books.accuracy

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
        if _domain().has_pddl3:
            data["violated_preferences"] = self.violated_preferences
        if self.continuous:
            data["continuous"] = self.continuous
        if world and _domain().functions:
            data["values"] = _plain(fluent_values(self.world))
        if world:
            data["world"] = true_atoms(self.world)
        return data

    def __bool__(self) -> bool:
        return self.valid
