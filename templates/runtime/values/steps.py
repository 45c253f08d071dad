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
        return Action(self.name.lower())

    def at(self, time: Number | float, duration: Number | float | None = None) -> Step:
        """This step, starting at the given time."""
        return Step(self.name, self.args, time, duration)

    def __str__(self) -> str:
        return _text(self.name, tuple(map(str, self.args)))


def _foreign_step(given: object) -> Step | None:
    """Another checker's step is taken field by field, since its text has no time."""
    if all(hasattr(given, name) for name in Step._fields):
        return Step._make(getattr(given, name) for name in Step._fields)
    return None


class Permit(NamedTuple):
    """A record that a step has passed every check, and may now be carried out."""

    id: int
    step: Step  # As the plan gave it, in the same letter case.
    number: int  # The step's position in the run.
    phase: str = ""  # In a domain with durative actions: "start" or "end".
