"""Steps and verdicts."""

from __future__ import annotations

import re
from collections.abc import Mapping
from fractions import Fraction
from typing import Any, NamedTuple

from .numbers import Number, _exact, _whole
from .specialised import Action, World
from .tables import _text, fluent_values, true_atoms


class Step(NamedTuple):
    """One action of a plan: its PDDL name, its objects, and any time stamp."""

    name: str
    args: tuple[str, ...] = ()
    time: Any = None
    # needs timed
    duration: Any = None

    @property
    def action(self) -> Action:
        return Action(self.name)

    def __str__(self) -> str:
        return _text(self.name, tuple(map(str, self.args)))

    # needs timed
    def at(self, time: Number | float, duration: Number | float | None = None) -> Step:
        """This step, starting at the given time."""
        return self._replace(time=time, duration=duration)


class _ReadStep(Step):
    line: int | None = None


class Permit(NamedTuple):
    """Leave to do a step. It is good once, and only in the state it was issued for."""

    id: int
    step: Step
    number: int
    # needs timed
    phase: str = ""


class Failure(NamedTuple):
    """Why a plan or step is refused. `step` is 0 at the start and None at the end."""

    kind: str
    message: str
    step: int | None = None
    line: int | None = None
    action: str | None = None
    property: str | None = None
    rule: str | None = None
    evidence: Any = None
    # needs timed
    time: Number | None = None

    def to_json(self) -> dict[str, Any]:
        # needs numbers
        return dict(_plain(self._asdict()), evidence=_plain(self.evidence or {}))
        # unless numbers
        return dict(self._asdict(), evidence=self.evidence or {})

    def __str__(self) -> str:
        place = f"step {self.step} {self.action or '(the state as found)'}"
        place = "the end" if self.step is None else place
        # needs timed
        if self.time is not None:
            place = f"time {_show(self.time)}" + f", {place}" * (self.step is not None)
        lines = [f"{self.property or self.kind} fails at {place}: {self.message}"]
        # needs spec
        if self.rule:
            read = [f"{name} = {_show(value)}" for name, value in self.evidence.items()]
            lines += [self.rule, *read]
        return "\n  ".join(lines)


class Result(NamedTuple):
    """A verdict, with the world and variables after the last step carried out."""

    steps: int
    value: Any
    failure: Failure | None
    vars: dict[str, Any]
    warnings: list[str]
    world: World

    @property
    def valid(self) -> bool:
        return self.failure is None

    # needs constraints
    @property
    def violated_preferences(self) -> dict[str, int]:
        """How many times each preference was violated, for those that were."""
        return {name: count for name, count in self.world.violations.items() if count}

    def __bool__(self) -> bool:
        return self.valid

    def to_json(self, world: bool = False) -> dict[str, Any]:
        data: dict[str, Any] = {"format": 1, "verdict": "valid" if self else "invalid"}
        data |= zip(self._fields, self[:-1])
        data["failure"] = self.failure and self.failure.to_json()
        # needs constraints
        data["violated_preferences"] = self.violated_preferences
        # needs fluents
        data |= {"values": fluent_values(self.world)} if world else {}
        # needs numbers
        data = dict(_plain(data))
        return data | {"world": true_atoms(self.world)} if world else data


# needs numbers
def _plain(value: Any, exact: bool = False) -> Any:
    """A value fit for JSON. With `exact`, what a float would round becomes text."""
    if isinstance(value, Mapping):
        return {key: _plain(item, exact) for key, item in value.items()}
    if isinstance(value, list):
        return [_plain(item, exact) for item in value]
    if isinstance(value, bool) or not isinstance(value, int | Fraction):
        return value
    if -(10**300) < value < 10**300:
        if value.denominator == 1:
            return value.numerator
        if not exact or Fraction(repr(float(value))) == value:
            return float(value)
    return f"{hex(value.numerator)}/{hex(value.denominator)}"


# needs numbers
def _from_plain(value: Any) -> Any:
    """The inverse of `_plain` with `exact`."""
    if isinstance(value, dict):
        return {key: _from_plain(item) for key, item in value.items()}
    if isinstance(value, list):
        return [_from_plain(item) for item in value]
    if isinstance(value, str) and re.fullmatch(r"-?0x[0-9a-f]+/0x[0-9a-f]+", value):
        return _whole(Fraction(*(int(part, 16) for part in value.split("/"))))
    return _exact(value) if isinstance(value, float) else value


def _show(value: Any) -> str:
    # needs numbers
    value = _plain(value)
    return str(value).lower() if isinstance(value, bool) else str(value)
