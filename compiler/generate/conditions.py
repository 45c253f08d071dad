"""PDDL formulas as Python expressions. A quantifier becomes a join over true facts."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import reduce
from itertools import takewhile

from plancompile.analyse.phases import HELD
from plancompile.exhaustive import never
from plancompile.pddl import model as m

from .code import (
    COMPARISON,
    NOT,
    OPPOSITE,
    OR,
    Code,
    as_key,
    as_tuple,
    binary,
    junction,
    minus,
    subscript,
)
from .names import quote, snake
from .symbols import Symbols

# The runtime's names for those of ENHSP's functions that it calls otherwise.
_SPELLED_OUT = {"^": "power", "abs": "absolute"}
_LONGEST_CHAIN = 200


@dataclass(frozen=True)
class Source:
    """A `for` clause."""

    targets: tuple[str, ...]
    iterable: str
    checks: tuple[str, ...] = ()

    def __str__(self) -> str:
        return " if ".join(
            [f"for {', '.join(self.targets) or '_'} in {self.iterable}", *self.checks]
        )


Clause = Source | m.Formula


def variables_in(*nodes: m.Formula | m.Expression) -> set[m.Variable]:
    return {term for term in m.terms_in(*nodes) if isinstance(term, m.Variable)}


def _chained(operator: str, operands: list[Code]) -> Code:
    """A very long sum or product is bracketed in halves, or Python could not compile it."""
    if len(operands) > _LONGEST_CHAIN:
        half = len(operands) // 2
        parts = _chained(operator, operands[:half]), _chained(operator, operands[half:])
        operands = [Code(f"({part})") for part in parts]
    return reduce(lambda a, b: binary(operator, a, b), operands)


def _is_rational(node: m.Arithmetic) -> bool:
    """Whether one of ENHSP's functions gives a fraction for each fraction."""
    last = node.operands[-1]
    is_whole = isinstance(last, m.Literal) and last.value.denominator == 1
    return node.operator == "abs" or (node.operator == "^" and is_whole)


