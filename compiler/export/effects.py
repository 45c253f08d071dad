"""Changes as PDDL effects."""

from __future__ import annotations

from collections.abc import Sequence

from plancompile.pddl.printing import group
from plancompile.spec.model import BOOL
from plancompile.symbolic import terms as t
from plancompile.symbolic.terms import Term, Unsupported, Value

from .conditions import Conditions, assuming
from .counters import Change, Row
from .lookups import declared, junction

_MAX_LISTED_MOVES = 100  # Planners ground a list sooner than a table.
_MAX_CASES = 2000


class Effects:
    def __init__(self, conditions: Conditions) -> None:
        self.conditions, self.lookups = conditions, conditions.lookups
        self.vocabulary, self.counters = conditions.vocabulary, conditions.counters

    def changes(self, entry: Term, value: Value) -> list[Change]:
        """The cases in which an entry gets another value."""
        if t.is_truth(value):
            sets = t.both(t.negation(entry), t.substitute(value, {entry: False}))
            clears = t.both(entry, t.negation(t.substitute(value, {entry: True})))
            flips = [Change(entry, sets, True), Change(entry, clears, False)]
            return [each for each in flips if each.when is not False]
        found: list[Change] = []
        pending: list[tuple[Value, Value]] = [(True, value)]
        for when, case in pending:
            if len(pending) > _MAX_CASES:
                raise Unsupported("it has too many cases to write out")
            test = (
                case.args[0] if isinstance(case, Term) and t.is_a(case, "if") else None
            )
            if (test := test or self.conditions.first_case(case)) is not None:
                pending.append((t.both(when, test), assuming(case, test, True)))
                otherwise = assuming(case, test, False)
                pending.append((t.both(when, t.negation(test)), otherwise))
            elif case is not entry:
                found.append(Change(entry, when, case))
        return [each for each in found if each.when is not False]

    def effect(
        self, change: Change, *, may_add: bool, is_bounded: bool
    ) -> tuple[str, str | None]:
        """The effect, and for a counter that could pass its bound, what the action needs.

        `may_add` is False if another effect could be on the same entry.
        """
        entry, value = change.entry, change.value
        assert entry.table
        if self.counters.is_listed(entry.table):
            return self.counter_effect(change, is_bounded)
        tests = [] if change.when is True else [self.conditions.condition(change.when)]
        text = self.vocabulary.text(entry.table, entry.args)
        if entry.table.type == BOOL:
            text = text if value else group("not", text)
        elif (
            may_add
            and isinstance(value, Term)
            and t.is_a(value, "+", "-")
            and value.args[0] is entry
        ):
            how = "increase" if value.operator == "+" else "decrease"
            text = group(how, text, self.conditions.expression(value.args[1]))
        else:
            text = group("assign", text, self.conditions.expression(value))
        return group("when", *tests, text) if tests else text, None

    def counter_effect(
        self, change: Change, is_bounded: bool
    ) -> tuple[str, str | None]:
        entry, counters = change.entry, self.counters
        values = entry, change.value
        assert entry.table
        if not counters.can_tabulate(change.value):
            raise Unsupported("it works out a label from a number")
        variables = t.free_variables(*values)
        rows = list(counters.rows(*values))
        in_bounds = [
            row
            for row in rows
            if row.results[1]
            in counters.values_of(
                counters.entry_of(entry, dict(zip(variables, row.objects)))
            )
        ]
        if entry in self.lookups.given:
            return self.move_by_parameters(change, in_bounds)
        needed = None
        if (
            is_bounded
            and len(in_bounds) < len(rows)
            and entry.table not in counters.closed
        ):
            needed = self.stays_in_bounds(change, in_bounds)
        if counters.is_classical:
            return self.move_by_table(change, in_bounds), needed
        moves = [row for row in in_bounds if row.results[0] != row.results[1]]
        return self.move_without_derived(change, moves), needed

    def stays_in_bounds(self, change: Change, rows: Sequence[Row]) -> str:
        fits = self.lookups.for_some_row(
            "in-bounds", [change.entry, change.value], rows
        )
        if change.when is True:
            return fits
        if not self.counters.is_classical:
            return group("or", self.conditions.condition(change.when, False), fits)
        text = group("or", self.conditions.literal_for(change.when, False), fits)
        return self.lookups.named(text, change.when, change.entry, change.value)

    def move_by_table(self, change: Change, rows: Sequence[Row]) -> str:
        """The old value goes, and a derived predicate gives the new one."""
        values, new = [change.entry, change.value], self.lookups.new_count(change.entry)
        table = self.table_of_moves(change, rows)
        becomes = self.lookups.for_present_counts("becomes", values, table, new)
        tests = [
            self.conditions.literal_for(each)
            for each in t.conjuncts(change.when)
            if each is not True
        ]
        (has_it,) = self.lookups.present_counts([change.entry], [new])
        goes = group("when", junction("and", [*tests, has_it]), group("not", has_it))
        comes = group("when", junction("and", [*tests, becomes]), has_it)
        return group("forall", declared([new]), group("and", goes, comes))

    def move_by_parameters(
        self, change: Change, rows: Sequence[Row]
    ) -> tuple[str, str]:
        """The effect, and the condition that the parameters are the old and the new value."""
        old = self.lookups.given[change.entry]
        new = self.lookups.new_count(change.entry)
        (was,) = self.lookups.present_counts([change.entry], [old])
        needed = group("and", was, self.table_of_moves(change, rows))
        return self.swap(change, old, new), needed

    def move_without_derived(self, change: Change, rows: Sequence[Row]) -> str:
        """For the numeric target, whose planners have no derived predicates."""
        tests = [] if change.when is True else [self.conditions.condition(change.when)]
        if len(rows) <= _MAX_LISTED_MOVES:
            return group("and", *(self.one_move(change, tests, row) for row in rows))
        _, reads, counts = self.lookups.columns(change.entry, change.value)
        tests += [
            *self.lookups.present_counts(reads, counts),
            self.table_of_moves(change, rows),
        ]
        new = self.lookups.new_count(change.entry)
        moves = group("when", group("and", *tests), self.swap(change, counts[0], new))
        return group("forall", declared([*counts, new]), moves)

    def one_move(self, change: Change, tests: list[str], row: Row) -> str:
        variables, reads = self.counters.inputs(change.entry, change.value)
        objects = [
            self.conditions.condition(t.equal(*pair))
            for pair in zip(variables, row.objects)
        ]
        when = junction(
            "and", [*tests, *objects, *self.lookups.present_counts(reads, row.counts)]
        )
        return group("when", when, self.swap(change, *row.results))

    def swap(self, change: Change, old: Value, new: Value) -> str:
        was, becomes = self.lookups.present_counts([change.entry] * 2, [old, new])
        return group("and", group("not", was), becomes)

    def table_of_moves(self, change: Change, rows: Sequence[Row]) -> str:
        variables, _, counts = self.lookups.columns(change.entry, change.value)
        moves = ((*row.objects, *row.counts, row.results[1]) for row in rows)
        columns = [*variables, *counts, self.lookups.new_count(change.entry)]
        return self.lookups.look_up("next", columns, moves)
