"""Terms as PDDL conditions, and changes as PDDL effects.

PDDL has no `if` inside an expression, so each becomes a case of the formula around it.
Arithmetic on counters is worked out beforehand, into a table that the problem lists.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from fractions import Fraction

from plancompile.pddl.printing import group, type_text
from plancompile.spec.model import BOOL, Objects
from plancompile.symbolic import terms as t
from plancompile.symbolic.tables import QUANTIFIED
from plancompile.symbolic.terms import Term, Unsupported, Value, Variable

from .counters import Change, Counters, Row
from .vocabulary import Vocabulary, numeral

_MAX_CHARACTERS = 100_000
_MAX_LISTED_MOVES = 100  # Of a counter. Planners ground a list sooner than a table.
_MAX_CASES = 2000
_MAX_REPEATED_PARTS = 8  # Of a conjunction that every ground step would have.


def junction(head: str, parts: Sequence[str]) -> str:
    return parts[0] if len(parts) == 1 else group(head, *parts)


def _without_floor(term: Term) -> Value:
    """`a // b` against a whole number can be said with `/`."""
    left, right = term.args
    if term.operator == "==":
        return t.both(t.compare("<=", left, right), t.compare("<=", right, left))
    if isinstance(left, Fraction) and t.is_a(right, "//"):
        return t.negation(
            t.compare("<" if term.operator == "<=" else "<=", right, left)
        )
    if isinstance(left, Term) and t.is_a(left, "//") and isinstance(right, Fraction):
        limit = -(-right // 1) if term.operator == "<" else right // 1 + 1
        return t.compare("<", t.calculate("/", *left.args), Fraction(limit))
    raise Unsupported("PDDL has no // or %")


def _compares_names(test: Term) -> bool:
    return test.operator == "==" and t.is_named(test.args[0])


def _assuming(value: Value, test: Value, holds: bool) -> Value:
    """What a term comes to if a test goes one way. An entry has only one value."""
    known: dict[Value, Value] = {test: holds}
    if holds and isinstance(test, Term) and test.operator == "==":
        entry, other = test.args
        if t.is_a(entry, "read") and isinstance(other, str):
            known[entry] = other
    return t.substitute(value, known)


class Writer:
    def __init__(self, vocabulary: Vocabulary, counters: Counters) -> None:
        self.vocabulary, self.counters = vocabulary, counters
        self.subject = "spec"  # New tables are named after it.
        self.written: dict[tuple[Value, bool], str] = {}
        # The entries whose values the action in hand takes as parameters.
        self.given: dict[Term, Variable] = {}

    def start_action(self, as_parameters: Sequence[Term]) -> None:
        if self.given or as_parameters:
            self.written.clear()
        numbered = enumerate(as_parameters, 1)
        self.given = {
            entry: self.count_of(entry, f"{self.vocabulary.stem}-old-{n}")
            for n, entry in numbered
        }

    def first_case(self, value: Value) -> Value | None:
        """The test of an `if` that has to be taken out of an expression."""
        free = {*t.free_variables(value)}
        for part in t.parts_of(value):
            if isinstance(part, Term) and part.operator == "if":
                test = part.args[0]
                if {*t.free_variables(test)} <= free and not self.suits_a_table(test):
                    return test
        return None

    def suits_a_table(self, test: Value) -> bool:
        """Whether two parameters are the same would take a row for each pair of objects."""
        is_a_pair = (
            isinstance(test, Term)
            and test.operator == "=="
            and all(isinstance(arg, Variable) for arg in test.args)
        )
        counters = self.counters
        return counters.is_classical and counters.can_tabulate(test) and not is_a_pair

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
            if (test := test or self.first_case(case)) is not None:
                pending.append((t.both(when, test), _assuming(case, test, True)))
                otherwise = _assuming(case, test, False)
                pending.append((t.both(when, t.negation(test)), otherwise))
            elif case is not entry:
                found.append(Change(entry, when, case))
        return [each for each in found if each.when is not False]

    def condition(self, value: Value, wanted: bool = True) -> str:
        if not isinstance(value, Term):
            return "(and)" if value == wanted else "(or)"
        if (value, wanted) not in self.written:
            text = self.written[value, wanted] = self.new_condition(value, wanted)
            if len(text) > _MAX_CHARACTERS:
                raise Unsupported("it has too many cases to write out")
        return self.written[value, wanted]

    def new_condition(self, term: Term, wanted: bool) -> str:
        if term.operator == "not":
            return self.condition(term.args[0], not wanted)
        if term.bound:
            body = self.condition(term.args[0], wanted)
            return group("exists" if wanted else "forall", declared(term.bound), body)
        if literal := self.literal(term):
            return literal if wanted else group("not", literal)
        needs_a_table = any(
            self.counters.is_listed(each) for each, _ in t.reads_in(term)
        )
        is_compound = term.operator in ("and", "or")
        test = self.first_case(term)
        # A test of labels is never undefined, so it can go ahead of a whole formula.
        if isinstance(test, Term) and (not is_compound or _compares_names(test)):
            yes, no = (_assuming(term, test, each) for each in (True, False))
            return self.condition(t.choice(test, yes, no), wanted)
        if not is_compound:
            needs_a_table |= self.counters.is_classical
        elif len(self.counters.inputs(term)[1]) > 1:
            needs_a_table = False  # It would have a row for every mix of their values.
        if needs_a_table and self.counters.can_tabulate(term):
            return self.tabulated(term if wanted else t.negation(term))
        if is_compound:
            return self.compound(term, wanted)
        if any(t.is_a(part, "//", "%") for part in t.parts_of(term)):
            return self.condition(_without_floor(term), wanted)
        symbol = term.operator.replace("==", "=")
        symbol = symbol if wanted else {"<": ">=", "<=": ">"}.get(symbol, "")
        sides = list(map(self.expression, term.args))
        if symbol:
            return group(symbol, *sides)
        return group("or", group("<", *sides), group(">", *sides))

    def compound(self, term: Term, wanted: bool) -> str:
        head = "and" if (term.operator == "and") == wanted else "or"
        parts = [self.condition(each, wanted) for each in term.args]
        if head == "or" or not self.counters.is_classical:
            return group(head, *parts)
        if sum("(or " in each for each in parts) > 1:
            parts = list(map(self.without_or, term.args, parts))
        if len(parts) > _MAX_REPEATED_PARTS and not t.free_variables(term):
            return self.named(term, group(head, *parts))
        return group(head, *parts)

    def without_or(self, value: Value, text: str) -> str:
        """Fast Downward multiplies disjunctions out, unless each is a derived predicate."""
        return self.named(value, text) if "(or " in text else text

    def test_of_a_count(self, test: Value) -> str:
        """To Fast Downward, that a robot is not here is a disjunction of all other places."""
        if isinstance(test, Term) and test.operator == "not":
            (atom,) = test.args
            if isinstance(atom, Term) and atom.table and atom.table.role == "fact":
                return group("not", self.named(atom, self.condition(atom)))
        return self.without_or(test, self.condition(test))

    def named(self, value: Value, text: str) -> str:
        """As a derived predicate, unless it is inside a quantifier."""
        variables, reads = self.counters.inputs(value)
        if any(each.name.startswith(QUANTIFIED) for each in variables):
            return text
        counts = [self.given[read] for read in reads if read in self.given]
        return self.vocabulary.derived(f"{self.subject}-part", variables + counts, text)

    def literal(self, term: Term) -> str | None:
        if term.table:
            return self.vocabulary.text(term.table, term.args)
        if term.operator != "==":
            return None
        entry, other = sorted(term.args, key=lambda each: not isinstance(each, Term))
        if not isinstance(entry, Term):
            return group("=", *(self.vocabulary.word(each, True) for each in term.args))
        if (
            entry.table
            and self.counters.is_listed(entry.table)
            and isinstance(other, str | Fraction)
        ):
            return self.vocabulary.text(entry.table, (*entry.args, other))
        return None

    def expression(self, value: Value) -> str:
        if isinstance(value, Fraction):
            return numeral(value)
        assert isinstance(value, Term)
        if value.table:
            return self.vocabulary.text(value.table, value.args)
        if value.operator in ("//", "%"):
            raise Unsupported("PDDL has no // or %")
        return group(value.operator, *map(self.expression, value.args))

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
        variables, reads, counts = self.columns(*values)
        listed = ((*row.objects, *row.counts) for row in rows)
        table = self.look_up(wish, variables + counts, listed)
        free = self.not_given(reads, counts)
        body = junction("and", [*self.present_counts([*free], [*free.values()]), table])
        if not free:
            return body
        body = group("exists", declared([*free.values()]), body)
        if not self.counters.is_classical:
            return body
        # In a precondition, Fast Downward would ground the action once for every count.
        known = [each for each in variables + counts if each not in free.values()]
        return self.vocabulary.derived(f"{self.subject}-{wish}-now", known, body)

    def tabulated(self, condition: Value) -> str:
        rows = list(self.counters.rows(condition))
        return self.for_some_row(
            "allows", [condition], [r for r in rows if r.results[0]]
        )

    def effect(
        self, change: Change, *, may_add: bool, is_bounded: bool
    ) -> tuple[str, str | None]:
        """The effect, and for a counter that could pass its bound, what the action needs.

        `may_add` is False if another effect could be on the same entry.
        """
        entry, value = change.entry, change.value
        assert entry.table
        tests = [] if change.when is True else [self.condition(change.when)]
        if self.counters.is_listed(entry.table):
            if entry.table in self.counters.closed:
                parts = t.conjuncts(change.when) if tests else ()
                tests = list(map(self.test_of_a_count, parts))
            return self.counter_effect(change, tests, is_bounded)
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
            text = group(how, text, self.expression(value.args[1]))
        else:
            text = group("assign", text, self.expression(value))
        return group("when", *tests, text) if tests else text, None

    def counter_effect(
        self, change: Change, tests: list[str], is_bounded: bool
    ) -> tuple[str, str | None]:
        entry, counters, values = (
            change.entry,
            self.counters,
            (change.entry, change.value),
        )
        assert entry.table
        if not counters.can_tabulate(change.value):
            raise Unsupported("it works out a label from a number")
        variables, reads, counts = self.columns(*values)
        rows = list(counters.rows(*values))
        in_bounds = [
            row
            for row in rows
            if row.results[1]
            in counters.values_of(
                counters.entry_of(entry, dict(zip(variables, row.objects)))
            )
        ]
        if entry in self.given:
            table, was, swap = self.move_by_table(change, in_bounds)
            return swap, group("and", was, table)
        needed = None
        if is_bounded and len(in_bounds) < len(rows):
            unless = [self.condition(change.when, False)] if tests else []
            needed = junction(
                "or", [*unless, self.for_some_row("in-bounds", values, in_bounds)]
            )
        moves = [row for row in in_bounds if row.results[0] != row.results[1]]
        free = self.not_given(reads, counts)
        is_alike = not t.free_variables(t.substitute(change.value, {entry: t.ZERO}))
        if entry.table in counters.closed and is_alike:
            alike = dict.fromkeys(Row((), row.counts, row.results) for row in moves)
            return group("and", *(self.one_move(change, tests, r) for r in alike)), None
        if len(moves) <= _MAX_LISTED_MOVES and len(free) == len(reads):
            return (
                group("and", *(self.one_move(change, tests, row) for row in moves)),
                needed,
            )
        table, _, swap = self.move_by_table(change, moves)
        when = group("and", *tests, *self.present_counts(reads, counts), table)
        quantified = declared([*free.values(), self.new_count(entry)])
        return group("forall", quantified, group("when", when, swap)), needed

    def one_move(self, change: Change, tests: list[str], row: Row) -> str:
        variables, reads = self.counters.inputs(change.entry, change.value)
        objects = [
            self.condition(t.equal(*pair)) for pair in zip(variables, row.objects)
        ]
        when = junction(
            "and", [*tests, *objects, *self.present_counts(reads, row.counts)]
        )
        was, becomes = self.present_counts([change.entry] * 2, row.results)
        return group("when", when, group("and", group("not", was), becomes))

    def move_by_table(
        self, change: Change, rows: Sequence[Row]
    ) -> tuple[str, str, str]:
        """The atom of a table of moves, that of the old count, and the effect."""
        variables, _, counts = self.columns(change.entry, change.value)
        new = self.new_count(change.entry)
        moves = ((*row.objects, *row.counts, row.results[1]) for row in rows)
        table = self.look_up("next", [*variables, *counts, new], moves)
        was, becomes = self.present_counts([change.entry] * 2, [counts[0], new])
        return table, was, group("and", group("not", was), becomes)

    def new_count(self, entry: Term) -> Variable:
        old = self.given.get(entry)
        return self.count_of(
            entry,
            old.name.replace("old", "new") if old else f"{self.vocabulary.stem}-new",
        )


def declared(variables: Sequence[Variable]) -> str:
    return group(*(f"{each.name} - {type_text(each.kinds)}" for each in variables))
