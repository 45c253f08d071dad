"""What a `World` is made of."""

from __future__ import annotations

from typing import Any

from ..text.numbers import Number
from ..values.keys import _Key, _text
from ..values.notes import _Note
from ..values.refusals import _NoValue


class _Values(dict[_Key, Number]):
    """The values of one PDDL function. To read one that is missing stops the step."""

    def __init__(self, name: str) -> None:
        super().__init__()
        self.name = name

    def __missing__(self, key: _Key) -> Number:
        raise _NoValue(_text(self.name, key))


class _Tables:
    """The atoms and fluents of a state, by the name of their predicate or function."""

    def __init__(self) -> None:
        self.facts: dict[str, set[Any]] = {}
        self.fluents: dict[str, dict[Any, Number]] = {}

    def predicate(self, name: str) -> set[Any]:
        return self.facts.setdefault(name, set())

    def function(self, name: str) -> dict[Any, Number]:
        return self.fluents.setdefault(name, _Values(name))

    def copy(self) -> _Tables:
        copy = _Tables()
        for name, keys in self.facts.items():
            copy.predicate(name).update(keys)
        for name, values in self.fluents.items():
            copy.function(name).update(values)
        return copy


class _Books:
    """What a run keeps in a `World`, beside the domain's state."""

    def __init__(self) -> None:
        self.step = 0  # The number of the latest step that was begun.
        self.notes: list[_Note] = []  # The warnings of that step.
        self.marks: dict[_Key, int] = {}  # What rules over time remember.
        self.derived: dict[str, set[Any]] = {}  # Derived atoms, until an input changes.
