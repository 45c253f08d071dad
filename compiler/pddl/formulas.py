"""Reading typed lists, formulas and numeric expressions against a vocabulary."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from fractions import Fraction
from itertools import count

from plancompile.source import Position
from plancompile.templates.runtime.readers import slips
from plancompile.templates.runtime.readers.constraints import _MODALITIES as MODALITIES
from plancompile.templates.runtime.text.errors import _unknown
from plancompile.templates.runtime.text.long_numbers import _why_not_a_number
from plancompile.templates.runtime.text.numbers import _numeral

from . import model as m
from .printing import type_text
from .sexpr import Group, Node, Word, as_group, as_word, is_word

Scope = Mapping[str, m.Variable]
CONNECTIVES = ("and", "or", "not", "imply", "exists", "forall", "when", "preference")
COMPARISONS = ("<", "<=", "=", ">=", ">")


def read_number(node: Node) -> Fraction | None:
    value = _numeral(node.text) if isinstance(node, Word) else None
    return None if value is None else Fraction(value)


def words_of(nodes: Iterable[Node]) -> list[str | None]:
    return [node.text if isinstance(node, Word) else None for node in nodes]


def without_commas(nodes: Iterable[Node]) -> list[Node]:
    found: list[Node] = []
    for node in nodes:
        if isinstance(node, Word):
            found += [
                Word(text, node.at) for text in node.text.replace(",", " ").split()
            ]
        else:
            found.append(node)
    return found


def typed_list(nodes: Iterable[Node]) -> list[tuple[Node, tuple[Word, ...]]]:
    """Pair each item of `a b - t` with the words of its type, if it has one."""
    pairs: list[tuple[Node, tuple[Word, ...]]] = []
    waiting: list[Node] = []
    for node in (rest := iter(nodes)):
        if not isinstance(node, Word) or node.text[0] != "-":
            waiting.append(node)
            continue
        kind = Word(node.text[1:], node.at) if node.text[1:] else next(rest, None)
        if kind is None:
            raise node.at.error("expected a type after '-'")
        if isinstance(kind, Group) and (kind.head != "either" or not kind.rest):
            raise kind.at.error("expected a type, or (either TYPE ...)")
        words = kind.rest if isinstance(kind, Group) else (kind,)
        pairs += [
            (item, tuple(as_word(w, "a type") for w in words)) for item in waiting
        ]
        waiting = []
    return pairs + [(item, ()) for item in waiting]


@dataclass
class Lookups:
    """Variables that stand for the values of object fluents, and what binds them."""

    variables: list[m.Variable] = field(default_factory=list)
    tests: list[m.Formula] = field(default_factory=list)


@dataclass
class FormulaReader:
    types: m.Types
    constants: dict[str, m.Constant] = field(default_factory=dict)
    predicates: dict[str, m.Signature] = field(default_factory=dict)
    functions: dict[str, m.Signature] = field(default_factory=dict)
    # The special values that may be named where the reader now is.
    specials: tuple[str, ...] = ()
    # Where each requirement is first needed.
    needs: dict[str, Position] = field(default_factory=dict)
    # The arguments that are only sometimes of the type that their place asks for.
    loose: list[tuple[m.Signature, int, m.Term]] = field(default_factory=list)
    uses_maths: bool = False
    reads_total_time: Position | None = None
    object_fluents: set[str] = field(default_factory=set)
    # In the present action, each variable that is such a fluent's value, and its atom.
    looked_up: dict[m.Variable, m.Atom] = field(default_factory=dict)
    unset: set[m.Variable] = field(default_factory=set)  # Those made undefined.
    lookups: Lookups | None = None  # Those of the literal or change in hand.

    def type(self, words: tuple[Word, ...]) -> m.Type:
        for word in words:
            if word.text not in self.types.parents:
                raise word.at.unknown("type", word.text, self.types.parents)
            self.needs.setdefault(":typing", word.at)
        return tuple(dict.fromkeys(word.text for word in words)) or m.OBJECT

    def declare_objects(self, nodes: Iterable[Node], in_problem: bool = False) -> None:
        """In a problem, an object that is declared with two types has them both."""
        for node, words in typed_list(without_commas(nodes)):
            name, kind = as_word(node, "an object's name").text, self.type(words)
            if cause := slips._why_not_an_object(name):
                raise node.at.error(cause)
            if kind[1:]:
                raise node.at.unsupported("an object of an either type")
            old = self.constants.get(name)
            if old and in_problem:
                self.constants[name] = m.Constant(name, old.type + kind, at=node.at)
            elif old is None or self.types.within(kind, old.type):
                self.constants[name] = m.Constant(name, kind, at=node.at)
            elif not self.types.within(old.type, kind):
                raise node.at.unsupported("a constant with two unrelated types")

    def variables(
        self, nodes: Iterable[Node], scope: Scope, may_repeat: bool = False
    ) -> tuple[tuple[m.Variable, ...], Scope]:
        """New variables, and the scope with them. One that hides another is renamed."""
        found: list[m.Variable] = []
        own: dict[str, m.Variable] = {}
        taken = {variable.name for variable in scope.values()}
        hidden = {}
        for node, words in typed_list(nodes):
            name = written = as_word(node, "a variable").text
            if name[0] != "?":
                is_name = any(map(str.isalnum, name))
                raise node.at.error(
                    f"expected a variable, like ?{name if is_name else 'x - TYPE'}"
                )
            if name in own and not may_repeat:
                raise node.at.error(f"the variable {name} is declared twice")
            while name in taken:
                name += "-inner"
            taken.add(name)
            if written in scope:
                hidden[f"hidden {scope[written].name}"] = scope[written]
            own[written] = m.Variable(name, self.type(words), node.at.start, at=node.at)
            found.append(own[written])
        return tuple(found), {**scope, **hidden, **own}

    def quantified(
        self, node: Group, scope: Scope
    ) -> tuple[tuple[m.Variable, ...], Scope, Node]:
        declared, body = node.arguments(2)
        return *self.variables(as_group(declared, "variables").items, scope), body

    @contextmanager
    def looking_up(self) -> Iterator[Lookups]:
        outer, self.lookups = self.lookups, Lookups()
        yield self.lookups
        self.lookups = outer

    def is_object_fluent(self, node: Node) -> bool:
        if isinstance(node, Group):
            return node.head in self.object_fluents
        return node.text in self.object_fluents and node.text not in self.constants

    def value_of(self, node: Node, scope: Scope) -> m.Atom:
        """The atom of an object fluent, with a new variable for its value."""
        node = Group((node,), node.at) if isinstance(node, Word) else node
        signature = self.predicates[node.head]
        args = self.arguments(node, signature, scope, leaving=1)
        taken = {each.name for each in (*scope.values(), *self.looked_up)}
        names = (f"?{node.head}-{n}" if n > 1 else f"?{node.head}" for n in count(1))
        name = next(each for each in names if each not in taken)
        value = m.Variable(
            name, signature.parameters[-1].type, node.at.start, at=node.at
        )
        self.looked_up[value] = m.Atom(node.head, (*args, value), at=node.at)
        return self.looked_up[value]

    def with_value(self, atom: m.Atom, value: m.Term) -> m.Atom:
        self.fit(self.predicates[atom.predicate], len(atom.args) - 1, value)
        return replace(atom, args=(*atom.args[:-1], value))

    def term(self, node: Node, scope: Scope) -> m.Term:
        if self.is_object_fluent(node):
            if self.lookups is None:
                raise node.at.unsupported("an object fluent in a rate or a metric")
            atom = self.value_of(node, scope)
            value = atom.args[-1]
            assert isinstance(value, m.Variable)
            self.lookups.variables.append(value)
            self.lookups.tests.append(atom)
            return value
        if isinstance(node, Group):
            raise node.at.error("expected an object, or a function whose value is one")
        if node.text in scope:
            found = scope[node.text]
            return m.Variable(found.name, found.type, found.serial, at=node.at)
        if node.text in self.constants:
            return m.Constant(node.text, self.constants[node.text].type, at=node.at)
        if node.text[0] == "?":
            raise node.at.unknown("variable", node.text, scope)
        if f"?{node.text}" in scope:
            raise node.at.error(
                f"'{node.text}' lacks its question mark: write ?{node.text}"
            )
        cause = _unknown("object or constant", node.text, self.constants)
        raise node.at.error(f"{cause} (a domain declares its objects under :constants)")

    def arguments(
        self, node: Group, signature: m.Signature, scope: Scope, leaving: int = 0
    ) -> tuple[m.Term, ...]:
        name, wanted_count = signature.name, len(signature.parameters) - leaving
        if len(node.rest) != wanted_count:
            cause = slips._why_not_these_arguments(
                name, words_of(node.rest), wanted_count
            )
            raise node.at.error(f"'{name}' {cause}")
        terms = tuple(self.term(each, scope) for each in node.rest)
        for index, term in enumerate(terms):
            self.fit(signature, index, term)
        return terms

    def fit(self, signature: m.Signature, index: int, term: m.Term) -> None:
        wanted = signature.parameters[index].type
        if self.types.within(term.type, wanted):
            return
        if not self.types.overlap(term.type, wanted):
            raise term.at.error(
                f"{term.name} is of type {type_text(term.type)}, but"
                f" '{signature.name}' needs {type_text(wanted)} here"
            )
        self.loose.append((signature, index, term))

    def atom(
        self, node: Node, scope: Scope, place: str = slips._IN_A_CONDITION
    ) -> m.Atom:
        node = as_group(node, "an atom")
        if cause := slips._misplaced_time(words_of(node.items)):
            raise node.at.error(cause)
        if node.head in self.object_fluents:
            raise node.at.error(f"'{node.head}' is a function: use = or assign")
        if node.head not in self.predicates:
            if node.head in MODALITIES:
                raise node.at.unsupported(f"'{node.head}' inside a formula")
            if node.head == "preference":
                raise node.at.unsupported(
                    "a preference anywhere but under and or forall"
                )
            where = node.items[0].at if node.items else node.at
            tables = self.predicates, self.functions, self.types.parents
            raise where.error(slips._why_not_a_predicate(node.head, place, *tables))
        args = self.arguments(node, self.predicates[node.head], scope)
        return m.Atom(node.head, args, at=node.at)

    def fluent(self, node: Node, scope: Scope) -> m.Fluent:
        node = Group((node,), node.at) if isinstance(node, Word) else node
        if node.head in self.object_fluents:
            raise node.at.error(slips._why_no_number(node.head))
        if node.head not in self.functions:
            raise node.at.error(
                slips._why_not_a_function(node.head, self.predicates, self.functions)
            )
        args = self.arguments(node, self.functions[node.head], scope)
        return m.Fluent(node.head, args, at=node.at)

    def expression(self, node: Node, scope: Scope) -> m.Expression:
        if (value := read_number(node)) is not None:
            return m.Literal(value, at=node.at)
        group = Group((node,), node.at) if isinstance(node, Word) else node
        head, size = group.head, len(group.rest)
        if head == "#t":
            raise node.at.error(
                "#t belongs in an effect of a process, or in one of a durative action"
                " that has no (at start ...) or (at end ...)"
            )
        if head in m.MATHS and head not in self.functions:
            self.uses_maths = True
            given = group.arguments(m.MATHS[head])
            values = tuple(self.expression(part, scope) for part in given)
            return m.Arithmetic(head, values, at=node.at)
        if head in self.specials and head not in self.functions:
            names = group.arguments(int(head == "is-violated"))
            return m.Special(
                head, *(as_word(n, "a name").text for n in names), at=node.at
            )
        if head not in ("+", "-", "*", "/"):
            if head == "total-time":
                self.reads_total_time = node.at
            return self.fluent(node, scope)
        if not (size >= 2 if head in "+*" else 1 + (head == "/") <= size <= 2):
            raise node.at.error(f"'{head}' cannot take {size} arguments")
        operands = tuple(self.expression(part, scope) for part in group.rest)
        return m.Arithmetic(head, operands, at=node.at)

    def is_term(self, node: Node) -> bool:
        if not isinstance(node, Word) or node.text in self.specials:
            return False
        return node.text[0] == "?" or node.text in self.constants

    def formula(self, node: Node, scope: Scope, wanted: bool = True) -> m.Formula:
        """`wanted` is False under an odd number of negations."""
        node = as_group(node, "a condition")
        head, at = node.head, node.at
        if head in ("and", "or"):
            if head == "or":
                self.needs.setdefault(":disjunctive-preconditions", at)
            parts = tuple(self.formula(part, scope, wanted) for part in node.rest)
            return (m.And if head == "and" else m.Or)(parts, at=at)
        if head == "not":
            body = self.formula(node.arguments(1)[0], scope, not wanted)
            if isinstance(body, m.Atom):
                self.needs.setdefault(":negative-preconditions", at)
            return m.Not(body, at=at)
        if head == "imply":
            self.needs.setdefault(":disjunctive-preconditions", at)
            premise, conclusion = node.arguments(2)
            given = self.formula(premise, scope, not wanted)
            return m.Imply(given, self.formula(conclusion, scope, wanted), at=at)
        if head in ("exists", "forall"):
            which = "existential" if head == "exists" else "universal"
            self.needs.setdefault(f":{which}-preconditions", at)
            variables, inner, part = self.quantified(node, scope)
            kind = m.Exists if head == "exists" else m.Forall
            return kind(variables, self.formula(part, inner, wanted), at=at)
        return self.literal(node, scope, wanted)

    def literal(self, node: Group, scope: Scope, wanted: bool) -> m.Formula:
        """If it names an object fluent that has no value, it never goes the way wanted."""
        with self.looking_up() as lookups:
            if node.head == "=" and any(map(self.is_object_fluent, node.arguments(2))):
                literal = self.object_equality(node, scope, wanted)
            elif node.head in COMPARISONS:
                literal = self.comparison(node, scope)
            else:
                literal = self.atom(node, scope)
        variables, tests, at = tuple(lookups.variables), tuple(lookups.tests), node.at
        if not variables:
            return literal
        if wanted:
            return m.Exists(variables, m.And((*tests, literal), at=at), at=at)
        return m.Forall(variables, m.Imply(m.And(tests, at=at), literal, at=at), at=at)

    def object_equality(self, node: Group, scope: Scope, wanted: bool) -> m.Formula:
        left, right = sorted(
            node.rest, key=lambda side: not self.is_object_fluent(side)
        )
        if is_word(right, "undefined") and "undefined" not in self.constants:
            atom = self.value_of(left, scope)
            value = atom.args[-1]
            assert isinstance(value, m.Variable)
            return m.Not(m.Exists((value,), atom, at=node.at), at=node.at)
        other = self.term(right, scope)
        name = left.head if isinstance(left, Group) else left.text
        if wanted and self.types.within(
            other.type, self.predicates[name].parameters[-1].type
        ):
            return self.with_value(self.value_of(left, scope), other)
        return m.Equal(self.term(left, scope), other, at=node.at)

    def comparison(self, node: Group, scope: Scope) -> m.Formula:
        left, right = node.arguments(2)
        terms = [self.is_term(side) for side in (left, right)]
        numeric = [
            isinstance(side, Group)
            or read_number(side) is not None
            or side.text in self.functions
            for side in (left, right)
        ]
        if node.head == "=" and (all(terms) or (any(terms) and not any(numeric))):
            self.needs.setdefault(":equality", node.at)
            return m.Equal(self.term(left, scope), self.term(right, scope), at=node.at)
        if node.head == "=" and any(terms) and not all(numeric):
            raise node.at.error("an object cannot be compared with a number")
        sides = self.expression(left, scope), self.expression(right, scope)
        self.needs.setdefault(":numeric-fluents", node.at)
        return m.Compare(node.head, *sides, at=node.at)

    def preference(self, node: Group) -> tuple[str, Node]:
        self.needs.setdefault(":preferences", node.at)
        if len(node.rest) == 1:
            return m.UNNAMED, node.rest[0]
        name, body = node.arguments(2)
        return as_word(name, "the preference's name").text, body

    def constraint(self, node: Node, scope: Scope, soft: bool = False) -> m.Constraint:
        node = as_group(node, "a constraint")
        head, rest, at = node.head, node.rest, node.at
        if head == "and":
            return m.ConstraintGroup(
                tuple(self.constraint(p, scope, soft) for p in rest), at=at
            )
        if head == "forall":
            variables, inner, body = self.quantified(node, scope)
            return m.ConstraintGroup(
                (self.constraint(body, inner, soft),), variables, at=at
            )
        if head == "preference" and not soft:
            name, body = self.preference(node)
            return m.ConstraintGroup(
                (self.constraint(body, scope, True),), (), name, at=at
            )
        if head == "at" and rest and is_word(rest[0], "end"):
            head, rest = "at end", rest[1:]
        if head not in MODALITIES:
            raise at.error(f"expected one of: {', '.join(MODALITIES)}")
        numbers, formulas = MODALITIES[head]
        times = [time for n in rest[:numbers] if (time := read_number(n)) is not None]
        if len(rest) != numbers + formulas or len(times) != numbers:
            usage = f"expected ({head}{' TIME' * numbers}{' FORMULA' * formulas})"
            raise at.error(_why_not_a_number(str(words_of(rest)), usage))
        parts = tuple(self.formula(part, scope) for part in rest[numbers:])
        return m.Modal(head, tuple(times), parts, at=at)

    def split_preferences(
        self, node: Node, scope: Scope, around: Sequence[m.Variable] = ()
    ) -> tuple[m.Conjunction, list[m.Preference]]:
        """A goal or precondition as its hard conjuncts and its preferences."""
        node = as_group(node, "a condition")
        if node.head == "preference":
            name, body = self.preference(node)
            guard = m.Guard(m.conjuncts(self.formula(body, scope)))
            return (), [m.Preference(name, tuple(around), guard, at=node.at)]
        if node.head == "and":
            parts = [self.split_preferences(part, scope, around) for part in node.rest]
            hard = tuple(formula for part, _ in parts for formula in part)
            return hard, [preference for _, part in parts for preference in part]
        if node.head == "forall":
            self.needs.setdefault(":universal-preconditions", node.at)
            variables, inner, body = self.quantified(node, scope)
            hard, soft = self.split_preferences(body, inner, [*around, *variables])
            return for_all(variables, hard, node.at), soft
        return (self.formula(node, scope),), []


def for_all(
    variables: tuple[m.Variable, ...], body: m.Conjunction, at: Position
) -> m.Conjunction:
    if not body:
        return ()
    return (m.Forall(variables, m.And(body, at=at) if body[1:] else body[0], at=at),)
