"""Reading what a problem says: facts, a goal and a metric.

A formula is checked against the domain, and becomes a function that tests it. That
works from left to right, and takes objects in the order declared.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence

from ..text.errors import _unknown
from ..text.numbers import Number
from ..values.keys import _Key, _key
from ..values.objects import _Objects, _Scope, _Variables
from .declared_domain import _domain
from .declared_world import World
from .files import _left_out
from .sexprs import _List, _lists_in, _Misread, _Node, _words_in
from .tables import _Tables

_Test = Callable[[World, _Scope], bool]
_Quantity = Callable[[World, _Scope], Number]


def _typed_names(node: _List, start: int) -> Iterator[tuple[str, str]]:
    """Each name in `a b - t c`, with its type."""
    names: list[str] = []
    items = iter(node[start:])
    for item in items:
        if item == "-":
            kind = _type_named(next(items, ""), node)
            yield from ((name, kind) for name in names)
            names = []
        elif isinstance(item, _List):
            raise _Misread("expected a name, not a list", item)
        elif item.startswith("-"):
            raise _Misread(_left_out(f"a type with no space before it ({item})"), node)
        else:
            names.append(item)
    yield from ((name, "object") for name in names)


def _type_named(item: _Node, within: _List) -> str:
    match item:
        case str() if item in _domain().types:
            return item
        case ["either", _, *_] if isinstance(item, _List):
            return " ".join(_type_named(each, item) for each in _words_in(item)[1:])
    raise _Misread(_unknown("type", item, _domain().types), within)


def _ground(terms: Sequence[str], scope: _Scope) -> _Key:
    """The key for some terms, with an object in place of each variable."""
    return _key([scope.get(term, term) for term in terms])


class _Reader:
    """`variables` are always those that a formula may use where it stands."""

    def __init__(self, objects: _Objects) -> None:
        self.objects = objects

    def formula(self, node: _List, variables: _Variables) -> _Test:
        match node:
            case [] | ["and", *_]:
                parts = self.parts(node, variables)
                return lambda world, scope: all(part(world, scope) for part in parts)
            case ["or", *_]:
                parts = self.parts(node, variables)
                return lambda world, scope: any(part(world, scope) for part in parts)
            case ["not", _]:
                [denied] = self.parts(node, variables)
                return lambda world, scope: not denied(world, scope)
            case ["imply", _, _]:
                p, q = self.parts(node, variables)
                return lambda world, scope: not p(world, scope) or q(world, scope)
            case ["forall", _List() as declared, _List() as body]:
                return self.quantified(all, declared, body, variables)
            case ["exists", _List() as declared, _List() as body]:
                return self.quantified(any, declared, body, variables)
            case ["=", str(a), str(b)] if self.are_terms([a, b], variables):
                return lambda world, scope: scope.get(a, a) == scope.get(b, b)
            case ["=" | "<" | "<=" | ">" | ">=", _, _]:
                return self.comparison(node, variables)
            case ["preference", *_, _List()]:
                raise _Misread(_left_out("a preference"), node)
        return self.atom(node, variables)

    def parts(self, node: _List, variables: _Variables) -> list[_Test]:
        return [self.formula(part, variables) for part in _lists_in(node, 1)]

    def are_terms(self, words: Sequence[str], variables: _Variables) -> bool:
        return all(
            word in variables or word in self.objects["object"] for word in words
        )

    def quantified(
        self,
        all_or_any: Callable[[Iterable[bool]], bool],
        declared: _List,
        body: _List,
        variables: _Variables,
    ) -> _Test:
        own: _Variables = {}
        for name, kind in _typed_names(declared, 0):
            if not name.startswith("?") or name in own:
                raise _Misread(f"expected a new ?variable, not '{name}'", declared)
            own[name] = kind
        holds = self.formula(body, variables | own)
        return lambda world, scope: all_or_any(
            holds(world, inner) for inner in self.objects.bindings(own, scope)
        )

    def atom(self, node: _List, variables: _Variables) -> _Test:
        name, terms = self.name_and_terms(node, _domain().predicates, variables)
        if derive := _domain().derived.get(name):
            return lambda world, scope: _ground(terms, scope) in derive(world)
        return lambda world, scope: _ground(terms, scope) in world._tables.facts[name]

    def name_and_terms(
        self, node: _List, known: Mapping[str, Sequence[str]], variables: _Variables
    ) -> tuple[str, list[str]]:
        """Split and check a list like (at ?r dock). `known` has each name's types."""
        if node and isinstance(node[0], str) and node[0] not in known:
            raise _Misread(_unknown("name", node[0], known), node)
        name, *terms = _words_in(node)
        if len(terms) != len(known[name]):
            raise _Misread(f"{name} takes {len(known[name])} arguments", node)
        for term, kind in zip(terms, known[name]):
            if term in variables and not self.could_meet(variables[term], kind):
                raise _Misread(f"{term} can never be of type {kind}", node)
            if term not in variables and term not in self.objects[kind]:
                raise _Misread(f"'{term}' is not an object of type {kind}", node)
        return name, terms

    def could_meet(self, one: str, other: str) -> bool:
        """Whether an object could have both types, or has been declared with both."""
        for name, above in _domain().types.items():
            kinds = {"object", name, *above}
            if kinds & set(one.split()) and kinds & set(other.split()):
                return True
        return any(name in self.objects[other] for name in self.objects[one])

    def initial_state(self, entries: Iterable[_List], warnings: list[str]) -> _Tables:
        true, false = _Tables(), _Tables()
        for entry in entries:
            match entry:
                case ["at", str(), _List()]:
                    raise _Misread(_left_out("a timed literal"), entry)
                case ["not", _List() as atom]:
                    name, key = self.fact(atom)
                    false.predicate(name).add(key)
                case _:
                    name, key = self.fact(entry)
                    true.predicate(name).add(key)
            if key in true.predicate(name) and key in false.predicate(name):
                raise _Misread("this contradicts another entry of :init", entry)
        return true

    def fact(self, node: _List) -> tuple[str, _Key]:
        name, objects = self.name_and_terms(node, _domain().predicates, {})
        if name in _domain().derived:
            raise _Misread(f"'{name}' is derived, and cannot be set", node)
        return name, _key(objects)

    # These two suit a domain with no functions. Any other gets a subclass.

    def comparison(self, node: _List, variables: _Variables) -> _Test:
        numbers = "a comparison of numbers in a domain that has no functions"
        raise _Misread(f"expected (= OBJECT OBJECT); {_left_out(numbers)}", node)

    def metric(self, item: _Node, section: _List) -> _Quantity:
        if item not in ("total-time", ["total-time"]):
            raise _Misread(_left_out("a metric other than (total-time)"), section)
        return lambda world, scope: world._books.step
