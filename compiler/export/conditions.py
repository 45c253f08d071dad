"""Terms as PDDL conditions.

PDDL has no `if` inside an expression, so each becomes a case of the formula around it.
"""

from __future__ import annotations

from collections.abc import Sequence
from fractions import Fraction

from plancompile.pddl.printing import group
from plancompile.symbolic import terms as t
from plancompile.symbolic.terms import Table, Term, Unsupported, Value, Variable

from .lookups import Lookups, declared
from .vocabulary import numeral

_MAX_CHARACTERS = 100_000
_MAX_REPEATED_PARTS = 8  # Of a conjunction that every ground step would have.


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


def assuming(value: Value, test: Value, holds: bool) -> Value:
    """What a term comes to if a test goes one way. An entry has only one value."""
    known: dict[Value, Value] = {test: holds}
    if holds and isinstance(test, Term) and test.operator == "==":
        entry, other = test.args
        if t.is_a(entry, "read") and isinstance(other, str):
            known[entry] = other
    return t.substitute(value, known)


class Conditions:
    def __init__(self, lookups: Lookups) -> None:
        self.lookups = lookups
        self.vocabulary, self.counters = lookups.vocabulary, lookups.counters
        self.written: dict[tuple[Value, bool], str] = {}
        self.literals: dict[tuple[Term, bool], str] = {}

    def start_action(self, as_parameters: Sequence[Term]) -> None:
        if self.lookups.given or as_parameters:
            self.written.clear()
            self.literals.clear()
        self.lookups.take_as_parameters(as_parameters)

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
            yes, no = (assuming(term, test, each) for each in (True, False))
            return self.condition(t.choice(test, yes, no), wanted)
        if not is_compound:
            needs_a_table |= self.counters.is_classical
        elif len(self.counters.inputs(term)[1]) > 1:
            needs_a_table = False  # It would have a row for every mix of their values.
        if needs_a_table and self.counters.can_tabulate(term):
            return self.lookups.tabulated(term if wanted else t.negation(term))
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
        if head == "or" or not self.counters.is_classical:
            return group(head, *(self.condition(each, wanted) for each in term.args))
        tests = [each if wanted else t.negation(each) for each in term.args]
        if sum(map(self.has_alternatives, tests)) > 1:
            parts = [
                (
                    self.literal_for(each)
                    if self.has_alternatives(each)
                    else self.condition(each)
                )
                for each in tests
            ]
        else:
            parts = list(map(self.condition, tests))
        if len(parts) > _MAX_REPEATED_PARTS and not t.free_variables(term):
            return self.lookups.named(group(head, *parts), term)
        return group(head, *parts)

    def has_alternatives(self, test: Value, wanted: bool = True) -> bool:
        """Fast Downward multiplies these out, if a conjunction has several.

        To it, that a robot is not here is a disjunction of all the other places.
        """
        if not isinstance(test, Term):
            return False
        if test.operator == "not":
            return self.has_alternatives(test.args[0], not wanted)
        if test.operator == ("and" if wanted else "or"):
            return any(self.has_alternatives(each, wanted) for each in test.args)
        if test.table:
            return not wanted and self.may_be_grouped(test.table)
        return test.operator in ("and", "or") or any(
            t.is_a(each, "if") for each in t.parts_of(test)
        )

    def may_be_grouped(self, table: Table) -> bool:
        return table.role == "fact" and table not in self.counters.tables.static

    def literal_for(self, test: Value, wanted: bool = True) -> str:
        """One with no alternatives. A table is never negated, which would take far too long."""
        if not isinstance(test, Term):
            return self.condition(test, wanted)
        if test.operator == "not":
            return self.literal_for(test.args[0], not wanted)
        if test.table and self.may_be_grouped(test.table):
            atom = self.vocabulary.copy(test.table, test.args)
            return atom if wanted else group("not", atom)
        if (test, wanted) not in self.literals:
            if test.operator in ("and", "or"):
                head = "and" if (test.operator == "and") == wanted else "or"
                text = group(head, *(self.literal_for(x, wanted) for x in test.args))
            else:
                text = self.condition(test, wanted)
            is_a_literal = text.removeprefix("(not ").count("(") == 1
            self.literals[test, wanted] = (
                text if is_a_literal else self.lookups.named(text, test)
            )
        return self.literals[test, wanted]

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
