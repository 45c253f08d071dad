"""The tables of a task, and what they hold at the start."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from fractions import Fraction
from itertools import count, product
from typing import Any

from plancompile.analyse.strata import stratify
from plancompile.pddl import model as m
from plancompile.reference.interpreter import Interpreter
from plancompile.reference.stepping import Options
from plancompile.reference.world import Task
from plancompile.spec import model as spec

from .terms import ZERO, Constant, Table, Value, Variable, read

Entry = tuple[Table, tuple[Value, ...]]
QUANTIFIED = "?spec-each-"  # How the name of a variable for each object begins.
STEPS = Table("steps", "rule", (), spec.INT)
TIME = Table("time", "rule", (), spec.REAL)


class Tables:
    """If `is_lifted`, terms take nothing from the problem or the config."""

    # `all` and `any` are not written out, even if not lifted.
    keeps_quantifiers = False
    most_reads = math.inf  # That one rule may make in one state.

    def __init__(
        self, task: Task, config: Mapping[str, Any], *, is_lifted: bool = False
    ) -> None:
        self.task, self.domain, self.is_lifted = task, task.domain, is_lifted
        self.strata = {
            p: each for each in stratify(task.domain) for p in each.predicates
        }
        self.serials = count(1)
        self.first = Interpreter(task, config, Options(), judged=False).state
        self.facts = {
            name: _table(each, "derived" if name in self.strata else "fact", spec.BOOL)
            for name, each in self.domain.predicates.items()
        }
        functions = self.domain.functions.items()
        self.fluents = {n: _table(each, "fluent", spec.REAL) for n, each in functions}
        self.defined = {n: _table(each, "defined", spec.BOOL) for n, each in functions}
        self.stored = {
            s.name: Table(s.name, "var" if s.is_var else "param", s.indexes, s.type)
            for s in (task.spec.stored if task.spec else ())
        }
        self.start: dict[Entry, Constant] = {}
        self.take_the_start()
        self.static = self.find_the_static()
        self.total = {
            table
            for table in self.defined.values()
            if not is_lifted
            and all((table, key) in self.start for key in self.keys(table))
        }

    def take_the_start(self) -> None:
        for name, *args in self.first.world.facts:
            self.start[self.facts[name], tuple(args)] = True
        for (name, *args), number in self.first.world.values.items():
            self.start[self.fluents[name], tuple(args)] = number
            self.start[self.defined[name], tuple(args)] = True
        for (name, *args), value in self.first.memory.items():
            self.start[self.stored[name], tuple(args)] = value

    def find_the_static(self) -> set[Table]:
        static = {*self.facts.values(), *self.fluents.values(), *self.defined.values()}
        static -= {self.facts[name] for name in self.strata}
        snaps = [s for a in self.domain.actions for s in (a.start, a.end) if s]
        for change in (
            c for s in snaps for effect in s.effects for c in effect.changes
        ):
            if isinstance(change, m.SetAtom):
                static.discard(self.facts[change.atom.predicate])
            else:
                static.discard(self.fluents[change.fluent.function])
                if change.operator == "assign":
                    static.discard(self.defined[change.fluent.function])
        for target in (f.target for f in self.task.problem.init if f.time is not None):
            if isinstance(target, m.Atom):
                static.discard(self.facts[target.predicate])
            else:
                static -= {self.fluents[target.function], self.defined[target.function]}
        return static | {each for each in self.stored.values() if each.role == "param"}

    def members(self, kind: spec.Finite) -> Sequence[str]:
        if isinstance(kind, spec.Enum):
            return kind.labels
        return self.task.objects(kind.kinds)

    def has_type(self, name: Value, kinds: m.Type) -> bool:
        declared = self.task.problem.objects[str(name)].type
        return not self.domain.types.extent(kinds).isdisjoint(declared)

    def keys_at_start(self, table: Table) -> list[tuple[Value, ...]]:
        """Those that are given a value."""
        return [key for each, key in self.start if each == table]

    def keys(self, table: Table) -> Iterator[tuple[str, ...]]:
        return product(*map(self.members, table.indexes))

    def at_start(self, table: Table, args: tuple[Value, ...]) -> Constant:
        default: bool | Fraction = False if table.type == spec.BOOL else ZERO
        return self.start.get((table, args), default)

    def look_up(self, table: Table, args: tuple[Value, ...]) -> Value:
        """An entry in any state: a constant if it never changes, and otherwise a read."""
        if table in self.total:
            return True
        is_known = all(isinstance(arg, str) for arg in args)
        if table in self.static and is_known and not self.is_lifted:
            return self.at_start(table, args)
        return read(table, *args)

    def choices(
        self, kind: spec.Finite, is_quantified: bool = False
    ) -> Sequence[str | Variable]:
        """The members one by one, or if lifted, a new variable that stands for each."""
        is_kept = self.is_lifted or (is_quantified and self.keeps_quantifiers)
        if is_kept and isinstance(kind, spec.Objects):
            return [Variable(f"{QUANTIFIED}{next(self.serials)}", kind.kinds)]
        return self.members(kind)


def _table(signature: m.Signature, role: str, kind: spec.Type) -> Table:
    indexes = tuple(spec.Objects(each.type) for each in signature.parameters)
    return Table(signature.name, role, indexes, kind)
