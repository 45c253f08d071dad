"""Finding the action that a step names, and checking its objects."""

from __future__ import annotations

from typing import cast

from ..text.errors import _unknown
from ..text.numbers import Number
from ..text.sexprs import _Misread
from ..text.ticks import _from_ticks
from ..values.calls import _Call
from ..values.domain import _ActionSchema
from ..values.objects import _Scope
from ..values.refusals import _Refusal
from .formulas import _FormulaReader

_MAX_REMEMBERED = 8192


class _Bound:
    """A step that is well formed for a problem."""

    __slots__ = ("action", "args", "duration", "start")

    def __init__(
        self, action: _ActionSchema, args: tuple[str, ...], duration: Number | None
    ) -> None:
        self.action = action
        self.start = action.start.function
        self.args = args
        self.duration = duration

    def scope(self) -> _Scope:
        return dict(zip(self.action.parameters, self.args))


class _Bindings(dict[_Call, _Bound]):
    """Binds each step when it is first looked up, or refuses it.

    An entry depends on its key and on the problem alone, so runs can share them.
    """

    def __init__(self, reader: _FormulaReader) -> None:
        super().__init__()
        self.reader = reader
        # For each action met so far, the objects that each parameter can take.
        self.members: dict[str, list[dict[str, str]]] = {}

    def __missing__(self, call: _Call) -> _Bound:
        name, words, length = call
        members = self.members.get(name) or self.members_for(name)
        action = self.reader.domain.actions[name]
        args = tuple(map(dict.get, members, words))
        if None in args or len(words) != len(members):
            raise self.refusal(call, action)
        if len(self) >= _MAX_REMEMBERED:
            self.clear()
        duration = None if length is None else _from_ticks(length)
        bound = self[call] = _Bound(action, cast("tuple[str, ...]", args), duration)
        return bound

    def members_for(self, name: str) -> list[dict[str, str]]:
        actions = self.reader.domain.actions
        if name == "reach-goal" and name not in actions:
            cause = (
                "reach-goal is not in the domain: FF adds it to a plan, so remove it"
            )
            raise _Refusal("action", cause)
        if name not in actions:
            raise _Refusal("action", _unknown("action", name, actions))
        kinds = actions[name].parameters.values()
        self.members[name] = [self.reader.objects[kind] for kind in kinds]
        return self.members[name]

    def refusal(self, call: _Call, action: _ActionSchema) -> _Refusal:
        """The reader of formulas puts the fault in words."""
        try:
            self.reader.terms(
                [call.name, *call.args], [*action.parameters.values()], {}
            )
        except _Misread as error:
            return _Refusal("action", str(error))
        raise AssertionError("the two tests of a step's objects disagree")
