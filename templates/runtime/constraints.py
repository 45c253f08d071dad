"""PDDL3 trajectory constraints and preferences."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, NamedTuple

from .formulas import _Reader
from .numbers import Number, _numeral
from .sexpr import _expect, _List, _read_sexprs, _split, _typed, _written
from .specialised import _CONSTRAINTS, _PREDICATES
from .tables import _Refusal
from .temporal import _eventually, _respond, _until
from .text import _Scope

if TYPE_CHECKING:
    from .problem import Problem

# How many times, and how many formulas, each operator takes.
_MODALITIES = {
    "at end": (0, 1),
    "always": (0, 1),
    "sometime": (0, 1),
    "within": (1, 1),
    "at-most-once": (0, 1),
    "sometime-after": (0, 2),
    "sometime-before": (0, 2),
    "always-within": (1, 2),
    "hold-during": (2, 1),
    "hold-after": (1, 1),
}


class _Modality(NamedTuple):
    """One operator, applied to particular objects. `key` names its mark."""

    key: tuple[str, int, int]
    operator: str
    times: list[Any]
    formulas: list[Any]
    scope: _Scope
    node: Any

    def survives(self, reader: _Reader, now: Number) -> bool:
        """Take in the present state, and say whether the constraint can still hold."""
        marks, key, operator = reader.world.marks, self.key, self.operator
        settled = key in marks and operator in ("sometime", "within", "sometime-before")
        if settled or operator == "at end":
            return True
        first, *others = [reader.holds(part, self.scope) for part in self.formulas]
        if operator == "always":
            return first
        if operator in ("sometime", "within"):
            return _eventually(marks, key, first, now, *self.times)
        if operator in ("sometime-after", "always-within"):
            return _respond(marks, key, first, others[0], now, *self.times)
        if operator == "sometime-before":
            return not first and _until(marks, key, False, others[0])
        if operator == "at-most-once":
            # The mark is 1 while the formula holds, and 0 once it has stopped.
            if key in marks and marks[key] == 0:
                return not first
            if first != (key in marks):
                marks[key] = int(first)
            return True
        # A state lasts until the next. One that fails before the window is marked, as
        # it may turn out to last into the window.
        start, *end = self.times
        if key in marks and now > start:
            return False
        if key in marks:
            del marks[key]
        if not first and now < start:
            marks[key] = now
        return first or now < start or (bool(end) and now >= end[0])

    def is_met(self, reader: _Reader) -> bool:
        """At the end, given that it has survived every state."""
        if self.operator == "at end":
            return reader.holds(self.formulas[0], self.scope)
        if self.operator in ("always", "at-most-once", "sometime-before"):
            return True
        marked = self.key in reader.world.marks
        return marked == (self.operator in ("sometime", "within"))

    def refusal(self) -> _Refusal:
        return _Refusal("constraint", f"{_written(self.node, self.scope)} is violated")


class _Constraint(NamedTuple):
    """A hard constraint, or one instance of a preference: all its parts must hold."""

    preference: str | None
    parts: list[_Modality]


def _read_constraints(problem: Problem, goal: Any, nodes: list[Any]) -> Any:
    """Fill in the problem's constraints, and return the goal without preferences."""
    soft: list[Any] = []
    hard_goal = _without_preferences(goal, [], soft)
    for node in [*_read_sexprs(" ".join(_CONSTRAINTS)), *nodes, *soft]:
        _verify_constraint(problem, node, {}, False)
        _instantiate(problem, node, {}, None)
    return hard_goal


def _without_preferences(node: Any, around: list[Any], soft: list[Any]) -> Any:
    head, rest = _split(node)
    if head == "and":
        return ["and", *(_without_preferences(part, around, soft) for part in rest)]
    if head == "forall" and len(rest) == 2:
        inner = _without_preferences(rest[1], [rest[0], *around], soft)
        return [head, rest[0], inner]
    if head != "preference" or not rest or not isinstance(rest[-1], list):
        return node
    constraint = _List([head, *rest[:-1], ["at", "end", rest[-1]]])
    constraint.at = node.at
    for variables in around:
        constraint = _List(["forall", variables, constraint])
    soft.append(constraint)
    return ["and"]


def _modality(node: Any) -> tuple[str, list[Any]]:
    head, rest = _split(node)
    return ("at end", rest[1:]) if [head, *rest[:1]] == ["at", "end"] else (head, rest)


def _verify_constraint(problem: Problem, node: Any, scope: _Scope, soft: bool) -> None:
    head, rest = _modality(node)
    if head == "and":
        for part in rest:
            _verify_constraint(problem, part, scope, soft)
    elif head == "forall" and len(rest) == 2:
        _verify_constraint(problem, rest[1], scope | dict(_typed(rest[0], "?")), soft)
    elif head == "preference":
        named = len(rest) == 2 and isinstance(rest[0], str)
        _expect(named or len(rest) == 1, node, "expected (preference NAME CONSTRAINT)")
        _expect(not soft, node, "a preference inside a preference is not supported")
        _verify_constraint(problem, rest[-1], scope, True)
        problem._initial.violations[str(rest[0]) if named else "(unnamed)"] = 0
    else:
        _expect(head in _MODALITIES, node, f"expected one of: {', '.join(_MODALITIES)}")
        times, formulas = _MODALITIES[head]
        usage = f"expected ({head}{' TIME' * times}{' FORMULA' * formulas})"
        _expect(len(rest) == times + formulas, node, usage)
        for time in rest[:times]:
            _expect(_numeral(str(time)) is not None, time, usage)
        for formula in rest[times:]:
            inner = _split(formula)[0]
            nested = inner in _MODALITIES and inner not in _PREDICATES
            _expect(not nested, formula, "nested modal operators are not supported")
            problem._verify(formula, scope)


def _instantiate(
    problem: Problem, node: Any, scope: _Scope, owner: _Constraint | None
) -> None:
    head, rest = _modality(node)
    if head == "and":
        for part in rest:
            _instantiate(problem, part, scope, owner)
    elif head == "forall":
        for inner in problem.objects.bindings(rest[0], scope):
            _instantiate(problem, rest[1], inner, owner)
    elif head == "preference":
        owner = _Constraint(str(rest[0]) if len(rest) == 2 else "(unnamed)", [])
        problem._constraints.append(owner)
        _instantiate(problem, rest[-1], scope, owner)
    else:
        if owner is None:
            problem._constraints.append(owner := _Constraint(None, []))
        count = _MODALITIES[head][0]
        key = ("constraint", len(problem._constraints) - 1, len(owner.parts))
        times = [_numeral(time) for time in rest[:count]]
        owner.parts.append(_Modality(key, head, times, rest[count:], scope, node))


def _watch_constraints(problem: Problem, reader: _Reader, now: Number) -> None:
    marks = reader.world.marks
    for index, (preference, parts) in enumerate(problem._constraints):
        for part in parts:
            if ("violated", index) not in marks and not part.survives(reader, now):
                if preference is None:
                    raise part.refusal()
                marks["violated", index] = now


def _conclude_constraints(problem: Problem, reader: _Reader) -> None:
    world = reader.world
    for index, (preference, parts) in enumerate(problem._constraints):
        lost = ("violated", index) in world.marks
        unmet = [] if lost else [part for part in parts if not part.is_met(reader)]
        if preference is None and unmet:
            raise unmet[0].refusal()
        if preference is not None and (lost or unmet):
            world.violations[preference] += 1
