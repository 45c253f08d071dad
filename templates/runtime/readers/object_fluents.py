"""Functions whose values are objects.

Each is stored as a predicate with its value as one more argument, so `(= (loc a) b)` is
the atom `(loc a b)`. Here the one form is turned into the other, and back.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from typing import TypeVar

from ..text.sexprs import _List, _Misread, _Node
from ..values.declared_domain import _domain
from ..values.objects import _Objects
from ..values.refusals import _Refusal
from ..values.tables import _Change, _Contents, _Key, _key, _objects_in, _text

_Found = TypeVar("_Found")


def _only_value(name: str, key: _Key, values: Iterable[_Found]) -> _Found:
    """For a spec that reads such a function."""
    for value in values:
        return value
    raise _Refusal("undefined", f"{_text(name, key)} has no value")


class _ObjectFluents:
    def __init__(self, *names: str) -> None:
        self.names = names

    def as_term(self, item: _Node) -> _List | None:
        """The item as a list, if it is such a function with its arguments."""
        node: _List = [item] if isinstance(item, str) else item
        name = node[0] if node else ""
        is_one = isinstance(name, str) and name in self.names
        return (
            node
            if is_one and len(node) == len(_domain().predicates[str(name)])
            else None
        )

    def as_atom(self, node: _List) -> _List:
        """`(= (loc a) b)` as `(loc a b)`. Anything else stays as it is."""
        term = self.as_term(node[1]) if len(node) == 3 and node[0] == "=" else None
        return [*term, node[2]] if term and node[2] != "undefined" else node

    def formula(self, node: _List, wanted: bool = True) -> _List:
        """A literal with a term that has no value never goes the way that is wanted."""
        head = node[0] if node else "and"
        if head not in ("and", "or", "not", "imply", "forall", "exists"):
            return self.literal(self.as_atom(node) if wanted else node, wanted)
        parts = list(node)
        for at in range(2 if head in ("forall", "exists") else 1, len(node)):
            if isinstance(part := node[at], list):
                is_negated = at == 1 and head in ("not", "imply")
                parts[at] = self.formula(part, wanted != is_negated)
        return node if parts == node else parts

    def literal(self, node: _List, wanted: bool) -> _List:
        variables: _List = []
        tests: _List = []

        def flat(item: _Node) -> _Node:
            term = self.as_term(item)
            whole = term or item
            if isinstance(whole, str) or not whole:
                return item
            head, *rest = whole
            inner: _List = [head, *map(flat, rest)]
            if not term:
                return inner
            variable = f"?{head}-{len(tests) + 1}"
            kinds = _domain().predicates[str(head)][-1].split()
            variables.extend([variable, "-", ["either", *kinds]])
            tests.append([*inner, variable])
            return variable

        literal: _List = [node[0], *map(flat, node[1:])]
        if not tests:
            return node
        if literal[0] == "=" and "undefined" in literal:
            return ["not", ["exists", variables, ["and", *tests]]]
        if wanted:
            return ["exists", variables, ["and", *tests, literal]]
        return ["forall", variables, ["imply", ["and", *tests], literal]]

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
