"""The plan and the readings in a model that z3 has found."""

from __future__ import annotations

from fractions import Fraction
from typing import Any

import z3

from plancompile.pddl.printing import group, number_text
from plancompile.reference.state import nested
from plancompile.spec import model as spec
from plancompile.symbolic.terms import Table, Value
from plancompile.templates.runtime.text.numbers import _MAX_DIGITS

from .counterexamples import Counterexample
from .encoding import Formula
from .moves import DURATION, NOW
from .unrolling import Unrolling, copy_of

_DIGITS = 12
_TOO_LARGE = 10**_MAX_DIGITS  # For a file of readings.


class Reading:
    def __init__(self, unrolling: Unrolling, model: z3.ModelRef) -> None:
        self.unrolling, self.frame, self.model = unrolling, unrolling.frame, model

    def value(self, constant: Formula, place: int) -> Formula:
        return self.model.eval(copy_of(constant, place), True)

    def counterexample(self, events: int) -> Counterexample:
        plan, readings = [], []
        for place in range(events):
            index = self.value(self.unrolling.chosen, place).as_long()
            move = self.unrolling.system.moves[index]
            if move.action and move.phase != "end":
                objects = [
                    self.value(self.frame.encode(p), place) for p in move.parameters
                ]
                step = group(
                    move.action.name, *(self.frame.names[o.as_long()] for o in objects)
                )
                if self.frame.tables.domain.is_timed:
                    step = f"{self.decimal(NOW, place)}: {step}"
                plan.append(
                    f"{step} [{self.decimal(DURATION, place)}]" if move.phase else step
                )
                readings.append(self.readings(place))
        return Counterexample(tuple(plan), tuple(readings) if any(readings) else ())

    def decimal(self, term: Value, place: int) -> str:
        return number_text(
            round(_number(self.value(self.frame.encode(term), place)), _DIGITS)
        )

    def readings(self, place: int) -> dict[str, Any]:
        """A reading that no rule depends on must still be there, if a message shows it."""
        tables, found = self.frame.tables, {}
        for table in self.unrolling.system.sensors:
            for key in tables.keys(table):
                value = self.value(self.frame.entry(table, key), place)
                if (reading := self.reading(value, table)) is not None:
                    found[(table.name,) + key] = reading
        return nested(found)

    def reading(self, value: Formula, table: Table) -> bool | float | str | None:
        if table.type == spec.BOOL:
            return bool(z3.is_true(value))
        if table.type == spec.REAL:
            number = _number(value)
            return float(number) if abs(number) < _TOO_LARGE else None
        if isinstance(table.type, spec.Scalar):
            return int(value.as_long()) if abs(value.as_long()) < _TOO_LARGE else None
        members = self.frame.tables.members(table.type)
        chosen = [
            each for each in members if self.frame.numbers[each] == value.as_long()
        ]
        return next(iter([*chosen, *members]), None)


def _number(value: Formula) -> Fraction:
    near = value.approx(_DIGITS) if z3.is_algebraic_value(value) else value
    return Fraction(near.as_fraction())
