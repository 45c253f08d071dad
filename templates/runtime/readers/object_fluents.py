"""Functions whose values are objects.

Each is stored as a predicate with its value as one more argument, so `(= (loc a) b)` is
the atom `(loc a b)`. Here the one form is turned into the other, and back.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from typing import TypeVar

from ..text.sexprs import _List, _Misread, _Node
from ..values.declared_domain import _domain
from ..values.keys import _Key, _key, _objects_in, _text
from ..values.objects import _Objects
from ..values.refusals import _NoValue
from ..values.tables import _Change, _Contents

_Found = TypeVar("_Found")


def _only_value(name: str, key: _Key, values: Iterable[_Found]) -> _Found:
    """For a spec that reads such a function."""
    for value in values:
        return value
    raise _NoValue(_text(name, key))


def _means_no_value(item: _Node) -> bool:
    """Only the domain can make the word an object, since its own conditions use it."""
    return item == "undefined" and item not in _domain().constants


class _Lookups:
    """Variables for the values of nested terms, and the atoms that bind them."""

    def __init__(self, fluents: _ObjectFluents, objects: _Objects) -> None:
        self.fluents = fluents
        self.objects = objects
        self.variables: _List = []
        self.tests: _List = []

    def flattened(self, node: _List) -> _List:
        """The list with a variable in place of each term that is inside it."""
        flat = node[:1]
        for item in node[1:]:
            if term := self.fluents.as_term(item, self.objects):
                inner = self.flattened(term)
                flat.append(self.variable_for(inner, str(len(self.tests))))
            else:
                flat.append(item if isinstance(item, str) else self.flattened(item))
        return flat

    def variable_for(self, term: _List, label: str) -> str:
        # No name that is written holds a space, so this hides none.
        variable = f"?{label} {term[0]}"
        kinds = _domain().predicates[str(term[0])][-1].split()
        self.variables += [variable, "-", ["either", *kinds]]
        self.tests.append([*term, variable])
        return variable


class _ObjectFluents:
    def __init__(self, *names: str) -> None:
        self.names = names

    def as_term(self, item: _Node, objects: _Objects) -> _List | None:
        """The item as a list, if it is such a function with its arguments."""
        if isinstance(item, str) and item in objects["object"]:
            return None
        node: _List = [item] if isinstance(item, str) else item
        name = node[0] if node else ""
        if name in self.names and len(node) == len(_domain().predicates[str(name)]):
            return node
        return None

    def as_atom(self, node: _List, objects: _Objects) -> _List:
        """`(= (loc a) b)` as `(loc a b)`. Anything else stays as it is."""
        if len(node) == 3 and node[0] == "=" and not _means_no_value(node[2]):
            term = self.as_term(node[1], objects)
            return [*term, node[2]] if term else node
        return node

    def literal(self, node: _List, objects: _Objects, wanted: bool) -> _List:
        """A literal with a term that has no value never goes the way that is wanted."""
        lookups = _Lookups(self, objects)
        if term := self.said_to_be_undefined(node, objects):
            value = _Lookups(self, objects)
            value.variable_for(lookups.flattened(term), "its")
            literal: _List = ["not", ["exists", value.variables, *value.tests]]
        else:
            atom = self.as_atom(node, objects)
            is_short = wanted and atom is not node and self.may_take(atom, objects)
            literal = lookups.flattened(atom if is_short else node)
        if not lookups.tests:
            return node if literal == node else literal
        if wanted:
            return ["exists", lookups.variables, ["and", *lookups.tests, literal]]
        known: _List = ["and", *lookups.tests]
        return ["forall", lookups.variables, ["imply", known, literal]]

    def may_take(self, atom: _List, objects: _Objects) -> bool:
        """False if its value is an object of a type that the function never has."""
        value, kind = str(atom[-1]), _domain().predicates[str(atom[0])][-1]
        return value in objects[kind] or value not in objects["object"]

    def said_to_be_undefined(self, node: _List, objects: _Objects) -> _List | None:
        """The term in `(= TERM undefined)`, on either side."""
        if len(node) == 3 and node[0] == "=":
            for side, other in (node[1:], node[:0:-1]):
                if _means_no_value(other):
                    return self.as_term(side, objects)
        return None

    def require_one_value(self, initial: _Contents, section: _List) -> None:
        for name in self.names:
            seen = set()
            for *args, _ in sorted(map(_objects_in, initial.facts[name])):
                if (key := _key(args)) in seen:
                    raise _Misread(f"{_text(name, key)} is given two values", section)
                seen.add(key)

    def displaced_by(
        self, changes: Iterable[_Change], objects: _Objects
    ) -> Iterator[_Change]:
        """The other values of each function that is given one."""
        for name, key, value in changes:
            if value is True and name in self.names:
                for other in objects[_domain().predicates[name][-1]]:
                    yield _Change(name, _key((*_objects_in(key)[:-1], other)), False)

    def as_written(self, atom: str) -> str:
        name, *args = atom[1:-1].split()
        if name not in self.names:
            return atom
        return f"(= {_text(name, _key(args[:-1]))} {args[-1]})"
