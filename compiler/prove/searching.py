"""Looking for the shortest plan that fails a property, one step deeper at a time."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import z3

from plancompile.reference.state import nested
from plancompile.spec import model as spec
from plancompile.symbolic.terms import Table

from .encoding import Formula
from .frames import GroundFrame
from .solving import Deadline, GaveUp, can_hold
from .unrolling import Unrolling

_MAX_UNCONFIRMED = 30
_PARTS_OF_A_READING = 10**6  # A real reading is a decimal, so that JSON can hold it.


@dataclass(frozen=True)
class Counterexample:
    plan: tuple[str, ...]
    sensors: tuple[dict[str, Any], ...]


class Search:
    """`depth` counts the lengths of plan that are ruled out: those below it."""

    def __init__(
        self,
        unrolling: Unrolling,
        name: str,
        confirms: Callable[[Counterexample], bool],
    ) -> None:
        self.unrolling, self.name, self.confirms = unrolling, name, confirms
        self.frames = [unrolling.frame(0)]
        self.solver = z3.Solver()
        self.solver.add(
            unrolling.is_first(self.frames[0]), self.are_decimals(self.frames[0])
        )
        self.depth = self.unconfirmed = 0

    def are_decimals(self, frame: GroundFrame) -> Formula:
        reals = [each for each in self.unrolling.sensors if each.type == spec.REAL]
        readings = [
            frame.entry(table, key)
            for table in reals
            for key in frame.tables.keys(table)
        ]
        return z3.And(
            [each * _PARTS_OF_A_READING == z3.FreshInt() for each in readings]
        )

    def deepen(self, deadline: Deadline) -> Counterexample | None:
        """Try the plans that end after `depth` steps, and those that fail in the next."""
        unrolling, frame = self.unrolling, self.frames[-1]
        found = self.confirmed(
            unrolling.end_fails(frame, self.name), self.frames[:-1], deadline
        )
        found = found or self.confirmed(
            unrolling.step_fails(frame, self.name), self.frames, deadline
        )
        if not found:
            self.depth += 1
            self.frames.append(later := unrolling.frame(self.depth))
            self.solver.add(unrolling.leads_to(frame, later), self.are_decimals(later))
        return found

    def confirmed(
        self, fails: Formula, steps: list[GroundFrame], deadline: Deadline
    ) -> Counterexample | None:
        """The checker may refuse a plan for a PDDL3 constraint, which is not encoded."""
        flag = z3.FreshBool()
        self.solver.add(z3.Implies(flag, fails))
        while can_hold(self.solver, deadline, flag):
            model = self.solver.model()
            readings = tuple(self.readings(model, frame) for frame in steps)
            plan = tuple(self.step(model, frame) for frame in steps)
            found = Counterexample(plan, readings if self.unrolling.sensors else ())
            if self.confirms(found):
                return found
            self.unconfirmed += 1
            if self.unconfirmed > _MAX_UNCONFIRMED:
                raise GaveUp
            choices = [each for frame in steps for each in self.choices(model, frame)]
            differs = [each != model.eval(each, True) for each in choices]
            self.solver.add(z3.Implies(flag, z3.Or(differs)))
        return None

    def choices(self, model: z3.ModelRef, frame: GroundFrame) -> list[Formula]:
        chosen = self.unrolling.chosen(frame)
        move = self.unrolling.system.moves[model.eval(chosen, True).as_long()]
        return [chosen, *map(frame.encode, move.parameters)]

    def step(self, model: z3.ModelRef, frame: GroundFrame) -> str:
        index, *objects = (
            model.eval(each, True).as_long() for each in self.choices(model, frame)
        )
        name = self.unrolling.system.moves[index].action.name
        return f"({' '.join([name, *(frame.names.all[each] for each in objects)])})"

    def readings(self, model: z3.ModelRef, frame: GroundFrame) -> dict[str, Any]:
        return nested(
            {
                (table.name, *key): _reading(
                    model.eval(frame.entry(table, key), True), table, frame
                )
                for table in self.unrolling.sensors
                for key in frame.tables.keys(table)
            }
        )


def _reading(value: Formula, table: Table, frame: GroundFrame) -> bool | float | str:
    if table.type == spec.BOOL:
        return bool(z3.is_true(value))
    if table.type == spec.REAL:
        return float(value.as_fraction())
    number = int(value.as_long())
    if isinstance(table.type, spec.Scalar):
        return number
    members = frame.tables.members(table.type)
    return next(
        (each for each in members if frame.names.numbers[each] == number), members[0]
    )
