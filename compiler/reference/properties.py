"""A spec's expressions and statements, evaluated directly."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from itertools import product
from typing import Any

from plancompile.exhaustive import never
from plancompile.spec import model as m

from .world import OPERATORS, Ground, Refused, World, calculate, linear_share

Scope = Mapping[m.Binder, Any]
Memory = dict[tuple[Any, ...], Any]


def _label(value: Any) -> str:
    if isinstance(value, Fraction):
        return str(value.numerator if value.denominator == 1 else float(value))
    return str(value).lower() if isinstance(value, bool) else str(value)


def entry_in(table: Any, path: Sequence[Any], kinds: Sequence[m.Type]) -> Any:
    """An object may be in any letter case, but a label may not."""
    for key, kind in zip(map(_label, path), kinds):
        if not isinstance(table, Mapping):
            return None
        if key not in table and isinstance(kind, m.Objects):
            table = {name.lower(): value for name, value in table.items()}
        table = table.get(key)
    return table


@dataclass
class Evaluator:
    """Reads one world. `memory` holds each entry of each param and var."""

    world: World
    memory: Memory
    clock: Mapping[str, Any]
    sensors: Any = None
    readings: Memory = field(default_factory=dict)
    warnings: int = 0
    # Each var that was assigned, and how much of its earlier value it has kept.
    assigned: dict[tuple[Any, ...], Fraction] = field(default_factory=dict)
    may_refuse: bool = True

    def members(self, kind: m.Finite) -> Sequence[str]:
        return (
            kind.labels
            if isinstance(kind, m.Enum)
            else self.world.task.objects(kind.kinds)
        )

    def accept(self, given: Any, kind: m.Type) -> Any:
        """The given value as one of this type, or None."""
        if not isinstance(kind, m.Scalar):
            name = str(given).lower() if isinstance(kind, m.Objects) else given
            return (
                name if isinstance(given, str) and name in self.members(kind) else None
            )
        if kind == m.BOOL or isinstance(given, bool):
            return given if kind == m.BOOL and isinstance(given, bool) else None
        if kind == m.REAL and isinstance(given, float) and math.isfinite(given):
            return Fraction(repr(given))
        exact = isinstance(given, int) or (
            kind == m.REAL and isinstance(given, Fraction)
        )
        return Fraction(given) if exact else None

    def configure(self, spec: m.Spec, config: Mapping[str, Any]) -> None:
        for stored in spec.stored:
            for key in product(*map(self.members, stored.indexes)):
                given = entry_in(config.get(stored.name), key, stored.indexes)
                if given is None and stored.default:
                    value = self.value(stored.default, {})
                elif (value := self.accept(given, stored.type)) is None:
                    raise ValueError(f"the config does not fit {stored.name}")
                self.memory[(stored.name,) + key] = value

    def scopes(self, loops: Sequence[m.Loop], scope: Scope) -> Iterator[Scope]:
        if not loops:
            yield scope
            return
        for member in self.members(loops[0].over):
            inner = {**scope, loops[0].binder: member}
            if loops[0].condition is None or self.value(loops[0].condition, inner):
                yield from self.scopes(loops[1:], inner)

    def values(self, nodes: Sequence[m.Expression], scope: Scope) -> list[Any]:
        return [self.value(node, scope) for node in nodes]

    def entry(self, node: m.Lookup, scope: Scope) -> tuple[Any, ...]:
        return node.stored.name, *self.values(node.args, scope)

    def value(self, node: m.Expression, scope: Scope) -> Any:
        match node:
            case m.Constant():
                return node.value
            case m.Local():
                return scope[node.binder]
            case m.Clock():
                return Fraction(self.clock[node.name])
            case m.Size():
                return Fraction(len(self.members(node.over)))
            case m.Lookup():
                return self.memory[self.entry(node, scope)]
            case m.Query():
                atom = (node.name, *self.values(node.args, scope))
                if isinstance(node.type, m.Objects):
                    return self.object_fluent(atom, node.type)
                return (
                    self.world.is_true(atom)
                    if node.type == m.BOOL
                    else self.world.fluent(atom)
                )
            case m.Call():
                return self.call(node.callee, self.values(node.args, scope))
            case m.Operation():
                return self.operate(node, scope)
            case m.Comparison():
                left = self.value(node.args[0], scope)
                for symbol, arg in zip(node.operators, node.args[1:]):
                    if not OPERATORS[symbol](left, left := self.value(arg, scope)):
                        return False
                return True
            case m.Aggregate():
                return self.aggregate(node, scope)
            case _:
                never(node)

    def call(self, callee: m.Sensor | m.Definition, args: list[Any]) -> Any:
        if isinstance(callee, m.Definition):
            return self.value(callee.body, dict(zip(callee.parameters, args)))
        kinds = [each.type for each in callee.parameters]
        given = entry_in((self.sensors or {}).get(callee.name), args, kinds)
        if (reading := self.accept(given, callee.type)) is None:
            raise Refused("sensor")
        key = callee.name, *map(_label, args)
        self.readings[key] = reading
        return reading

    def object_fluent(self, fluent: Ground, kind: m.Objects) -> str:
        atoms = [(*fluent, value) for value in self.world.task.objects(kind.kinds)]
        for atom in filter(self.world.is_true, atoms):
            return atom[-1]
        raise Refused("undefined")

    def operate(self, node: m.Operation, scope: Scope) -> Any:
        lazily = (self.value(arg, scope) for arg in node.args)
        if node.operator in ("and", "or"):
            return all(lazily) if node.operator == "and" else any(lazily)
        if node.operator == "if":
            return self.value(node.args[1 if next(lazily) else 2], scope)
        first, *others = lazily
        if node.operator in ("min", "max"):
            return (min if node.operator == "min" else max)(first, *others)
        if others:
            return calculate(node.operator, first, others[0])
        return (
            not first
            if node.operator == "not"
            else abs(first) if node.operator == "abs" else -first
        )

    def aggregate(self, node: m.Aggregate, scope: Scope) -> Any:
        lazily = (
            self.value(node.element, inner) for inner in self.scopes(node.loops, scope)
        )
        if node.function in ("all", "any"):
            return all(lazily) if node.function == "all" else any(lazily)
        values = list(lazily)
        if node.function == "count":
            return Fraction(sum(value is not False for value in values))
        if node.function == "sum":
            return sum(values, Fraction(0))
        if not values:
            raise Refused("undefined")
        return min(values) if node.function == "min" else max(values)

    def share(self, node: m.Expression, key: Ground, scope: Scope) -> Fraction:
        """How much of a var's earlier value is in a number, as far as that is linear."""
        if isinstance(node, m.Lookup) and node.type in (m.INT, m.REAL):
            is_ours = self.entry(node, scope) == key
            return self.assigned.get(key, Fraction(1)) if is_ours else Fraction(0)
        if not isinstance(node, m.Operation) or node.type not in (m.INT, m.REAL):
            return Fraction(0)
        if node.operator == "if":
            taken = node.args[1 if self.value(node.args[0], scope) else 2]
            return self.share(taken, key, scope)
        values = self.values(node.args, scope)
        shares = [self.share(arg, key, scope) for arg in node.args]
        if node.operator in ("min", "max"):
            return shares[values.index(self.value(node, scope))]
        if node.operator == "abs":
            return -shares[0] if values[0] < 0 else shares[0]
        return linear_share(node.operator, values, shares)

    def say(self, message: m.Message | None, scope: Scope) -> None:
        """A message's values are worked out, since they too can be missing."""
        self.values(
            [part for part in message or () if not isinstance(part, str)], scope
        )

    def run(self, block: m.Block, scope: Scope) -> None:
        for node in block:
            match node:
                case m.Require() if not (self.may_refuse or node.is_warning):
                    pass
                case m.Require():
                    if not self.value(node.condition, scope):
                        self.say(node.message, scope)
                        if not node.is_warning:
                            raise Refused("property")
                        self.warnings += 1
                case m.Let():
                    scope = {**scope, node.binder: self.value(node.value, scope)}
                case m.Assign():
                    key = self.entry(node.target, scope)
                    value = self.value(node.value, scope)
                    share = self.share(node.value, key, scope)
                    if node.operator != "=":
                        value = calculate(node.operator[0], self.memory[key], value)
                        kept = self.assigned.get(key, Fraction(1))
                        share = calculate(node.operator[0], kept, share)
                    self.memory[key], self.assigned[key] = value, share
                case m.If():
                    taken = (
                        body for test, body in node.branches if self.value(test, scope)
                    )
                    self.run(next(taken, node.otherwise), scope)
                case m.For():
                    for inner in self.scopes([node.loop], scope):
                        self.run(node.body, inner)
                case _:
                    never(node)

    def copies(
        self, rules: Sequence[m.Rule], scope: Scope
    ) -> Iterator[tuple[m.Hook | m.Temporal, Scope]]:
        for rule in rules:
            if isinstance(rule, m.Each):
                for inner in self.scopes([rule.loop], scope):
                    yield from self.copies(rule.rules, inner)
            else:
                yield rule, scope

    def run_hook(
        self, hook: m.Hook, scope: Scope, action: str, args: Sequence[str]
    ) -> None:
        for pattern in (p for p in hook.patterns if p.action in (None, action)):
            inner = {
                **scope,
                **{binder: args[index] for binder, index in pattern.binds},
            }
            if all(
                args[index] == self.value(value, inner)
                for index, value in pattern.equals
            ):
                self.run(hook.body, inner)
                return
