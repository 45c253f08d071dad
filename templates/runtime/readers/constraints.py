"""Reading PDDL3 constraints, and the preferences in a goal."""

from __future__ import annotations

from typing import NamedTuple

from ..text.long_numbers import _why_not_a_number
from ..text.numbers import _numeral
from ..text.sexprs import _as_list, _head, _List, _Misread
from ..values.formulas import (
    _Connective,
    _Constraint,
    _ConstraintGroup,
    _Formula,
    _Modal,
    _Quantified,
)
from ..values.objects import _Variables
from .formulas import _FormulaReader


class _Operands(NamedTuple):
    times: int
    formulas: int


_MODALITIES = {
    "at end": _Operands(0, 1),
    "always": _Operands(0, 1),
    "sometime": _Operands(0, 1),
    "within": _Operands(1, 1),
    "at-most-once": _Operands(0, 1),
    "sometime-after": _Operands(0, 2),
    "sometime-before": _Operands(0, 2),
    "always-within": _Operands(1, 2),
    "hold-during": _Operands(2, 1),
    "hold-after": _Operands(1, 1),
}


class _ConstraintReader:
    def __init__(self, reader: _FormulaReader) -> None:
        self.reader = reader
        self.preferences = dict.fromkeys(reader.domain.preferences)  # Those met so far.

    def constraint(
        self, node: _List, scope: _Variables, *, is_soft: bool = False
    ) -> _Constraint:
        head = _head(node)
        variables, preference = {}, None
        if head == "and":
            items = node[1:]
        elif head == "forall" and len(node) == 3:
            variables, items = self.reader.variables(node[1], node), node[2:]
        elif head == "preference":
            if is_soft:
                cause = "a preference inside a preference is not supported"
                raise _Misread(cause, node)
            preference, items, is_soft = self.preference_name(node), node[-1:], True
        else:
            return self.modal(node, scope)
        inner = {**scope, **variables}
        parts = [
            self.constraint(_as_list(item, node), inner, is_soft=is_soft)
            for item in items
        ]
        return _ConstraintGroup(variables, tuple(parts), preference)

    def preference_name(self, node: _List) -> str:
        if len(node) == 2:
            name = "(unnamed)"
        elif len(node) == 3 and isinstance(node[1], str):
            name = node[1]
        else:
            raise _Misread("expected (preference NAME CONSTRAINT)", node)
        self.preferences[name] = None
        return name

    def modal(self, node: _List, scope: _Variables) -> _Modal:
        name, items = _head(node), node[1:]
        if node[:2] == ["at", "end"]:
            name, items = "at end", node[2:]
        if name not in _MODALITIES:
            raise _Misread(f"expected one of: {', '.join(_MODALITIES)}", node)
        wanted = _MODALITIES[name]
        given = [_numeral(str(item)) for item in items[: wanted.times]]
        times = [time for time in given if time is not None]
        if len(times) != wanted.times or len(items) != wanted.times + wanted.formulas:
            operands = ["TIME"] * wanted.times + ["FORMULA"] * wanted.formulas
            usage = f"expected ({name} {' '.join(operands)})"
            raise _Misread(_why_not_a_number(str(items[: wanted.times]), usage), node)
        formulas = []
        for item in items[wanted.times :]:
            part = _as_list(item, node)
            inner = _head(part)
            if inner in _MODALITIES and inner not in self.reader.domain.predicates:
                raise _Misread("nested modal operators are not supported", part)
            formulas.append(self.reader.formula(part, scope))
        return _Modal(name, tuple(times), tuple(formulas), node)

    def goal(
        self, node: _List, scope: _Variables
    ) -> tuple[_Formula, list[_Constraint]]:
        """A goal without its preferences, and those as constraints on the last state."""
        head = _head(node)
        if head == "preference":
            name = self.preference_name(node)
            wish = self.reader.formula(_as_list(node[-1], node), scope)
            at_end = _Modal("at end", (), (wish,), node)
            return _Connective("and", (), node), [_ConstraintGroup({}, (at_end,), name)]
        if head == "and":
            parts = [self.goal(_as_list(item, node), scope) for item in node[1:]]
            hard = _Connective("and", tuple(formula for formula, _ in parts), node)
            return hard, [each for _, soft in parts for each in soft]
        if head == "forall" and len(node) == 3:
            variables = self.reader.variables(node[1], node)
            body, soft = self.goal(_as_list(node[2], node), {**scope, **variables})
            groups: list[_Constraint] = [
                _ConstraintGroup(variables, (each,)) for each in soft
            ]
            return _Quantified("forall", variables, body, node), groups
        return self.reader.formula(node, scope), []