class Conditions:
    """Writes the expressions of one function."""

    def __init__(self, symbols: Symbols) -> None:
        self.symbols, self.types = symbols, symbols.domain.types
        self.namer = symbols.local_names()
        self.names: dict[m.Variable, str] = {}
        # Derived predicates that this function is computing, and their local sets.
        self.computing: dict[str, str] = {}

    def term(self, term: m.Term) -> str:
        if isinstance(term, m.Constant):
            return self.symbols.constants.get(term.name) or quote(term.name)
        if term not in self.names:
            self.names[term] = self.namer.claim(snake(term.name))
        return self.names[term]

    def terms(self, terms: Iterable[m.Term]) -> list[str]:
        return [self.term(term) for term in terms]

    def key(self, atom: m.Atom) -> str:
        return (as_tuple if atom.predicate == HELD else as_key)(self.terms(atom.args))

    def table(self, predicate: str) -> str:
        if predicate == HELD:
            return "world._books.held"
        return self.computing.get(predicate) or self.symbols.facts(predicate)

    def fluent(self, fluent: m.Fluent) -> str:
        table = f"world.{self.symbols.functions[fluent.function]}"
        return subscript(table, self.terms(fluent.args))

    def value(self, node: m.Expression) -> Code:
        match node:
            case m.Literal():
                return self.symbols.number(node.value)
            case m.Fluent():
                return Code(self.fluent(node))
            case m.Special():
                return Code("world._books.duration")
            case m.Arithmetic():
                operands = [self.value(operand) for operand in node.operands]
                if node.operator in m.MATHS:
                    if self.symbols.domain.is_continuous and not _is_rational(node):
                        operands[0] = Code(f"world._tables.real({operands[0]})")
                    name = _SPELLED_OUT.get(node.operator, node.operator)
                    return Code(f"_{name}({', '.join(map(str, operands))})")
                if node.operator == "/":
                    return Code(f"_divide({operands[0]}, {operands[1]})")
                if len(operands) == 1:
                    return minus(operands[0])
                return _chained(node.operator, operands)
            case _:
                never(node)

    def equality(self, left: m.Term, right: m.Term) -> bool | None:
        """Whether two terms are equal, if that is the same in every problem."""
        if left == right:
            return True
        if isinstance(left, m.Constant) and isinstance(right, m.Constant):
            return False
        if self.types.overlap(left.type, right.type):
            return None
        # A problem can declare one object with two types, so the checker makes sure.
        self.symbols.disjoint |= {(a, b) for a in left.type for b in right.type}
        return False

    def test(self, node: m.Formula, wanted: bool = True) -> Code:
        """Code that is true when the formula's value is the one wanted."""
        match node:
            case m.Atom():
                operator = "in" if wanted else "not in"
                return Code(
                    f"{self.key(node)} {operator} {self.table(node.predicate)}",
                    COMPARISON,
                )
            case m.Equal():
                if (known := self.equality(node.left, node.right)) is not None:
                    return Code(str(known == wanted))
                left, right = self.terms((node.left, node.right))
                return Code(f"{left} {'==' if wanted else '!='} {right}", COMPARISON)
            case m.Compare():
                operator = "==" if node.operator == "=" else node.operator
                operator = operator if wanted else OPPOSITE[operator]
                return Code(
                    f"{self.value(node.left)} {operator} {self.value(node.right)}",
                    COMPARISON,
                )
            case m.Not():
                return self.test(node.body, not wanted)
            case m.And() | m.Or():
                operator = "and" if isinstance(node, m.And) == wanted else "or"
                return junction(
                    operator, [self.test(part, wanted) for part in node.parts]
                )
            case m.Imply():
                parts = self.test(node.premise, not wanted), self.test(
                    node.conclusion, wanted
                )
                return junction("or" if wanted else "and", parts)
            case m.Exists():
                return self.some(node.variables, m.conjuncts(node.body), wanted)
            case m.Forall():
                return self.some(node.variables, m.denial(node.body), not wanted)
            case _:
                never(node)

    def some(
        self, variables: Sequence[m.Variable], parts: m.Conjunction, wanted: bool = True
    ) -> Code:
        """Whether some binding satisfies all the parts, or if not wanted, none does."""
        while len(parts) == 1 and isinstance(inner := parts[0], m.Exists):
            variables, parts = (*variables, *inner.variables), m.conjuncts(inner.body)
        if not variables:
            tests = [self.test(part, wanted) for part in parts]
            return junction("and" if wanted else "or", tests)
        *clauses, last = self.join(variables, parts)
        if isinstance(last, Source):
            found = f"any(True {self.clauses([*clauses, last])})"
            return Code(found) if wanted else Code(f"not {found}", NOT)
        return Code(
            f"{'any' if wanted else 'all'}({self.test(last, wanted)} {self.clauses(clauses)})"
        )

    def clauses(self, clauses: Iterable[Clause]) -> str:
        return " ".join(
            str(c) if isinstance(c, Source) else f"if {self.test(c).within(OR)}"
            for c in clauses
        )

    def may_be_undefined(self, parts: Iterable[m.Formula]) -> bool:
        strata = self.symbols.strata
        return any(
            isinstance(node, m.Compare)
            or (
                isinstance(node, m.Atom)
                and node.predicate in strata
                and strata[node.predicate].compares
            )
            for node in m.walk(*parts)
        )

    def every(self, variable: m.Variable) -> Source:
        return Source(
            (self.term(variable),), f"world.{self.symbols.collection(variable.type)}"
        )

    def join(
        self,
        variables: Sequence[m.Variable],
        parts: Sequence[m.Formula],
        seed: tuple[m.Atom, str] | None = None,
    ) -> list[Clause]:
        """Clauses that give each binding which satisfies all the parts.

        With a seed, they start from that atom and the given set of its facts.
        """
        if self.may_be_undefined(parts):
            return self.in_order(variables, parts)
        unbound, waiting = list(variables), list(parts)
        clauses = self.match(*seed, unbound, scanning=True) if seed else []
        while True:
            ready = [part for part in waiting if variables_in(part).isdisjoint(unbound)]
            if clauses:
                clauses += ready
                waiting = [part for part in waiting if part not in ready]
            if not unbound:
                return clauses
            clauses += self.bind_more(unbound, waiting)

    def in_order(
        self, variables: Sequence[m.Variable], parts: Sequence[m.Formula]
    ) -> list[Clause]:
        """Each object in turn, except that an object fluent's one value is looked up."""
        unbound, waiting = list(variables), list(parts)
        safe = list(takewhile(lambda part: not self.may_be_undefined([part]), parts))
        clauses: list[Clause] = []
        for variable in variables:
            lookups = (
                part
                for part in safe
                if isinstance(part, m.Atom)
                and part.predicate in self.symbols.domain.object_fluents
                and part.args[-1] == variable
                and not any(arg in unbound for arg in part.args[:-1])
            )
            if atom := next(lookups, None):
                waiting.remove(atom)
                clauses += self.match(atom, self.table(atom.predicate), unbound, False)
            else:
                unbound.remove(variable)
                clauses.append(self.every(variable))
        return [*clauses, *waiting]

    def bind_more(
        self, unbound: list[m.Variable], waiting: list[m.Formula]
    ) -> list[Clause]:
        """Bind at least one variable, by the cheapest means, and use up its formula."""
        for part in waiting:
            sides = (
                [(part.left, part.right), (part.right, part.left)]
                if isinstance(part, m.Equal)
                else []
            )
            for free, known in sides:
                if (
                    isinstance(free, m.Variable)
                    and free in unbound
                    and known not in unbound
                    and free.type == known.type
                ):
                    waiting.remove(part)
                    unbound.remove(free)
                    return [Source((self.term(free),), f"[{self.term(known)}]")]
        atoms = [
            part
            for part in waiting
            if isinstance(part, m.Atom)
            and part.predicate != HELD
            and any(a in unbound for a in part.args)
        ]

        def merit(atom: m.Atom) -> tuple[bool, bool, int]:
            known = [arg for arg in atom.args if arg not in unbound]
            stored = atom.predicate not in self.symbols.strata
            narrowed = stored and any(isinstance(arg, m.Variable) for arg in known)
            return narrowed, stored or not known, len(known) - len(atom.args)

        if atoms:
            waiting.remove(best := max(atoms, key=merit))
            derived = best.predicate in self.symbols.strata
            return self.match(
                best, self.table(best.predicate), unbound, scanning=derived
            )
        return [self.every(unbound.pop(0))]

    def match(
        self, atom: m.Atom, facts: str, unbound: list[m.Variable], scanning: bool
    ) -> list[Clause]:
        """Bind an atom's free variables from its facts, by an index unless scanning."""
        slots = self.symbols.domain.predicates[atom.predicate].parameters
        known = (
            ()
            if scanning
            else tuple(i for i, a in enumerate(atom.args) if a not in unbound)
        )
        targets, checks, exact = [], [], True
        for index, (arg, slot) in enumerate(zip(atom.args, slots)):
            if index in known:
                targets.append("_")
            elif isinstance(arg, m.Variable) and arg in unbound:
                unbound.remove(arg)
                targets.append(self.term(arg))
                exact = exact and arg.type == slot.type
                if not self.types.within(slot.type, arg.type):
                    checks.append(f"{self.term(arg)} in {self.every(arg).iterable}")
            else:
                targets.append(self.namer.claim(snake(slot.name)))
                checks.append(f"{targets[-1]} == {self.term(arg)}")
        if known:
            key = as_key([self.term(atom.args[index]) for index in known])
            facts = f"world.{self.symbols.index(atom.predicate, known)}.get({key}, ())"
        elif not exact:
            facts = f'cast("set[Any]", {facts})'
        return [Source(tuple(targets), facts, tuple(checks))]
