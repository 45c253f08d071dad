"""Steps, and the permits to carry them out."""

from __future__ import annotations

from typing import NamedTuple

from ..text.numbers import Number
from .declared_world import Action
from .keys import _text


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


class Permit(NamedTuple):
    """Leave to do a step. It is good once, and only in the state it was issued for."""

    id: int
    step: Step
    number: int  # The step's position in the run.
    phase: str = ""  # "start" or "end" for a durative step.
