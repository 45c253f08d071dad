"""Formulas that arrive with the problem are interpreted. So are explanations."""

from __future__ import annotations

from collections.abc import Iterator
from functools import reduce
from itertools import islice, product
from typing import Any

from .numbers import _ARITHMETIC, _COMPARISONS, Number, _numeral
from .results import _show
from .sexpr import _split, _typed, _written
from .specialised import _FUNCTIONS, _PREDICATES, World
from .tables import _facts, _key, _Refusal, _text
from .text import _Scope


class _Objects(dict[str, dict[str, str]]):
    """The objects of each type, in the order declared. `either` is worked out late."""

    def __missing__(self, either: str) -> dict[str, str]:
        members = {name for kind in either.split() for name in self[kind]}
        return self.setdefault(either, {o: o for o in self["object"] if o in members})

    def bindings(self, variables: Any, scope: _Scope) -> Iterator[_Scope]:
        kinds = dict(_typed(variables))
        for objects in product(*(self[kind] for kind in kinds.values())):
            yield scope | dict(zip(kinds, objects))


def _ground(terms: list[Any], scope: _Scope) -> Any:
    return _key([scope.get(term) or str(term) for term in terms])


# needs numbers
def _compares_numbers(head: str, rest: list[Any], objects: _Objects) -> bool:
    words = [term for term in rest if isinstance(term, str)]
    terms = [word for word in words if word[0] == "?" or word in objects["object"]]
    of_objects = head == "=" and len(terms) == 2 and "?duration" not in terms
    return head in _COMPARISONS and len(rest) == 2 and not of_objects


class _Reader:
    def __init__(self, world: World, objects: _Objects) -> None:
        self.world, self.objects = world, objects
        self.deleted_by: dict[tuple[str, Any], int] = {}
        # needs numbers
        self.total_time: Number = 0

    def holds(self, node: Any, scope: _Scope) -> bool:
        head, *rest = node or ["and"]
        if head in ("and", "or"):
            return (all if head == "and" else any)(self.holds(p, scope) for p in rest)
        if head in ("not", "imply"):
            premise = self.holds(rest[0], scope)
            return not premise or (head == "imply" and self.holds(rest[1], scope))
        if head in ("forall", "exists"):
            each, combine = self.objects.bindings(rest[0], scope), (all, any)
            return combine[head == "exists"](self.holds(rest[1], s) for s in each)
        # needs numbers
        if _compares_numbers(head, rest, self.objects):
            return _COMPARISONS[head](*(self.value(part, scope) for part in rest))
        key = _ground(rest, scope)
        return key[0] == key[1] if head == "=" else key in _facts(self.world, head)

    # needs numbers
    def value(self, node: Any, scope: _Scope) -> Number:
        if isinstance(node, str) and (number := _numeral(node)) is not None:
            return number
        head, *rest = [node] if isinstance(node, str) else node
        if head in _ARITHMETIC:
            values = [self.value(part, scope) for part in rest]
            negated = head == "-" and len(values) == 1
            return -values[0] if negated else reduce(_ARITHMETIC[head], values)
        if head in _FUNCTIONS:
            table, key = getattr(self.world, _FUNCTIONS[head][0]), _ground(rest, scope)
            if key not in table:
                raise _Refusal("undefined", f"{_text(head, key)} has no value")
            fluent: Number = table[key]
            return fluent
        # needs constraints
        if head == "is-violated":
            return self.world.violations[rest[0]]
        # needs timed
        if head == "?duration":
            return self.world.duration
        return self.total_time

    def unmet(self, node: Any, scope: _Scope) -> Iterator[tuple[str, str]]:
        """Each smallest part of a formula that fails, and what is known of why."""
        head, rest = _split(node)
        # needs numbers
        if head != "and" and self.is_undefined(node, scope):
            return
        if head == "and" or (head == "imply" and not self.holds(node, scope)):
            for part in rest[head == "imply" :]:
                yield from self.unmet(part, scope)
        elif head == "forall":
            for inner in self.objects.bindings(rest[0], scope):
                yield from self.unmet(rest[1], inner)
        # needs numbers
        elif _compares_numbers(head, rest, self.objects) and not self.holds(
            node, scope
        ):
            sides = [(_written(p, scope), _show(self.value(p, scope))) for p in rest]
            yield _written(node, scope), "".join(
                f"; {a} is {b}" for a, b in sides if a != b
            )
        elif not self.holds(node, scope):
            hint = self.hint(head, _ground(rest, scope)) if head in _PREDICATES else ""
            yield _written(node, scope), hint

    def hint(self, name: str, key: Any) -> str:
        """For a false atom: the facts one argument away, and who deleted it."""
        near: list[str] = []
        for at in reversed(range(len(key))) if type(key) is tuple else ():
            ahead = (k for k in _facts(self.world, name) if k[:at] == key[:at])
            found = (_text(name, k) for k in ahead if k[at + 1 :] == key[at + 1 :])
            near = near or sorted(found)
        text = f"; instead {', '.join(near[:3])}" if near else ""
        step = self.deleted_by.get((name, key))
        return f"{text}; step {step} deleted it" if step else text

    def refusal(self, kind: str, formula: Any, scope: _Scope) -> _Refusal:
        unmet = dict(islice(self.unmet(formula, scope), 1000))
        message = "\n  ".join(f"{text} is false{hint}" for text, hint in unmet.items())
        return _Refusal(kind, message, evidence=dict.fromkeys(unmet, False))

    # needs numbers
    def is_undefined(self, node: Any, scope: _Scope) -> bool:
        try:
            self.holds(node, scope)
        except (_Refusal, ZeroDivisionError, KeyError):
            return True
        return False
