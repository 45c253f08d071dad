"""An event is a step at its place in a plan, or one end of a durative step."""

from __future__ import annotations

from typing import Any, NamedTuple

from .formulas import _ground, _Objects
from .results import Step
from .sexpr import _read_sexprs, _split
from .specialised import _DERIVED, _ENDS, _INVARIANTS, _SCHEMAS, _Schema
from .tables import _args
from .text import _Scope


class _Event(NamedTuple):
    step: Step
    number: int
    time: Any = None
    # needs timed
    phase: str = ""

    # needs timed
    def schema(self) -> _Schema:
        if self.phase == "over all":
            return _INVARIANTS[self.step.name]
        return (_ENDS if self.phase == "end" else _SCHEMAS)[self.step.name]

    def formula(self, with_reads: bool = False) -> tuple[Any, _Scope]:
        """The event's condition, and the objects that its parameters stand for."""
        # needs timed
        _, parameters, condition, reads = self.schema()
        # unless timed
        _, parameters, condition, reads = _SCHEMAS[self.step.name]
        scope = dict(zip(parameters, map(str.lower, self.step.args)))
        return ["and", *_read_sexprs(condition + reads * with_reads)], scope


def _reads(node: Any, scope: _Scope, objects: _Objects) -> list[Any]:
    """Each atom and fluent that a formula names, even where it decides nothing."""
    head, rest = _split(node)
    parts = [(part, scope) for part in rest if isinstance(part, list)]
    if head in ("forall", "exists"):
        parts = [(rest[1], inner) for inner in objects.bindings(rest[0], scope)]
    elif not parts:
        return [("reads", str(head), _ground(rest, scope))]
    return [use for part in parts for use in _reads(*part, objects)]


# needs derived
def _with_sources(uses: list[Any], objects: _Objects) -> list[Any]:
    """To read a derived atom is to read whatever its rules name."""
    seen = set(uses)
    bodies = {name: ["and", *_read_sexprs(row[2])] for name, row in _DERIVED.items()}
    for _, name, key in uses:
        if name in bodies:
            scope = dict(zip(_DERIVED[name][1], _args(key)))
            fresh = dict.fromkeys(_reads(bodies[name], scope, objects))
            uses.extend(use for use in fresh if use not in seen)
            seen.update(fresh)
    return uses
