"""Arithmetic on counters, worked out beforehand into tables that the problem lists."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from plancompile.pddl.printing import group, type_text
from plancompile.spec.model import Objects
from plancompile.symbolic.tables import QUANTIFIED
from plancompile.symbolic.terms import Term, Value, Variable

from .counters import Counters, Row
from .vocabulary import Vocabulary


def junction(head: str, parts: Sequence[str]) -> str:
    return parts[0] if len(parts) == 1 else group(head, *parts)


def declared(variables: Sequence[Variable]) -> str:
    return group(*(f"{each.name} - {type_text(each.kinds)}" for each in variables))


class Lookups:
    def __init__(self, vocabulary: Vocabulary, counters: Counters) -> None:
        self.vocabulary, self.counters = vocabulary, counters
        self.subject = "spec"  # New tables are named after it.
        # The entries whose values the action in hand takes as parameters.
        self.given: dict[Term, Variable] = {}

    def take_as_parameters(self, entries: Sequence[Term]) -> None:
        self.given = {
            entry: self.count_of(entry, f"{self.vocabulary.stem}-old-{number}")
            for number, entry in enumerate(entries, 1)
        }

    def columns(
        self, *values: Value
    ) -> tuple[list[Variable], list[Term], list[Variable]]:
        """The objects and counters that some terms read, and a variable for each count."""
        variables, reads = self.counters.inputs(*values)
        counts = [
            self.given.get(read) or self.count_of(read, f"{self.vocabulary.stem}-{n}")
            for n, read in enumerate(reads, 1)
        ]
        return variables, reads, counts

    def not_given(
        self, reads: Sequence[Term], counts: Sequence[Variable]
    ) -> dict[Term, Variable]:
        """The counts that are no parameters of the action, and so need a quantifier."""
        return {
            read: count for read, count in zip(reads, counts) if read not in self.given
        }

    def count_of(self, read: Term, name: str) -> Variable:
        assert read.table
        kind = read.table.type
        own = kind.kinds if isinstance(kind, Objects) else (self.vocabulary.value_type,)
        return Variable(name, own)

    def new_count(self, entry: Term) -> Variable:
        old = self.given.get(entry)
        return self.count_of(
            entry,
            old.name.replace("old", "new") if old else f"{self.vocabulary.stem}-new",
        )

    def look_up(
        self, wish: str, columns: Sequence[Variable], rows: Iterator[Sequence[Value]]
    ) -> str:
        words = self.vocabulary
        are_objects = [each.kinds != (words.value_type,) for each in columns]
        facts = [list(map(words.word, row, are_objects)) for row in rows]
        types = [type_text(each.kinds) for each in columns]
        name = words.relation(f"{self.subject}-{wish}", types, facts)
        return group(name, *(each.name for each in columns))

    def present_counts(
        self, reads: Sequence[Term], counts: Sequence[Value]
    ) -> list[str]:
        pairs = zip(reads, counts)
        return [
            self.vocabulary.text(r.table, (*r.args, c)) for r, c in pairs if r.table
        ]

    def for_some_row(
        self, wish: str, values: Sequence[Value], rows: Sequence[Row]
    ) -> str:
        variables, _, counts = self.columns(*values)
        listed = ((*row.objects, *row.counts) for row in rows)
        table = self.look_up(wish, variables + counts, listed)
        return self.for_present_counts(f"{wish}-now", values, table)

    def for_present_counts(
        self, wish: str, values: Sequence[Value], table: str, *results: Variable
    ) -> str:
        """That a table's atom holds of the counts that the terms read."""
        variables, reads, counts = self.columns(*values)
        free = self.not_given(reads, counts)
        body = junction("and", [*self.present_counts([*free], [*free.values()]), table])
        if not free:
            return body
        body = group("exists", declared([*free.values()]), body)
        if not self.counters.is_classical:
            return body
        # In a precondition, Fast Downward would ground the action once for every count.
        known = [each for each in variables + counts if each not in free.values()]
        return self.vocabulary.derived(
            f"{self.subject}-{wish}", [*known, *results], body
        )

    def tabulated(self, condition: Value) -> str:
        rows = list(self.counters.rows(condition))
        return self.for_some_row(
            "allows", [condition], [r for r in rows if r.results[0]]
        )

    def named(self, text: str, *values: Value) -> str:
        """As a derived predicate, unless it is inside a quantifier."""
        variables, reads = self.counters.inputs(*values)
        if any(each.name.startswith(QUANTIFIED) for each in variables):
            return text
        counts = [self.given[read] for read in reads if read in self.given]
        return self.vocabulary.derived(f"{self.subject}-part", variables + counts, text)
