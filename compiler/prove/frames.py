"""The two ways to encode a state: entry by entry, or as relations over any objects."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import product

import z3

from plancompile.spec import model as spec
from plancompile.symbolic.tables import Entry, Tables
from plancompile.symbolic.terms import Table, Unsupported, Value, Variable, equal

from .encoding import Formula, Frame, sort_of


class GroundFrame(Frame):
    """One z3 constant for each entry of this problem."""

    def __init__(self, tables: Tables, tag: str) -> None:
        super().__init__(tables, tag)
        self.entries: dict[Entry, Formula] = {}

    def entry(self, table: Table, key: tuple[Value, ...]) -> Formula:
        is_typed = all(
            name in self.tables.members(kind) for name, kind in zip(key, table.indexes)
        )
        if table in self.tables.static or not is_typed:
            return self.encode(self.tables.at_start(table, key))
        if (table, key) not in self.entries:
            name = f"{table.role} {table.name} {' '.join(map(str, key))}{self.tag}"
            self.entries[table, key] = z3.Const(name, sort_of(table.type))
        return self.entries[table, key]

    def read(self, table: Table, args: tuple[Value, ...]) -> Formula:
        options = [
            (
                self.tables.members(spec.Objects(arg.kinds))
                if isinstance(arg, Variable)
                else [arg]
            )
            for arg in args
        ]
        keys: list[tuple[Value, ...]] = list(product(*options))
        if table.type == spec.BOOL and table in self.tables.static:
            keys = [key for key in keys if self.tables.at_start(table, key)]
        cases = [(self.picks(args, key), self.entry(table, key)) for key in keys]
        if table.type == spec.BOOL:
            return z3.Or([z3.And(*picks, value) for picks, value in cases])
        found = cases.pop()[1] if cases else z3.IntVal(0)
        for picks, value in cases:
            found = z3.If(z3.And(picks), value, found)
        return found

    def picks(self, args: Sequence[Value], key: Sequence[Value]) -> list[Formula]:
        pairs = zip(args, key)
        return [self.encode(equal(a, b)) for a, b in pairs if isinstance(a, Variable)]

    def background(self) -> Formula:
        return z3.And(
            [
                self.is_of(constant, table.type)
                for (table, _), constant in self.entries.items()
                if not isinstance(table.type, spec.Scalar)
            ]
        )


class LiftedFrame(Frame):
    """Each table is a function over a sort of objects, of which there may be any number."""

    def __init__(self, tables: Tables, tag: str) -> None:
        super().__init__(tables, tag)
        self.objects = tables.task.problem.objects
        if any(each.type[1:] for each in self.objects.values()):
            raise Unsupported("an object has two types")
        if not set(self.objects).isdisjoint(self.names.labels):
            raise Unsupported("an object has the name of a label")
        self.sort = z3.DeclareSort("Object")
        self.kinds = list(tables.domain.types.parents)
        self.kind_of = z3.Function("type of", self.sort, z3.IntSort())
        self.named: dict[str, Formula] = {}
        self.functions: dict[Table, z3.FuncDeclRef] = {}

    def sort_for(self, kind: spec.Type) -> z3.SortRef:
        return self.sort if isinstance(kind, spec.Objects) else sort_of(kind)

    def name(self, name: str) -> Formula:
        if name not in self.objects:
            return super().name(name)
        return self.named.setdefault(name, z3.Const(f"object {name}", self.sort))

    def variable(self, variable: Variable) -> Formula:
        return z3.Const(f"{variable.name} - {' '.join(variable.kinds)}", self.sort)

    def is_of(self, value: Formula, kind: spec.Finite) -> Formula:
        if isinstance(kind, spec.Enum):
            return super().is_of(value, kind)
        extent = sorted(self.tables.domain.types.extent(kind.kinds))
        return z3.Or([self.kind_of(value) == self.kinds.index(each) for each in extent])

    def read(self, table: Table, args: tuple[Value, ...]) -> Formula:
        if table not in self.functions:
            sorts = map(self.sort_for, (*table.indexes, table.type))
            self.functions[table] = z3.Function(f"{table.role} {table.name}", *sorts)
        return self.functions[table](*map(self.encode, args))

    def background(self) -> Formula:
        facts = [
            self.kind_of(constant) == self.kinds.index(self.objects[name].type[0])
            for name, constant in self.named.items()
        ]
        facts += [z3.Distinct(*self.named.values())] if len(self.named) > 1 else []
        return z3.And(facts)
