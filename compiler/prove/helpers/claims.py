"""A claim about every state, and whether it holds in the first."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from functools import cached_property
from itertools import product

from plancompile.spec.model import Enum, Finite, Objects
from plancompile.symbolic import terms as t
from plancompile.symbolic.grounding import Grounding
from plancompile.symbolic.tables import Tables
from plancompile.symbolic.terms import Table, Value, Variable


@dataclass(frozen=True)
class Claim:
    """For all the variables that pass `where`, the body holds."""

    variables: tuple[Variable, ...]
    body: Value
    where: Value = True
    # It says much about this problem, so a proof that does without it covers more.
    is_particular: bool = field(default=False, compare=False)
    is_shown: bool = field(default=True, compare=False)
    quotation: str = field(default="", compare=False)  # If it is a rule of the spec.

    @cached_property
    def is_broken(self) -> Value:
        return t.both(self.where, t.negation(self.body))

    @cached_property
    def holds(self) -> Value:
        return t.negation(t.exists(self.variables, self.is_broken))

    @cached_property
    def tables(self) -> set[Table]:
        return {table for table, _ in t.reads_in(self.is_broken)}


def variables_for(kinds: Sequence[Finite], stem: str = "fixed") -> tuple[Variable, ...]:
    return tuple(
        Variable(f"{stem} {at}", kind.kinds)
        for at, kind in enumerate(kinds)
        if isinstance(kind, Objects)
    )


def entries(table: Table) -> Iterator[tuple[tuple[Variable, ...], Value]]:
    """A read with a variable for each object, once for each choice of labels."""
    variables = variables_for(table.indexes)
    objects = iter(variables)
    options: list[Sequence[Value]] = [
        kind.labels if isinstance(kind, Enum) else [next(objects)]
        for kind in table.indexes
    ]
    return ((variables, t.read(table, *args)) for args in product(*options))


class _HasNoValue(Exception):
    pass


class Start:
    """The first state of the problem, with every property in force."""

    def __init__(self, tables: Tables) -> None:
        self.tables = tables
        self.grounding = Grounding(tables, self.look_up, tables.keys_at_start)
        self.lenient = Grounding(tables, self.look_up_leniently, tables.keys_at_start)

    def look_up_leniently(self, table: Table, key: tuple[Value, ...]) -> Value:
        return table.role == "guard" or self.tables.at_start(table, key)

    def look_up(self, table: Table, key: tuple[Value, ...]) -> Value:
        if table.role == "fluent" and (table, key) not in self.tables.start:
            raise _HasNoValue
        return self.look_up_leniently(table, key)

    def allows(self, premise: Value) -> bool:
        return self.lenient.value(premise, {}) is True

    def meets(self, claim: Claim) -> bool:
        """As it is printed, so a fluent that it reads must have a value."""
        try:
            return self.grounding.value(claim.holds, {}) is True
        except _HasNoValue:
            return False

    def amounts(self, variables: Sequence[Variable], amount: Value) -> set[Fraction]:
        """The values that a number has, or none if one is missing."""
        try:
            values = [
                self.grounding.value(amount, binding)
                for binding in self.grounding.bindings(variables)
            ]
        except _HasNoValue:
            return set()
        return {each for each in values if isinstance(each, Fraction)}
