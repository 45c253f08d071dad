"""Terms as z3 formulas."""

from __future__ import annotations

import operator
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from fractions import Fraction
from typing import TypeAlias

import z3

from plancompile.spec import model as spec
from plancompile.symbolic.deadlines import require_time
from plancompile.symbolic.sums import split
from plancompile.symbolic.tables import Tables
from plancompile.symbolic.terms import Table, Term, Value, Variable

Formula: TypeAlias = z3.ExprRef
_OPERATORS: dict[str, Callable[[Formula, Formula], Formula]] = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "<": operator.lt,
    "<=": operator.le,
    "==": operator.eq,
}


def _real(value: Formula) -> Formula:
    return z3.ToReal(value) if z3.is_int(value) else value


def _floor_division(left: Formula, right: Formula) -> Formula:
    if z3.is_int(left) and z3.is_int(right):
        # z3 rounds towards minus infinity only if the divisor is positive.
        return z3.simplify(z3.If(right >= 0, left / right, -left / -right))
    return z3.ToInt(_real(left) / _real(right))


def sort_of(kind: spec.Type) -> z3.SortRef:
    if kind in (spec.BOOL, spec.REAL):
        return z3.BoolSort() if kind == spec.BOOL else z3.RealSort()
    return z3.IntSort()


def cannot_be_negative(table: Table) -> bool:
    """It counts steps, or measures time."""
    return table.role in ("running", "rule") and table.type != spec.BOOL


class Frame(ABC):
    """One state, with the parameters and readings of a step from it.

    `facts` grows with what is true, in every state, of all that has been encoded.
    """

    def __init__(self, tables: Tables) -> None:
        self.tables = tables
        self.done: dict[Term | Variable, Formula] = {}
        self.facts: list[Formula] = []
        enums = tables.task.spec.enums if tables.task.spec else ()
        self.labels = [label for each in enums for label in each.labels]
        self.names = list(dict.fromkeys([*tables.task.problem.objects, *self.labels]))
        self.numbers = {name: number for number, name in enumerate(self.names)}

    def solver(self) -> z3.Solver:
        return z3.Solver()

    def encode(self, value: Value) -> Formula:
        if isinstance(value, bool):
            return z3.BoolVal(value)
        if isinstance(value, Fraction):
            is_whole = value.denominator == 1
            return z3.IntVal(value.numerator) if is_whole else z3.RealVal(value)
        if isinstance(value, str):
            return self.name(value)
        if value not in self.done:
            require_time()
            self.done[value] = (
                self.term(value) if isinstance(value, Term) else self.variable(value)
            )
        return self.done[value]

    def term(self, term: Term) -> Formula:
        name = term.operator
        if term.table:
            return self.read(term.table, term.args)
        if name == "exists":
            return self.exists(term)
        if name == "sum":
            plain, difference = split(term)
            return self.encode(difference) + (
                self.sum(plain) if isinstance(plain, Term) else self.encode(plain)
            )
        args = list(map(self.encode, term.args))
        if name in ("and", "or", "not", "if"):
            return {"and": z3.And, "or": z3.Or, "not": z3.Not, "if": z3.If}[name](*args)
        left, right = args
        if name == "/":
            return _real(left) / _real(right)
        if name in ("//", "%"):
            quotient = _floor_division(left, right)
            return quotient if name == "//" else left - right * quotient
        return _OPERATORS[name](left, right)

    def name(self, name: str) -> Formula:
        """A value of an empty type has no name. A step that reads it has failed."""
        return z3.IntVal(self.numbers.get(name, -1))

    def is_of(self, value: Formula, kind: spec.Finite) -> Formula:
        return z3.Or(
            [value == self.numbers[each] for each in self.tables.members(kind)]
        )

    def are_typed(self, variables: Sequence[Variable]) -> Formula:
        return z3.And(
            [self.is_of(self.encode(v), spec.Objects(v.kinds)) for v in variables]
        )

    @abstractmethod
    def variable(self, variable: Variable) -> Formula: ...

    @abstractmethod
    def read(self, table: Table, args: tuple[Value, ...]) -> Formula: ...

    @abstractmethod
    def exists(self, term: Term) -> Formula: ...

    @abstractmethod
    def sum(self, term: Term) -> Formula: ...
