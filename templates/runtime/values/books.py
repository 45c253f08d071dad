"""What the runtime keeps in a `World`, beside the domain's state."""

from __future__ import annotations

from typing import Any, Protocol

from ..text.numbers import Number
from .keys import _Key
from .notes import _Note
from .tables import _Tables


class _Allowance(Protocol):
    """How far a real duration may be from a nominal one. See `_Tolerance`."""

    def allows(self, excess: Number, nominal: Number) -> bool: ...

    def as_given(self) -> Number | str: ...


class _NoAllowance:
    def allows(self, excess: Number, nominal: Number) -> bool:
        return excess <= 0

    def as_given(self) -> Number:
        return 0


class _Present:
    """As much of a run's `_Progress` as a rule may read."""

    def __init__(self) -> None:
        self.instant_is_open = False  # Whether more events may come at this time.


class _Books:
    def __init__(self, tables: _Tables | None = None) -> None:
        # What a run remembers. The journal takes it back with the state.
        self.marks: dict[_Key, Number] = {}  # For rules over time.
        self.violations: dict[str, int] = {}  # Of preferences.
        if tables:
            self.marks = tables.memory("marks")
            self.violations = tables.memory("violations")
        # The derived predicates that have been worked out for the present state.
        self.derived: dict[str, set[Any]] = {}

        # The step or rule in hand.
        self.step = 0
        self.time: Number = 0
        self.notes: list[_Note] = []
        self.alarm: Number | None = None  # When the rule must be judged again.
        self.may_refuse = True  # False while a step that has happened is applied.

        # The durative step in hand. See `_Running`.
        self.duration: Number = 0
        self.held: set[_Key] = set()
        self.limits: list[tuple[str, Number]] = []

        # The rest is for a run with time.
        self.epsilon: Number = 0
        self.tolerance: _Allowance = _NoAllowance()
        self.present = _Present()
        self.accuracy: dict[str, str | float] | None = None  # Of continuous change.
