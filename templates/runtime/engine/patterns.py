"""What a formula names, even where that decides nothing.

A quantified variable stays a wildcard. So the work depends on the size of the formula,
and not on the number of objects.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from fractions import Fraction
from operator import itemgetter
from typing import NamedTuple

from ..readers.problems import Problem
from ..values.formulas import (
    _Arithmetic,
    _Atom,
    _Comparison,
    _Connective,
    _Equal,
    _Expression,
    _Fluent,
    _Formula,
    _Quantified,
    _Special,
    _unhandled,
)
from ..values.keys import _Key, _key, _objects_in
from ..values.objects import _Objects
from ..values.tables import _Place

_ANYTHING = "*"  # No object or variable can have this name.


class _Wildcard(NamedTuple):
    """Any object of a type, or with none, anything. One serial is one object."""

    serial: int
    kind: str


_Term = str | _Wildcard


class _Pattern(NamedTuple):
    """The atoms or fluents with this name whose objects fit the terms."""

    name: str
    terms: tuple[_Term, ...]

    def matches(self, key: _Key, objects: _Objects) -> bool:
        names = _objects_in(key)
        if len(names) != len(self.terms):  # A predicate and a function share a name.
            return False
        chosen: dict[_Term, str] = {}
        for term, name in zip(self.terms, names):
            if isinstance(term, str):
                fits = term == name
            else:
                fits = not term.kind or name in objects[term.kind]
            if not fits or chosen.setdefault(term, name) != name:
                return False
        return True

    def may_meet(self, other: _Pattern) -> bool:
        """Errs towards yes: it compares only the objects that both name."""
        return self.name == other.name and all(
            ours == theirs
            for ours, theirs in zip(self.terms, other.terms)
            if isinstance(ours, str) and isinstance(theirs, str)
        )

    def renumbered(self) -> _Pattern:
        """With wildcards counted from 0, so that patterns which mean the same are."""
        serials: dict[_Wildcard, int] = {}
        terms: list[_Term] = []
        for term in self.terms:
            if isinstance(term, _Wildcard):
                serial = serials.setdefault(term, len(serials))
                terms.append(_Wildcard(serial, term.kind))
            else:
                terms.append(term)
        return _Pattern(self.name, tuple(terms))


class _Named(NamedTuple):
    """What a formula names, once its parameters stand for objects."""

    places: list[_Place]
    patterns: list[_Pattern]  # Each has a wildcard.

    def extend(self, other: _Named) -> None:
        self.places.extend(other.places)
        self.patterns.extend(other.patterns)

    def holds(self, place: _Place, objects: _Objects) -> bool:
        name, key = place
        return place in self.places or any(
            each.name == name and each.matches(key, objects) for each in self.patterns
        )

    def first_of(self, other: _Named, objects: _Objects) -> _Place | None:
        """The first of the other's places that this names too."""
        return next((each for each in other.places if self.holds(each, objects)), None)

    def overlaps(self, other: _Named, objects: _Objects) -> bool:
        if self.first_of(other, objects) or other.first_of(self, objects):
            return True
        return any(a.may_meet(b) for a in self.patterns for b in other.patterns)


class _Template:
    """What a text names, ready to be filled in with the objects of one step after another."""

    def __init__(self, patterns: list[_Pattern], parameters: Sequence[str]) -> None:
        self.parameters = parameters
        self.pickers: list[tuple[str, Callable[[tuple[str, ...]], _Key]]] = []
        self.others: list[_Pattern] = []
        positions: dict[_Term, int] = {name: at for at, name in enumerate(parameters)}
        for pattern in patterns:
            if pattern.terms and all(term in positions for term in pattern.terms):
                pick = itemgetter(*(positions[term] for term in pattern.terms))
                self.pickers.append((pattern.name, pick))
            else:
                self.others.append(pattern)

    def filled(self, args: tuple[str, ...]) -> _Named:
        named = _Named([(name, pick(args)) for name, pick in self.pickers], [])
        if self.others:
            scope: dict[_Term, _Term] = dict(zip(self.parameters, args))
            for name, terms in self.others:
                filled = tuple([scope.get(term, term) for term in terms])
                objects = [term for term in filled if isinstance(term, str)]
                if len(objects) == len(terms):
                    named.places.append((name, _key(objects)))
                else:
                    named.patterns.append(_Pattern(name, filled))
        return named


