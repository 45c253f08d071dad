"""What a `World` is made of."""

from __future__ import annotations

from typing import Any

from ..text.numbers import Number
from ..values.keys import _Key
from ..values.notes import _Note


class _Tables:
    """The atoms and fluents of a state, by the name of their predicate or function."""

    def __init__(self) -> None:
        self.facts: dict[str, set[Any]] = {}
        self.fluents: dict[str, dict[Any, Number]] = {}

    def predicate(self, name: str) -> set[Any]:
        return self.facts.setdefault(name, set())

    def copy(self) -> _Tables:
        copy = _Tables()
        copy.facts = {name: set(keys) for name, keys in self.facts.items()}
        copy.fluents = {name: dict(values) for name, values in self.fluents.items()}
        return copy


class _Books:
    """What a run keeps in a `World`, beside the domain's state."""

    def __init__(self) -> None:
        self.step = 0  # The number of the latest step that was begun.
        self.notes: list[_Note] = []  # The warnings of that step.
        self.marks: dict[_Key, int] = {}  # What rules over time remember.
        self.derived: dict[str, set[Any]] = {}  # Derived atoms, until an input changes.
