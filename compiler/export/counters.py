"""Vars that are written as predicates: the values that each can have, and tables over them."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from itertools import product
from math import prod

from plancompile.spec.model import BOOL, Objects, Scalar
from plancompile.symbolic import terms as t
from plancompile.symbolic.tables import Entry, Tables
from plancompile.symbolic.terms import Table, Term, Unsupported, Value, Variable

from .tallies import Tally

MAX_ROWS = 200_000
_MAX_COUNTS = 1000


@dataclass(frozen=True)
class Change:
    """When the condition holds, the entry takes the value. Neither has an `if` on top."""

    entry: Term
    when: Value
    value: Value


@dataclass(frozen=True)
class Row:
    objects: tuple[Value, ...]
    counts: tuple[Value, ...]
    results: tuple[Value, ...]


class Counters:
    def __init__(self, tables: Tables, is_classical: bool) -> None:
        self.tables, self.is_classical = tables, is_classical
        self.reached: dict[Entry, dict[Value, None]] = {}
        self.closed: dict[Table, dict[Value, None]] = {}  # All that any entry can have.

    def is_listed(self, table: Table) -> bool:
        """Whether it is a predicate with its value as one more argument."""
        is_named = not isinstance(table.type, Scalar)
        return is_named or (self.is_classical and table.type != BOOL)

    def is_counter(self, table: Table) -> bool:
        return self.is_listed(table) and table not in self.tables.static

    def can_tabulate(self, value: Value) -> bool:
        reads = t.reads_in(value)
        return not any(t.is_a(part, "exists") for part in t.parts_of(value)) and all(
            self.is_counter(each) or each in self.tables.static for each, _ in reads
        )

    def values_of(self, entry: Entry) -> dict[Value, None]:
        if entry[0] in self.closed:
            return self.closed[entry[0]]
        if entry not in self.reached:
            kind = entry[0].type
            start = [self.tables.at_start(*entry)]
            every = start if isinstance(kind, Scalar) else self.tables.members(kind)
            self.reached[entry] = dict.fromkeys(every)
        return self.reached[entry]

    def inputs(self, *values: Value) -> tuple[list[Variable], list[Term]]:
        variables = t.free_variables(*values)
        return variables, [
            r for table, r in t.reads_in(*values) if self.is_counter(table)
        ]

    def rows(self, *values: Value) -> Iterator[Row]:
        """What some terms come to, for all the objects and counts that they depend on."""
        (variables, reads), size = self.inputs(*values), 0
        members = [self.tables.members(Objects(each.kinds)) for each in variables]
        if prod(map(len, members)) > MAX_ROWS:
            raise Unsupported(f"it needs a table of over {MAX_ROWS:,} rows")
        for objects in product(*members):
            binding: dict[Value, Value] = dict(zip(variables, objects))
            if self.reads_the_undefined(values, binding):
                continue
            ground = [
                t.substitute(each, binding, self.tables.look_up) for each in values
            ]
            entries = [self.entry_of(each, binding) for each in reads]
            distinct = list(dict.fromkeys(entries))
            options = [list(self.values_of(each)) for each in distinct]
            if (size := size + prod(map(len, options))) > MAX_ROWS:
                raise Unsupported(f"it needs a table of over {MAX_ROWS:,} rows")
            terms = [t.read(table, *args) for table, args in distinct]
            for counts in product(*options):
                known: dict[Value, Value] = dict(zip(terms, counts))
                row = tuple(counts[distinct.index(each)] for each in entries)
                yield Row(objects, row, tuple(t.substitute(g, known) for g in ground))

    def reads_the_undefined(
        self, values: Sequence[Value], binding: Mapping[Value, Value]
    ) -> bool:
        """Such a step is refused anyway, unless a condition in the terms spares it."""
        tables = self.tables
        if any(t.is_a(part, "if", "and", "or") for part in t.parts_of(*values)):
            return False
        return any(
            not tables.at_start(
                tables.defined[table.name], self.entry_of(each, binding)[1]
            )
            for table, each in t.reads_in(*values)
            if table.role == "fluent" and table in tables.static
        )

    def entry_of(self, read: Term, binding: Mapping[Value, Value]) -> Entry:
        assert read.table
        return read.table, tuple(binding.get(arg, arg) for arg in read.args)

    def close(
        self, tally: Tally, moves: Sequence[tuple[Change, Sequence[Value]]]
    ) -> None:
        """Find every value of a count, from its changes and the guards on each."""
        table, (low, high) = tally.table, tally.range
        values = self.closed[table] = dict[Value, None]()
        pending: list[Value] = [
            self.tables.at_start(table, k) for k in self.tables.keys(table)
        ]
        for value in (each for each in pending if each not in values):
            values[value] = None
            if len(values) > min(_MAX_COUNTS, 2**tally.cases):
                raise Unsupported("a sum has too many values")
            for change, guards in moves:
                if not self.is_a_dead_end(table, value, guards):
                    later = self.after(value, change, guards)
                    pending += [each for each in later if low <= each <= high]

    def is_a_dead_end(
        self, table: Table, count: Value, guards: Sequence[Value]
    ) -> bool:
        """Whether the guards refuse a step whichever entry has this count."""
        refused = set()
        for test in (each for guard in guards for each in t.conjuncts(guard)):
            reads = [read for _, read in t.reads_in(test)]
            is_on_one_entry = len(reads) == 1 and reads[0].table == table
            if is_on_one_entry and t.substitute(test, {reads[0]: count}) is False:
                refused.add(reads[0])
        return all(t.read(table, *key) in refused for key in self.tables.keys(table))

    def after(
        self, count: Value, change: Change, guards: Sequence[Value]
    ) -> list[Fraction]:
        """What a change can make of one count, if the guards allow it."""
        value, *tests = (
            t.substitute(each, {change.entry: count})
            for each in (change.value, *guards)
        )
        tests = [
            each
            for each in tests
            if self.can_tabulate(each) and not self.inputs(each)[1]
        ]
        if not self.can_tabulate(value) or self.inputs(value)[1]:
            raise Unsupported("a step changes too much of a count")
        results = (
            row.results[0] for row in self.rows(value, *tests) if all(row.results[1:])
        )
        return [each for each in dict.fromkeys(results) if isinstance(each, Fraction)]

    def new_values(
        self, change: Change, guards: Sequence[Value]
    ) -> list[tuple[Entry, Value]]:
        """The new values that one more change could give, if the guards allow it."""
        variables, reads = self.inputs(change.entry, change.value)
        tests = [each for each in t.conjuncts(change.when) if self.can_tabulate(each)]
        tests = [each for each in tests if {*self.inputs(each)[1]} <= {*reads}]
        for guard in filter(self.can_tabulate, guards):
            more_variables, more_reads = self.inputs(guard)
            if {*more_variables} <= {*variables} and {*more_reads} <= {*reads}:
                tests.append(guard)
        values = change.entry, change.value, *tests
        variables, found = self.inputs(*values)[0], []
        for row in self.rows(*values):
            if all(row.results[2:]):
                entry = self.entry_of(change.entry, dict(zip(variables, row.objects)))
                found.append((entry, row.results[1]))
        return [
            (entry, value)
            for entry, value in found
            if value not in self.values_of(entry)
        ]
