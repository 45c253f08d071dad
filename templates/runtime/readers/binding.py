"""Finding the action that a step names, and checking its objects."""

from __future__ import annotations

from ..text.errors import _unknown
from ..text.numbers import Number, _from_ticks
from ..text.sexprs import _Misread
from ..values.domain import _ActionSchema
from ..values.objects import _Scope
from ..values.refusals import _Refusal
from ..values.steps import _Call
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

    def __missing__(self, call: _Call) -> _Bound:
        actions = self.reader.domain.actions
        if call.name == "reach-goal" and call.name not in actions:
            cause = (
                "reach-goal is not in the domain: FF adds it to a plan, so remove it"
            )
            raise _Refusal("action", cause)
        if call.name not in actions:
            raise _Refusal("action", _unknown("action", call.name, actions))
        action = actions[call.name]
        kinds = list(action.parameters.values())
        try:
            args = self.reader.terms([call.name, *call.args], kinds, ())
        except _Misread as error:
            raise _Refusal("action", str(error)) from None
        duration = None if call.length is None else _from_ticks(call.length)
        if len(self) >= _MAX_REMEMBERED:
            self.clear()
        bound = self[call] = _Bound(action, args, duration)
        return bound
