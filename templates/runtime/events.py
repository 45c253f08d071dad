"""An event is a step at its place in a plan, or one end of a durative step."""

from __future__ import annotations

from typing import Any, NamedTuple

from .formulas import _Scope
from .results import Step
from .sexpr import _read_sexprs
from .specialised import _ENDS, _INVARIANTS, _SCHEMAS, _Schema


class _Event(NamedTuple):
    step: Step
    number: int
    time: Any = None
    # needs timed
    phase: str = ""

    def schema(self) -> _Schema:
        # needs timed
        if self.phase in ("over all", "end"):
            return (_ENDS if self.phase == "end" else _INVARIANTS)[self.step.name]
        return _SCHEMAS[self.step.name]

    def formula(self, *more: str) -> tuple[Any, _Scope]:
        """The event's condition, and the objects that its parameters stand for."""
        _, parameters, conditions, _ = self.schema()
        scope = dict(zip(parameters, map(str.lower, self.step.args)))
        return ["and", *_read_sexprs(" ".join([*conditions, *more]))], scope
