"""A state of any problem: each table is a function over a sort of objects.

Each type is a predicate, so it may be empty, and an object may have several.
"""

from __future__ import annotations

from collections.abc import Hashable, Sequence

import z3

from plancompile.spec import model as spec
from plancompile.symbolic import terms as t
from plancompile.symbolic.tables import Tables
from plancompile.symbolic.terms import Table, Term, Unsupported, Value, Variable

from .encoding import Formula, Frame, cannot_be_negative, sort_of

_GENERATIONS = 4.0  # With 3, z3 4.16 now and then misses a proof about a sum.


def _for_all(variables: Sequence[Formula], body: Formula) -> Formula:
    return z3.ForAll(list(variables), body) if variables else body


def _shape(total: Term) -> Hashable:
    """The same for two sums that differ only in the names of their variables."""
    numbers: dict[Term | Variable, int] = {
        part: number for number, part in enumerate(t.parts_of(total))
    }

    def mention(arg: Value) -> Hashable:
        return numbers[arg] if isinstance(arg, Term | Variable) else repr(arg)

    return tuple(
        (
            part.operator,
            part.table,
            tuple(map(mention, part.args)),
            tuple((numbers.get(each), each.kinds) for each in part.bound),
        )
        for part in numbers
        if isinstance(part, Term)
    ), tuple(number for part, number in numbers.items() if isinstance(part, Variable))


class LiftedFrame(Frame):
    """Unless it `is_thorough`, a quantifier is tried only on the objects that are named."""

    def __init__(self, tables: Tables, *, is_thorough: bool) -> None:
        super().__init__(tables)
        self.is_thorough = is_thorough
        self.sort = z3.DeclareSort("Object")
        self.named: dict[str, Formula] = {}
        self.functions: dict[Hashable, z3.FuncDeclRef] = {}
        parents, some = tables.domain.types.parents, z3.FreshConst(self.sort)
        self.types = {
            name: z3.Function(f"type {name}", self.sort, z3.BoolSort())
            for name in parents
        }
        self.facts += [
            z3.ForAll(some, z3.Implies(self.types[name](some), self.types[above](some)))
            for name in parents
            for above in parents[name]
        ]

    def solver(self) -> z3.Solver:
        """An object that a quantifier makes up leads to another, so that must be cut off."""
        for name in ("smt.qi.eager_threshold", "smt.qi.lazy_threshold"):
            z3.set_param(name, _GENERATIONS)  # A solver does not take these as its own.
        solver = z3.Solver()
        solver.set("auto_config", False, "mbqi", self.is_thorough)
        return solver

    def sort_for(self, kind: spec.Type) -> z3.SortRef:
        return self.sort if isinstance(kind, spec.Objects) else sort_of(kind)

    def name(self, name: str) -> Formula:
        """Only constants are named, unless the problem has timed literals."""
        declared = self.tables.domain.constants.get(name)
        if name in self.labels and not declared and not self.is_in_a_literal(name):
            return super().name(name)
        if name in self.labels:
            raise Unsupported("an object has the name of a label")
        if name not in self.named:
            constant = z3.Const(f"object {name}", self.sort)
            kinds = (declared or self.tables.task.problem.objects[name]).type
            self.facts += [self.types[kind](constant) for kind in kinds]
            self.facts += [constant != other for other in self.named.values()]
            self.named[name] = constant
        return self.named[name]

    def is_in_a_literal(self, name: str) -> bool:
        facts = (
            each for each in self.tables.task.problem.init if each.time is not None
        )
        return any(arg.name == name for fact in facts for arg in fact.target.args)

    def variable(self, variable: Variable) -> Formula:
        return z3.Const(f"{variable.name} - {' '.join(variable.kinds)}", self.sort)

    def is_of(self, value: Formula, kind: spec.Finite) -> Formula:
        if isinstance(kind, spec.Enum):
            return super().is_of(value, kind)
        return z3.Or([self.types[each](value) for each in kind.kinds])

    def read(self, table: Table, args: tuple[Value, ...]) -> Formula:
        if table not in self.functions:
            self.declare(table)
        return self.functions[table](*map(self.encode, args))

    def declare(self, table: Table) -> None:
        sorts = [self.sort_for(each) for each in (*table.indexes, table.type)]
        function = self.functions[table] = z3.Function(
            f"{table.role} {table.name}", *sorts
        )
        key = [z3.FreshConst(each) for each in sorts[:-1]]
        if cannot_be_negative(table):
            self.facts.append(_for_all(key, function(*key) >= 0))
        elif not isinstance(table.type, spec.Scalar):
            # A value has its type. Only a sensor's type can be empty.
            some = z3.FreshConst(sorts[-1])
            is_typed = self.is_of(function(*key), table.type)
            is_a_key = z3.And(list(map(self.is_of, key, table.indexes)))
            if table.role == "sensor" and isinstance(table.type, spec.Objects):
                is_a_key = z3.And(
                    is_a_key, z3.Exists(some, self.is_of(some, table.type))
                )
            self.facts.append(_for_all(key, z3.Implies(is_a_key, is_typed)))

    def exists(self, term: Term) -> Formula:
        (body,), (first, *others) = term.args, term.bound
        for part in t.conjuncts(body) if not others else ():
            # A quantifier that only names one object would leave the solver more to do.
            if isinstance(part, Term) and t.is_a(part, "==") and part.args[0] == first:
                named = part.args[1]
                if first not in t.free_variables(named):
                    is_typed = self.is_of(self.encode(named), spec.Objects(first.kinds))
                    return z3.And(
                        is_typed, self.encode(t.substitute(body, {first: named}))
                    )
        typed = z3.And(self.are_typed(term.bound), self.encode(body))
        return z3.Exists(list(map(self.encode, term.bound)), typed)

    def sum(self, term: Term) -> Formula:
        """A function of the free variables, of which a few facts are known."""
        free = list(map(self.encode, t.free_variables(term)))
        if (shape := _shape(term)) not in self.functions:
            part = z3.If(self.are_typed(term.bound), self.encode(term.args[0]), 0)
            function = z3.FreshFunction(*(self.sort for _ in free), part.sort())
            self.functions[shape] = function
            self.describe(term, function(*free), part, free)
        return self.functions[shape](*free)

    def describe(
        self, term: Term, total: Formula, part: Formula, free: list[Formula]
    ) -> None:
        """If no part is negative, it is at least any two, and comes from some of them."""
        ones = list(map(self.encode, term.bound))
        others = [z3.FreshConst(self.sort) for _ in ones]
        other_part = z3.substitute(part, *zip(ones, others))
        differ = z3.Or([one != other for one, other in zip(ones, others)])
        facts = [
            ([], total >= 0),
            (ones, total >= part),
            (ones + others, z3.Implies(differ, total >= part + other_part)),
            ([], z3.Implies(total > 0, z3.Exists(ones, part > 0))),
        ]
        if z3.is_int(part):
            two = z3.And(part > 0, z3.Or(part > 1, z3.And(differ, other_part > 0)))
            facts.append(([], z3.Implies(total > 1, z3.Exists(ones + others, two))))
        applies = z3.BoolVal(True)
        if not _is_never_negative(term.args[0]):
            applies = z3.ForAll(ones, part >= 0)
        for variables, fact in facts:
            self.facts.append(_for_all(free + variables, z3.Implies(applies, fact)))


def _is_never_negative(value: Value) -> bool:
    if isinstance(value, Term) and value.table:
        return cannot_be_negative(value.table)
    return t.compare(">=", value, t.ZERO) is True
