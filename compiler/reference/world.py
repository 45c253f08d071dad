"""PDDL formulas and effects, evaluated by trying every object."""

from __future__ import annotations

import math
import operator
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from functools import cached_property, reduce
from itertools import product
from typing import Any

from plancompile.exhaustive import never
from plancompile.pddl import model as m
from plancompile.spec.model import Spec

Ground = tuple[str, ...]
Binding = Mapping[m.Variable, str]
OPERATORS: dict[str, Callable[[Any, Any], Any]] = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "/": operator.truediv,
    "//": operator.floordiv,
    "%": operator.mod,
    "<": operator.lt,
    "<=": operator.le,
    "=": operator.eq,
    "==": operator.eq,
    "!=": operator.ne,
    ">=": operator.ge,
    ">": operator.gt,
}
MATHS: dict[str, Callable[..., float]] = {
    "^": math.pow,
    "sqrt": math.sqrt,
    "sin": math.sin,
    "cos": math.cos,
    "exp": math.exp,
    "abs": abs,
}


class Refused(Exception):
    """`kinds` has several members when one step is wrong in several ways at once."""

    def __init__(self, *kinds: str, step: int | None = None) -> None:
        self.kinds, self.step = kinds, step
        self.property: str | None = None
        # Other steps that could as well be named, when a timed literal meets several.
        self.other_steps: tuple[int, ...] = ()


def calculate(symbol: str, left: Fraction, right: Fraction) -> Fraction:
    if symbol in ("/", "//", "%") and right == 0:
        raise Refused("undefined")
    return Fraction(OPERATORS[symbol](left, right))


def linear_share(
    symbol: str, values: Sequence[Fraction], shares: Sequence[Fraction]
) -> Fraction:
    """How much of some number a result holds, given how much each operand does."""
    if symbol in ("-", "neg") and len(values) == 1:
        return -shares[0]
    if symbol not in ("+", "-", "*", "/"):
        return Fraction(0)
    value, share = values[0], shares[0]
    for other, its in zip(values[1:], shares[1:]):
        if symbol in "+-":
            share = calculate(symbol, share, its)
        elif symbol == "*":
            share = Fraction(0) if share and its else share * other + its * value
        else:
            share = Fraction(0) if its else share / other
        value = calculate(symbol, value, other)
    return share


def apply_maths(name: str, values: Sequence[Fraction]) -> Fraction:
    """What is worked out in floats stands for the decimal that it prints."""
    if name == "abs":
        return abs(values[0])
    try:
        if name == "^" and values[1].denominator == 1:
            return values[0] ** int(values[1])
        return Fraction(repr(MATHS[name](*map(float, values))))
    except (ArithmeticError, ValueError):
        raise Refused("undefined") from None


def ground(node: m.Atom | m.Fluent, binding: Binding) -> Ground:
    name = node.predicate if isinstance(node, m.Atom) else node.function
    return name, *(
        binding[a] if isinstance(a, m.Variable) else a.name for a in node.args
    )


@dataclass(frozen=True)
class Task:
    domain: m.Domain
    problem: m.Problem
    spec: Spec | None = None
    _by_type: dict[m.Type, list[str]] = field(default_factory=dict)

    def objects(self, kind: m.Type) -> list[str]:
        if kind not in self._by_type:
            declared, types = self.problem.objects.values(), self.domain.types
            self._by_type[kind] = [
                o.name for o in declared if not types.extent(kind).isdisjoint(o.type)
            ]
        return self._by_type[kind]

    def bindings(
        self, variables: Sequence[m.Variable], outer: Binding
    ) -> Iterator[Binding]:
        for objects in product(
            *(self.objects(variable.type) for variable in variables)
        ):
            yield {**outer, **dict(zip(variables, objects))}

    @cached_property
    def depends_on(self) -> dict[str, set[str]]:
        """For each derived predicate: itself, and those it needs at any remove."""
        needs = {name: {name} for name in self.domain.derived}
        for _ in needs:
            for rule in self.domain.rules:
                for node in m.walk(rule.body):
                    if isinstance(node, m.Atom) and node.predicate in needs:
                        needs[rule.predicate] |= needs[node.predicate]
        return needs

    def named(
        self, nodes: Iterable[m.Formula | m.Expression], binding: Binding
    ) -> set[Ground]:
        """Every atom and fluent that these name, also by way of derived predicates."""
        found: set[Ground] = set()
        pending = [(node, binding) for node in nodes]
        while pending:
            node, bound = pending.pop()
            if isinstance(node, m.Exists | m.Forall):
                pending += [
                    (node.body, inner) for inner in self.bindings(node.variables, bound)
                ]
            elif not isinstance(node, m.Atom | m.Fluent):
                pending += [(child, bound) for child in m.children(node)]
            elif (atom := ground(node, bound)) not in found:
                found.add(atom)
                if atom[0] in self.domain.object_fluents:  # Whatever its value is.
                    value = self.domain.predicates[atom[0]].parameters[-1]
                    found |= {
                        (*atom[:-1], each[value]) for each in self.bindings([value], {})
                    }
                rules = (
                    rule for rule in self.domain.rules if rule.predicate == atom[0]
                )
                pending += [
                    (rule.body, dict(zip(rule.parameters, atom[1:]))) for rule in rules
                ]
        return found


