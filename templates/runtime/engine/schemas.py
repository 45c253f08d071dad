"""What the description of a domain says about an event, for that event's objects."""

from __future__ import annotations

from ..readers.binding import _Bound
from ..readers.problems import Problem
from ..values.domain import _Phase
from ..values.formulas import _Formula
from ..values.objects import _Scope
from .events import _Event
from .patterns import _Mentions, _Named


class _Schemas:
    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.mentions = _Mentions(problem)
        self.watched = _Mentions(problem, for_watching=True)

    def phase_of(self, event: _Event) -> _Phase:
        return event.part_of(self.problem._bindings[event.call].action)

    def condition_of(self, event: _Event) -> tuple[_Formula, _Scope]:
        """An event's condition, and the objects that its parameters stand for."""
        bound = self.problem._bindings[event.call]
        text = event.part_of(bound.action).condition
        return self.problem._description.conjunction(text), bound.scope()

    def reads(self, phase: _Phase, bound: _Bound) -> _Named:
        return self.mentions.named(phase.reads, bound.action.parameters, bound.args)

    def named_by(self, event: _Event, text: str) -> _Named:
        """What a text of the description names, for the objects of an event."""
        bound = self.problem._bindings[event.call]
        return self.mentions.named(text, bound.action.parameters, bound.args)
