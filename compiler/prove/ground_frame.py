"""A state of one problem, entry by entry. Objects and labels are numbered."""

from __future__ import annotations

import z3

from plancompile.spec import model as spec
from plancompile.symbolic import terms as t
from plancompile.symbolic.grounding import Grounding, Key
from plancompile.symbolic.tables import Entry
from plancompile.symbolic.terms import Table, Term, Value, Variable

from .encoding import Formula, Frame, cannot_be_negative, sort_of
from .reach import ReachedTables

_MAX_VARIABLES_BY_CASES = 2


class GroundFrame(Frame):
    def __init__(self, tables: ReachedTables) -> None:
        super().__init__(tables)
        self.reach = tables
        self.grounding = Grounding(tables, tables.look_up, tables.rows)
        self.entries: dict[Entry, Formula] = {}

    def entry(self, table: Table, key: Key) -> Formula:
        if not self.reach.can_change(table, key):
            return self.encode(self.tables.at_start(table, key))
        if (table, key) not in self.entries:
            name = " ".join([table.role, table.name, *map(str, key)])
            constant = self.entries[table, key] = z3.Const(name, sort_of(table.type))
            if cannot_be_negative(table):
                self.facts.append(constant >= 0)
            elif not isinstance(table.type, spec.Scalar) and self.tables.members(
                table.type
            ):
                self.facts.append(self.is_of(constant, table.type))
        return self.entries[table, key]

    def variable(self, variable: Variable) -> Formula:
        return z3.Int(f"{variable.name} - {' '.join(variable.kinds)}")

    def read(self, table: Table, args: tuple[Value, ...]) -> Formula:
        known = tuple(at for at, arg in enumerate(args) if isinstance(arg, str))
        if len(known) == len(args):
            return self.entry(table, args)
        rows = self.grounding.index(table, known).get(
            tuple(args[at] for at in known), ()
        )
        cases = [
            (self.encode(t.all_equal(args, key)), self.entry(table, key))
            for key in rows
            if all(map(self.can_be, args, key))
        ]
        if table.type == spec.BOOL:
            return z3.Or([z3.And(is_picked, value) for is_picked, value in cases])
        return _by_cases(cases)

    def can_be(self, arg: Value, name: Value) -> bool:
        return not isinstance(arg, Variable) or self.tables.has_type(name, arg.kinds)

    def exists(self, term: Term) -> Formula:
        return self.encode(self.grounding.value(term, {}))

    def sum(self, term: Term) -> Formula:
        """By cases, so that it is the very sum that a claim has for those objects."""
        free = t.free_variables(term)
        free = free if len(free) <= _MAX_VARIABLES_BY_CASES else []
        return _by_cases(
            [
                (
                    self.encode(t.all_equal(binding, binding.values())),
                    self.encode(self.grounding.value(term, binding)),
                )
                for binding in self.grounding.bindings(free)
            ]
        )


def _by_cases(cases: list[tuple[Formula, Formula]]) -> Formula:
    found = z3.IntVal(0)
    for is_picked, value in cases:
        found = z3.If(is_picked, value, found)
    return found
