"""Formulas that arrive with the problem are interpreted. So are explanations."""

from __future__ import annotations

from collections.abc import Iterator
from functools import reduce
from itertools import product
from typing import Any

from .numbers import _ARITHMETIC, _COMPARISONS, Number, _numeral
from .results import _show
from .sexpr import _read_sexprs, _split, _typed, _written
from .specialised import _DERIVED, _FUNCTIONS, _PREDICATES, World
from .tables import _args, _facts, _key, _Refusal, _text

_Scope = dict[str, str]
_Atom = tuple[str, Any]


class _Objects(dict[str, dict[str, str]]):
    """The objects of each type, in the order declared. `either` is worked out late."""

    def __missing__(self, either: str) -> dict[str, str]:
        kinds = [self[kind] for kind in either.split()]
        self[either] = {o: o for o in self["object"] if any(o in k for k in kinds)}
        return self[either]

    def bindings(self, variables: Any, scope: _Scope) -> Iterator[_Scope]:
        kinds = dict(_typed(variables))
        for objects in product(*(self[kind] for kind in kinds.values())):
            yield scope | dict(zip(kinds, objects))

    def mentions(self, formula: Any, scope: _Scope) -> set[_Atom]:
        """Each atom and fluent that a formula names, even where it decides nothing."""
        found: set[_Atom] = set()
        pending = [(formula, scope)]
        while pending:
            node, scope = pending.pop()
            head, rest = _split(node)
            if head in ("forall", "exists"):
                pending += [(rest[1], inner) for inner in self.bindings(rest[0], scope)]
            elif parts := [(part, scope) for part in rest if isinstance(part, list)]:
                pending += parts
            elif (atom := (str(head), _ground(rest, scope))) not in found:
                found.add(atom)
                # needs derived
                if rule := _DERIVED.get(head):
                    scope = dict(zip(rule.parameters, _args(atom[1])))
                    pending += [(_read_sexprs(b)[0], scope) for b in rule.conditions]
        return found


def _ground(terms: list[Any], scope: _Scope) -> Any:
    return _key([scope.get(term) or str(term) for term in terms])


# needs numbers
def _compares_numbers(head: str, rest: list[Any], objects: _Objects) -> bool:
    words = [term for term in rest if isinstance(term, str)]
    terms = [word for word in words if word[0] == "?" or word in objects["object"]]
    return head in _COMPARISONS and len(rest) == 2 and (head != "=" or len(terms) < 2)


class _Reader:
    """Evaluates formulas in one world."""

    def __init__(self, world: World, objects: _Objects) -> None:
        self.world, self.objects = world, objects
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
            each = (
                self.holds(rest[1], s) for s in self.objects.bindings(rest[0], scope)
            )
            return all(each) if head == "forall" else any(each)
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
        """Each smallest part of a formula that fails, and what holds instead."""
        # needs numbers
        if self.is_undefined(node, scope):
            return
        head, rest = _split(node)
        if self.holds(node, scope):
            return
        if head in ("and", "imply"):
            for part in rest[head == "imply" :]:
                yield from self.unmet(part, scope)
        elif head == "forall":
            for inner in self.objects.bindings(rest[0], scope):
                yield from self.unmet(rest[1], inner)
        elif head in _PREDICATES:
            wanted = _args(_ground(rest, scope))
            near = [
                (places[0], _text(head, key))
                for key in _facts(self.world, head)
                if len(places := _differences(_args(key), wanted)) == 1 < len(wanted)
            ]
            last = max(near)[0] if near else 0
            instead = ", ".join(sorted(text for at, text in near if at == last)[:3])
            yield _written(node, scope), instead and f"instead {instead}"
        # needs numbers
        elif _compares_numbers(head, rest, self.objects):
            sides = [(_written(p, scope), _show(self.value(p, scope))) for p in rest]
            values = ", ".join(f"{a} is {b}" for a, b in sides if a != b)
            yield _written(node, scope), values
        else:
            yield _written(node, scope), ""

    # needs numbers
    def is_undefined(self, node: Any, scope: _Scope) -> bool:
        try:
            self.holds(node, scope)
        except (_Refusal, ZeroDivisionError):
            return True
        return False


def _differences(left: tuple[str, ...], right: tuple[str, ...]) -> list[int]:
    return [at for at, name in enumerate(left) if name != right[at]]
