"""Evaluating typed formulas. Actions are compiled, and do not come through here."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Iterator, Sequence
from collections.abc import KeysView as _KeysView
from functools import reduce
from itertools import takewhile as _takewhile

from ..readers.problems import Problem
from ..text.numbers import Number
from ..values.comparisons import _COMPARISONS
from ..values.declared_world import World
from ..values.formulas import (
    _ARITHMETIC,
    _Arithmetic,
    _Atom,
    _Comparison,
    _Connective,
    _Equal,
    _Expression,
    _FactList,
    _Fluent,
    _Formula,
    _Quantified,
    _Special,
)
from ..values.keys import _Key, _key, _objects_in, _text
from ..values.objects import _Scope, _Variables
from ..values.refusals import _NoValue
from ..values.tables import _Facts, _Index, _indexed, _Indexes

_Join = tuple[_Variables, list[_Formula], _Scope]  # What is left to bind and to test.


def _ground(terms: Sequence[str], scope: _Scope) -> _Key:
    return _key([scope.get(term, term) for term in terms])


def _conjuncts(formula: _Formula) -> list[_Formula]:
    if isinstance(formula, _Connective) and formula.operator == "and":
        return [leaf for part in formula.parts for leaf in _conjuncts(part)]
    return [formula]


def _denial(formula: _Formula) -> list[_Formula]:
    """Conjuncts that hold together just when the formula does not."""
    if isinstance(formula, _Connective):
        if formula.operator == "not":
            return _conjuncts(formula.parts[0])
        if formula.operator == "imply":
            return _conjuncts(formula.parts[0]) + _denial(formula.parts[1])
        if formula.operator == "or":
            return [each for part in formula.parts for each in _denial(part)]
    if isinstance(formula, _Quantified) and formula.operator == "forall":
        body = _Connective("and", tuple(_denial(formula.body)), formula.node)
        return [_Quantified("exists", formula.variables, body, formula.node)]
    return [_Connective("not", (formula,), formula.node)]


def _as_one_quantifier(
    variables: _Variables, parts: list[_Formula]
) -> tuple[_Variables, list[_Formula]]:
    """With any `exists` that is the only part merged in, so that one join covers both."""
    match parts:
        case [_Quantified("exists", more, body)] if set(more).isdisjoint(variables):
            return _as_one_quantifier(variables | more, _conjuncts(body))
    return variables, parts


def _leaves(formula: _Formula) -> Iterator[_Atom | _Equal | _Comparison]:
    if isinstance(formula, _Connective):
        for part in formula.parts:
            yield from _leaves(part)
    elif isinstance(formula, _Quantified):
        yield from _leaves(formula.body)
    else:
        yield formula


def _mentions_any(formula: _Formula, variables: Collection[str]) -> bool:
    """For a formula that compares no numbers."""
    for leaf in _leaves(formula):
        terms = leaf.terms if isinstance(leaf, _Atom) else (leaf.left, leaf.right)
        if any(term in variables for term in terms):
            return True
    return False


def _fitting(
    atom: _Atom, unbound: _Variables, facts: Iterable[_Key]
) -> Iterator[_Scope]:
    """One for each fact that fits. A variable that stands twice has one object."""
    free = [(at, term) for at, term in enumerate(atom.terms) if term in unbound]
    for fact in map(_objects_in, facts):
        scope = {term: fact[at] for at, term in free}
        if len(scope) == len(free) or all(scope[term] == fact[at] for at, term in free):
            yield scope


class _Evaluator:
    """Reads one state. It builds indexes as it goes, so each state needs a new one."""

    def __init__(self, problem: Problem, world: World, total_time: Number = 0) -> None:
        self.domain = problem._domain
        self.objects = problem.objects
        self.world = world
        self.contents = world._tables.contents
        self.total_time = total_time
        self.indexes: _Indexes = {}
        # Whether solutions come in the same order on every run.
        self.is_ordered = False

    def facts(self, name: str) -> set[_Key] | _KeysView[_Key]:
        """Those of a function are the objects for which it has a value."""
        if name in self.contents.facts:
            return self.contents.facts[name]
        if name in self.domain.derived:
            return self.domain.derived[name].function(self.world)
        return self.contents.fluents[name].keys()

    def reaches(self, goal: _Formula | _FactList) -> bool:
        if not isinstance(goal, _FactList):
            return self.holds(goal, {})
        return all(keys <= self.facts(name) for name, keys in goal.facts.items())

    def holds(self, formula: _Formula, scope: _Scope) -> bool:
        match formula:
            case _Atom(predicate, terms):
                return _ground(terms, scope) in self.facts(predicate)
            case _Equal(left, right):
                return scope.get(left, left) == scope.get(right, right)
            case _Comparison(symbol, left, right):
                compare = _COMPARISONS[symbol]
                return compare(self.value(left, scope), self.value(right, scope))
            case _Connective():
                return self.connective_holds(formula, scope)
            case _Quantified("exists", variables, body):
                return self.is_solvable(variables, _conjuncts(body), scope)
        return not self.is_solvable(formula.variables, _denial(formula.body), scope)

    def connective_holds(self, formula: _Connective, scope: _Scope) -> bool:
        parts = formula.parts
        if formula.operator == "and":
            return all(self.holds(part, scope) for part in parts)
        if formula.operator == "or":
            return any(self.holds(part, scope) for part in parts)
        if formula.operator == "not":
            return not self.holds(parts[0], scope)
        return not self.holds(parts[0], scope) or self.holds(parts[1], scope)

    def value(self, expression: _Expression, scope: _Scope) -> Number:
        if isinstance(expression, _Fluent):
            table = self.contents.fluents[expression.function]
            key = _ground(expression.terms, scope)
            if key not in table:
                raise _NoValue(_text(expression.function, key))
            return table[key]
        if isinstance(expression, _Arithmetic):
            values = [self.value(operand, scope) for operand in expression.operands]
            if expression.operator in self.domain.maths:
                first = self.world._tables.real(values[0])
                return self.domain.maths[expression.operator](first, *values[1:])
            if len(values) == 1:
                return -values[0]
            return reduce(_ARITHMETIC[expression.operator], values)
        if isinstance(expression, _Special):
            return self.special_value(expression)
        return expression

    def special_value(self, special: _Special) -> Number:
        if special.name == "is-violated":
            return self.world._books.violations[special.preference]
        if special.name == "?duration":
            return self.world._books.duration
        return self.total_time

    def is_solvable(
        self, variables: _Variables, parts: list[_Formula], scope: _Scope
    ) -> bool:
        solutions = self.solutions(*_as_one_quantifier(variables, parts), scope)
        return next(solutions, None) is not None

    def solutions(
        self, variables: _Variables, parts: list[_Formula], scope: _Scope
    ) -> Iterator[_Scope]:
        """Each binding of the variables under which all the parts hold."""
        if any(self.may_be_undefined(part) for part in parts):
            # Which undefined value is met depends on the order, so keep to PDDL's.
            safe = _takewhile(lambda part: not self.may_be_undefined(part), parts)
            for inner in self.in_order(variables, list(safe), scope):
                if all(self.holds(part, inner) for part in parts):
                    yield inner
            return
        outer = {name: scope[name] for name in scope if name not in variables}
        yield from self.join(variables, parts, outer)

    def in_order(
        self, variables: _Variables, parts: list[_Formula], scope: _Scope
    ) -> Iterator[_Scope]:
        """Each object in turn, except that an object fluent's one value is looked up."""
        names = list(variables)
        pending: list[Iterator[_Scope]] = [iter([scope])]  # One for each that is bound.
        while pending:
            inner = next(pending[-1], None)
            if inner is None:
                pending.pop()
            elif len(pending) > len(names):
                yield inner
            else:
                unbound = {name: variables[name] for name in names[len(pending) - 1 :]}
                pending.append(self.with_first_of(unbound, parts, inner))

    def with_first_of(
        self, unbound: _Variables, parts: list[_Formula], scope: _Scope
    ) -> Iterator[_Scope]:
        name, kind = next(iter(unbound.items()))
        objects: Collection[str] = self.objects[kind]
        fluents = self.domain.object_fluents.names if self.domain.object_fluents else ()
        for part in parts:
            if (
                isinstance(part, _Atom)
                and part.predicate in fluents
                and part.terms[-1] == name
                and unbound.keys().isdisjoint(part.terms[:-1])
            ):
                facts = map(_objects_in, self.matching(part, unbound, scope))
                objects = [fact[-1] for fact in facts if fact[-1] in objects]
        return (scope | {name: each} for each in objects)

    def may_be_undefined(self, formula: _Formula) -> bool:
        for leaf in _leaves(formula):
            if isinstance(leaf, _Comparison):
                return True
            if isinstance(leaf, _Atom):
                derived = self.domain.derived.get(leaf.predicate)
                if derived and derived.compares:
                    return True
        return False

    def join(
        self, unbound: _Variables, parts: list[_Formula], scope: _Scope
    ) -> Iterator[_Scope]:
        """Test each part as soon as it can be, and bind variables from true facts."""
        # One for each choice that has been made, since there may be too many to recurse.
        pending: list[Iterator[_Join]] = [iter([(unbound, parts, scope)])]
        while pending:
            join = next(pending[-1], None)
            if join is None:
                pending.pop()
                continue
            unbound, parts, scope = join
            waiting = self.still_waiting(unbound, parts, scope)
            if waiting is None:
                continue
            if unbound:
                pending.append(self.with_more_bound(unbound, waiting, scope))
            else:
                yield scope

    def still_waiting(
        self, unbound: _Variables, parts: list[_Formula], scope: _Scope
    ) -> list[_Formula] | None:
        """The parts that cannot be tested yet, or None if one of the others is false."""
        waiting = []
        for part in parts:
            if _mentions_any(part, unbound):
                waiting.append(part)
            elif not self.holds(part, scope):
                return None
        return waiting

    def with_more_bound(
        self, unbound: _Variables, parts: list[_Formula], scope: _Scope
    ) -> Iterator[_Join]:
        for choice in self.choices(unbound, parts, scope):
            if all(choice[name] in self.objects[unbound[name]] for name in choice):
                rest = {name: unbound[name] for name in unbound if name not in choice}
                yield rest, parts, scope | choice

    def choices(
        self, unbound: _Variables, parts: list[_Formula], scope: _Scope
    ) -> Iterable[_Scope]:
        """Objects for some of the variables, from the part that leaves the fewest."""
        for part in parts:
            if isinstance(part, _Equal):
                for free, known in ((part.left, part.right), (part.right, part.left)):
                    if free in unbound and known not in unbound:
                        return [{free: scope.get(known, known)}]
        atoms = [part for part in parts if isinstance(part, _Atom)]
        if not atoms:
            name, kind = next(iter(unbound.items()))
            return ({name: each} for each in self.objects[kind])
        atom = min(atoms, key=lambda each: len(self.matching(each, unbound, scope)))
        facts = self.matching(atom, unbound, scope)
        return _fitting(atom, unbound, sorted(facts) if self.is_ordered else facts)

    def matching(
        self, atom: _Atom, unbound: _Variables, scope: _Scope
    ) -> Collection[_Key]:
        """The true facts that agree with an atom wherever its terms are known."""
        facts = self.facts(atom.predicate)
        known = tuple(at for at, term in enumerate(atom.terms) if term not in unbound)
        if not known:
            return facts
        key = _ground([atom.terms[at] for at in known], scope)
        return self.index(atom.predicate, facts, known).get(key, ())

    def index(
        self, name: str, facts: Collection[_Key], known: tuple[int, ...]
    ) -> _Index:
        """It is kept for later states where it can be, or each rule would build it."""
        if isinstance(facts, _Facts):
            return facts.index_by(known)
        # A derived predicate's set never changes, but is replaced.
        is_derived = name in self.domain.derived
        indexes = self.world._tables.derived_indexes if is_derived else self.indexes
        if (name, known) not in indexes or indexes[name, known][0] is not facts:
            indexes[name, known] = facts, _indexed(facts, known)
        return indexes[name, known][1]
