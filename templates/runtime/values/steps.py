"""Steps and plans: as callers see them, and as the engine takes them."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

from ..text.numbers import Number, _from_ticks, _Ticks
from .declared_world import Action
from .tables import _text


class Step(NamedTuple):
    """One action of a plan: its PDDL name, its objects, and any time and duration."""

    name: str
    args: tuple[str, ...] = ()
    time: Number | float | None = None
    duration: Number | float | None = None

    @property
    def action(self) -> Action:
        """The member of `Action` that has this name."""
        return Action(self.name)

    def at(self, time: Number | float, duration: Number | float | None = None) -> Step:
        """This step, starting at the given time."""
        return Step(self.name, self.args, time, duration)

    def __str__(self) -> str:
        return _text(self.name, tuple(map(str, self.args)))


class _ReadStep(Step):
    """A step that knows its line in a plan file."""

    line: int | None = None
    call: _Call | None = None  # The same step, as the engine takes it.
    remarks: Sequence[str] = ()  # The first step has the warnings about its file.


class Permit(NamedTuple):
    """Leave to do a step. It is good once, and only in the state it was issued for."""

    id: int
    step: Step
    number: int  # The step's position in the run.
    phase: str = ""  # "start" or "end" for a durative step.


class _Call(NamedTuple):
    """A step without its time, which is the part that plans repeat. In lower case."""

    name: str
    args: tuple[str, ...] = ()
    length: _Ticks | None = None

    def fields(
        self, start: _Ticks | None
    ) -> tuple[str, tuple[str, ...], Number | None, Number | None]:
        name, args, length = self
        time = None if start is None else _from_ticks(start)
        return name, args, time, None if length is None else _from_ticks(length)

    def as_step(self, start: _Ticks | None) -> Step:
        return Step(*self.fields(start))

    def __str__(self) -> str:
        return _text(self.name, self.args)


class _Plan(NamedTuple):
    """The steps of a plan, or of one piece of a long plan, in columns."""

    calls: list[_Call]
    lines: list[int | None]
    starts: list[_Ticks]  # One for each step, or empty if the plan has no stamps.