class _Mentions:
    """Works out what formulas name in one problem.

    A derived predicate is evaluated for all objects at once. So one that compares numbers
    can be made undefined through any object, and `for_watching` counts those too.
    A watcher of an object fluent, though, cares only for the value that it asks about.
    """

    def __init__(self, problem: Problem, *, for_watching: bool = False) -> None:
        self.for_watching = for_watching
        self.description = problem._description
        self.objects = problem.objects
        lowering = problem._domain.object_fluents
        self.object_fluents = lowering.names if lowering and not for_watching else ()
        self.templates: dict[tuple[int, tuple[str, ...]], _Template] = {}
        self.wildcards_made = 0

    def patterns(self, text: str) -> list[_Pattern]:
        """What a text of the description names, with its parameters still in place."""
        return self.patterns_in(self.description.conjunction(text))

    def named(
        self, text: str, parameters: Iterable[str], args: tuple[str, ...]
    ) -> _Named:
        """What such a text names when its parameters stand for these objects."""
        return self.named_in(self.description.conjunction(text), parameters, args)

    def named_in(
        self, formula: _Formula, parameters: Iterable[str], args: tuple[str, ...]
    ) -> _Named:
        key = id(formula), tuple(parameters)  # The problem keeps each formula alive.
        if key not in self.templates:
            self.templates[key] = _Template(self.patterns_in(formula), key[1])
        return self.templates[key].filled(args)

    def patterns_in(self, formula: _Formula) -> list[_Pattern]:
        """To name a derived atom is also to name whatever its rules do."""
        found: dict[_Pattern, None] = {}
        pending = list(self.walk(formula, {}))
        while pending:
            pattern = pending.pop().renumbered()
            if pattern in found:
                continue
            found[pattern] = None
            if derived := self.description.domain.derived.get(pattern.name):
                bodies = self.description.conjunction(derived.bodies)
                terms = dict(zip(derived.parameters, pattern.terms))
                if self.for_watching and derived.compares:
                    terms = {name: self.wildcard("") for name in terms}
                pending += self.walk(bodies, terms)
        return list(found)

    def walk(
        self, node: _Formula | _Expression, terms: Mapping[str, _Term]
    ) -> Iterator[_Pattern]:
        match node:
            case _Atom(name, words) | _Fluent(name, words):
                if name in self.object_fluents:  # It is named whatever its value is.
                    words = *words[:-1], _ANYTHING
                yield _Pattern(name, tuple(self.term(word, terms) for word in words))
            case _Comparison():
                yield from self.walk(node.left, terms)
                yield from self.walk(node.right, terms)
            case _Connective():
                for part in node.parts:
                    yield from self.walk(part, terms)
            case _Arithmetic():
                for operand in node.operands:
                    yield from self.walk(operand, terms)
            case _Quantified(_, variables, body):
                if all(self.objects[kind] for kind in variables.values()):
                    fresh = {name: self.wildcard(variables[name]) for name in variables}
                    yield from self.walk(body, {**terms, **fresh})
            case _Equal() | _Special() | int() | Fraction():
                pass
            case _:
                _unhandled(node)

    def term(self, word: str, terms: Mapping[str, _Term]) -> _Term:
        return self.wildcard("") if word == _ANYTHING else terms.get(word, word)

    def wildcard(self, kind: str) -> _Wildcard:
        """Its serial is below 0, and so is none that `renumbered` gives."""
        self.wildcards_made += 1
        return _Wildcard(-self.wildcards_made, kind)
