"""Which entries of one problem can ever change. The rest are constants."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from itertools import product
from math import prod
from typing import Any

from plancompile.pddl import model as m
from plancompile.reference.world import Task
from plancompile.spec.model import INT, Objects
from plancompile.symbolic.grounding import Key
from plancompile.symbolic.tables import Tables
from plancompile.symbolic.terms import Table, Unsupported, Value

_MAX_ENTRIES = 200_000
_ROLES = ("fact", "fluent", "defined", "running")
Columns = Sequence[set[str]]  # The objects that can stand in each place.


def running(action: m.Action) -> Table:
    indexes = tuple(Objects(each.type) for each in action.parameters)
    return Table(action.name, "running", indexes, INT)


class ReachedTables(Tables):
    """An action may write an atom outside its predicate's types, so keys go by the writes."""

    most_reads = 20_000

    def __init__(self, task: Task, config: Mapping[str, Any]) -> None:
        super().__init__(task, config)
        self.seen: dict[tuple[str, int], set[str]] = {}  # In a place of a true atom.
        self.known_rows: dict[Table, list[Key]] = {}
        for fact in task.problem.init:
            if isinstance(fact.target, m.Atom):
                self.see(fact.target.predicate, self.columns(fact.target.args, {}))
        size = -1
        while size != (size := sum(map(len, self.seen.values()))):
            self.written: dict[Table, list[Columns]] = {}
            self.deleted: dict[Table, list[Columns]] = {}
            for action in self.domain.actions:
                self.follow(action)
        for fact in task.problem.init:
            if fact.time is not None:
                self.note(fact.target, fact.value is not False, {})

    def see(self, predicate: str, columns: Columns) -> None:
        for at, objects in enumerate(columns):
            self.seen.setdefault((predicate, at), set()).update(objects)

    def columns(
        self, args: Sequence[m.Term], narrowed: Mapping[m.Variable, set[str]]
    ) -> Columns:
        return [
            (
                narrowed.get(arg, {*self.task.objects(arg.type)})
                if isinstance(arg, m.Variable)
                else {arg.name}
            )
            for arg in args
        ]

    def follow(self, action: m.Action) -> None:
        narrowed = dict(zip(action.parameters, self.columns(action.parameters, {})))
        for test in action.start.conditions:
            if isinstance(test, m.Atom) and test.predicate not in self.strata:
                for at, arg in enumerate(test.args):
                    if isinstance(arg, m.Variable):
                        narrowed[arg] &= self.seen.get((test.predicate, at), set())
        if action.end:
            self.written[running(action)] = [[*narrowed.values()]]
        for change in _changes(action):
            if isinstance(change, m.SetAtom):
                self.note(change.atom, change.value, narrowed)
            else:
                self.note(change.fluent, True, narrowed)

    def note(
        self,
        target: m.Atom | m.Fluent,
        is_set: bool,
        narrowed: Mapping[m.Variable, set[str]],
    ) -> None:
        columns = self.columns(target.args, narrowed)
        if isinstance(target, m.Fluent):
            tables = [self.fluents[target.function], self.defined[target.function]]
        else:
            tables = [self.facts[target.predicate]]
            self.see(target.predicate, columns if is_set else ())
        for table in tables:
            (self.written if is_set else self.deleted).setdefault(table, []).append(
                columns
            )

    def can_change(self, table: Table, key: Key) -> bool:
        if table in self.static:
            return False
        if table.role not in _ROLES:
            return True
        patterns = self.written.get(table, [])
        if (table, key) in self.start:
            patterns = patterns + self.deleted.get(table, [])
        return any(all(a in b for a, b in zip(key, each)) for each in patterns)

    def rows(self, table: Table) -> list[Key]:
        """The keys at which a table can ever hold other than false or 0."""
        if table not in self.known_rows:
            patterns = self.written.get(table, [])
            if table.role not in _ROLES:
                patterns = [[{*self.members(each)} for each in table.indexes]]
            if sum(prod(map(len, each)) for each in patterns) > _MAX_ENTRIES:
                raise Unsupported(f"over {_MAX_ENTRIES:,} ways to ground {table.name}")
            keys = [key for each in patterns for key in product(*map(sorted, each))]
            self.known_rows[table] = [
                *dict.fromkeys([*self.keys_at_start(table), *keys])
            ]
        return self.known_rows[table]

    def look_up(self, table: Table, args: tuple[Value, ...]) -> Value:
        is_known = all(isinstance(arg, str) for arg in args)
        if is_known and not self.can_change(table, args):
            return self.at_start(table, args)
        return super().look_up(table, args)


def _changes(action: m.Action) -> Iterator[m.SetAtom | m.Update]:
    for snap in filter(None, (action.start, action.end)):
        for effect in snap.effects:
            yield from effect.changes