@dataclass(frozen=True)
class World:
    """One state. It never changes: a step makes a new one."""

    task: Task
    facts: frozenset[Ground]
    values: Mapping[Ground, Fraction]
    _derived: dict[str, set[Ground]] = field(default_factory=dict)

    def changed(
        self,
        removed: Iterable[Ground],
        added: Iterable[Ground],
        values: Mapping[Ground, Fraction],
    ) -> World:
        facts = self.facts.difference(removed).union(added)
        return World(self.task, facts, {**self.values, **values})

    def is_true(self, atom: Ground) -> bool:
        if atom[0] not in self.task.domain.derived:
            return atom in self.facts
        if atom[0] not in self._derived:
            self._derive(atom[0])
        return atom in self._derived[atom[0]]

    def _derive(self, name: str) -> None:
        needs = self.task.depends_on
        together = {other for other in needs[name] if name in needs[other]}
        known: dict[str, set[Ground]] = {other: set() for other in together}
        while True:
            trial = World(self.task, self.facts, self.values, self._derived | known)
            found: dict[str, set[Ground]] = {
                other: set(known[other]) for other in together
            }
            for rule in (r for r in self.task.domain.rules if r.predicate in together):
                for binding in self.task.bindings(rule.parameters, {}):
                    if trial.holds(rule.body, binding):
                        found[rule.predicate].add((rule.predicate, *binding.values()))
            self._derived.update(
                {k: v for k, v in trial._derived.items() if k not in together}
            )
            if found == known:
                break
            known = found
        self._derived.update(known)

    def fluent(self, fluent: Ground) -> Fraction:
        if fluent not in self.values:
            raise Refused("undefined")
        return self.values[fluent]

    def value(
        self, node: m.Expression, binding: Binding, special: Any = None
    ) -> Fraction:
        """`special` maps ?duration, total-time and each preference to its value."""
        match node:
            case m.Literal():
                return node.value
            case m.Fluent():
                return self.fluent(ground(node, binding))
            case m.Special():
                return Fraction(special[node.name, node.preference])
            case m.Arithmetic():
                values = [self.value(part, binding, special) for part in node.operands]
                if node.operator in MATHS:
                    return apply_maths(node.operator, values)
                if len(values) == 1:
                    return -values[0]
                return reduce(lambda a, b: calculate(node.operator, a, b), values)
            case _:
                never(node)

    def share(
        self, node: m.Expression, fluent: Ground, binding: Binding, special: Any
    ) -> Fraction:
        """How much of a fluent is in a number, as far as that is linear."""
        if not isinstance(node, m.Arithmetic):
            return Fraction(
                isinstance(node, m.Fluent) and ground(node, binding) == fluent
            )
        values = [self.value(part, binding, special) for part in node.operands]
        shares = [self.share(part, fluent, binding, special) for part in node.operands]
        if node.operator == "abs":
            return -shares[0] if values[0] < 0 else shares[0]
        return linear_share(node.operator, values, shares)

    def all_hold(
        self, nodes: Iterable[m.Formula], binding: Binding, special: Any = None
    ) -> bool:
        return all(self.holds(node, binding, special) for node in nodes)

    def holds(self, node: m.Formula, binding: Binding, special: Any = None) -> bool:
        match node:
            case m.Atom():
                return self.is_true(ground(node, binding))
            case m.Equal():
                left, right = (
                    binding[t] if isinstance(t, m.Variable) else t.name
                    for t in (node.left, node.right)
                )
                return left == right
            case m.Compare():
                sides = [
                    self.value(side, binding, special)
                    for side in (node.left, node.right)
                ]
                return bool(OPERATORS[node.operator](*sides))
            case m.Not():
                return not self.holds(node.body, binding, special)
            case m.And():
                return self.all_hold(node.parts, binding, special)
            case m.Or():
                return any(self.holds(part, binding, special) for part in node.parts)
            case m.Imply():
                premise = self.holds(node.premise, binding, special)
                return not premise or self.holds(node.conclusion, binding, special)
            case m.Exists() | m.Forall():
                each = self.task.bindings(node.variables, binding)
                combine = any if isinstance(node, m.Exists) else all
                return combine(self.holds(node.body, inner, special) for inner in each)
            case _:
                never(node)
