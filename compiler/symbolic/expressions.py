"""A spec's expressions as terms."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from functools import partial, reduce
from itertools import pairwise

from plancompile.exhaustive import never
from plancompile.spec import model as m

from . import terms as t
from .pddl import Formulas
from .states import State
from .sums import added
from .terms import Table, Unsupported, Value, Variable, variables_in

Scope = Mapping[m.Binder, Value]
# Gives a reading, and notes on the state if there may be none.
Sensing = Callable[[State, Table, tuple[Value, ...]], Value]


def _extreme(function: str, left: Value, right: Value) -> Value:
    is_left = t.compare("<=" if function == "min" else ">=", left, right)
    return t.choice(is_left, left, right)


def _best_of(
    function: str, options: Sequence[tuple[Value, Value]]
) -> tuple[Value, Value]:
    """Whether any value counts, and the best that does. By halves, so that it is not deep."""
    if len(options) < 2:
        return options[0] if options else (False, t.ZERO)
    half = len(options) // 2
    has_left, left = _best_of(function, options[:half])
    has_right, right = _best_of(function, options[half:])
    with_left = t.choice(has_right, _extreme(function, left, right), left)
    return t.either(has_left, has_right), t.choice(has_left, with_left, right)


def table_of(sensor: m.Sensor) -> Table:
    kinds = [each.type for each in sensor.parameters]
    indexes = tuple(kind for kind in kinds if not isinstance(kind, m.Scalar))
    if len(indexes) < len(kinds):
        raise Unsupported(f"the sensor {sensor.name} takes a number or a bool")
    return Table(sensor.name, "sensor", indexes, sensor.type)


class Expressions:
    def __init__(self, formulas: Formulas, sensing: Sensing) -> None:
        self.formulas = formulas
        self.state = formulas.state
        self.tables = formulas.tables
        self.sensing = sensing
        # It may give a count or a sum without its being written out.
        self.kept_sum: Callable[[m.Aggregate, Scope], Value | None] = lambda *_: None
        # Those of step, time and duration that are known.
        self.clock: dict[str, Value] = {}

    def values(self, nodes: Sequence[m.Expression], scope: Scope) -> tuple[Value, ...]:
        return tuple(self.value(node, scope) for node in nodes)

    def value(self, node: m.Expression, scope: Scope) -> Value:
        match node:
            case m.Constant():
                return node.value
            case m.Local():
                return scope[node.binder]
            case m.Clock():
                if node.name not in self.clock:
                    raise Unsupported(f"'{node.name}' in a durative domain")
                return self.clock[node.name]
            case m.Size():
                members = self.tables.choices(node.over)
                return added(t.total(variables_in([x]), t.ONE) for x in members)
            case m.Lookup():
                table = self.tables.stored[node.stored.name]
                return self.state.read(table, *self.values(node.args, scope))
            case m.Query():
                return self.query(node, self.values(node.args, scope))
            case m.Call():
                return self.call(node.callee, self.values(node.args, scope))
            case m.Operation():
                return self.operation(node, scope)
            case m.Comparison():
                links = zip(node.operators, pairwise(node.args))
                tests = (
                    partial(self.link, symbol, *pair, scope) for symbol, pair in links
                )
                return self.state.in_turn(True, tests)
            case m.Aggregate() if node.function in ("all", "any"):
                return self.quantified(node, node.loops, scope)
            case m.Aggregate() if node.function in ("count", "sum"):
                return self.summed(node, scope)
            case m.Aggregate():
                return self.extreme(node, scope)
            case _:
                never(node)

    def listed(self, kind: m.Finite) -> Sequence[str]:
        if self.tables.is_lifted and isinstance(kind, m.Objects):
            raise Unsupported("a choice among all the objects of a type")
        return self.tables.members(kind)

    def query(self, node: m.Query, args: tuple[Value, ...]) -> Value:
        if node.type == m.BOOL:
            return self.formulas.atom(node.name, args)
        if isinstance(node.type, m.Scalar):
            return self.state.fluent(node.name, *args)
        held = [
            (self.formulas.atom(node.name, (*args, o)), o)
            for o in self.listed(node.type)
        ]
        self.state.undefined_if(t.negation(t.some(when for when, _ in held)))
        value: Value = held[0][1] if held else ""
        for when, member in held[1:]:
            value = t.choice(when, member, value)
        return value

    def call(self, callee: m.Sensor | m.Definition, args: tuple[Value, ...]) -> Value:
        if isinstance(callee, m.Definition):
            return self.value(callee.body, dict(zip(callee.parameters, args)))
        return self.sensing(self.state, table_of(callee), args)

    def operation(self, node: m.Operation, scope: Scope) -> Value:
        name, state = node.operator, self.state
        if name in ("and", "or"):
            parts = (partial(self.value, arg, scope) for arg in node.args)
            return state.in_turn(name == "and", parts)
        first = self.value(node.args[0], scope)
        if name == "if":
            with state.where(first):
                yes = self.value(node.args[1], scope)
            with state.where(t.negation(first)):
                return t.choice(first, yes, self.value(node.args[2], scope))
        if name == "not":
            return t.negation(first)
        if name in ("neg", "abs"):
            minus = t.calculate("-", t.ZERO, first)
            return minus if name == "neg" else _extreme("max", first, minus)
        combine = _extreme if name in ("min", "max") else state.calculate
        return reduce(partial(combine, name), self.values(node.args[1:], scope), first)

    def link(
        self, symbol: str, left: m.Expression, right: m.Expression, scope: Scope
    ) -> Value:
        return t.compare(symbol, *self.values((left, right), scope))

    def quantified(
        self, node: m.Aggregate, loops: Sequence[m.Loop], scope: Scope
    ) -> Value:
        if not loops:
            return self.value(node.element, scope)
        loop, is_all = loops[0], node.function == "all"

        def body(member: Value) -> Value:
            inner = {**scope, loop.binder: member}
            counts = self.value(loop.condition, inner) if loop.condition else True
            if counts is False:
                return is_all
            with self.state.where(counts):
                rest = self.quantified(node, loops[1:], inner)
            return (
                t.either(t.negation(counts), rest) if is_all else t.both(counts, rest)
            )

        return self.state.quantify(is_all, loop.over, body)

    def cases(
        self, loops: Sequence[m.Loop], element: m.Expression, scope: Scope
    ) -> list[tuple[tuple[Variable, ...], Value, Value]]:
        """For each binding: its variables, when it passes the loops' tests, and its value."""
        if not loops:
            return [((), True, self.value(element, scope))]
        loop, found = loops[0], []
        for member in self.tables.choices(loop.over):
            inner = {**scope, loop.binder: member}
            with self.state.where(True, member):
                counts = self.value(loop.condition, inner) if loop.condition else True
                with self.state.where(counts):
                    rest = self.cases(loops[1:], element, inner) if counts else []
            found += [
                ((*variables_in([member]), *bound), t.both(counts, when), value)
                for bound, when, value in rest
            ]
        return found

    def summed(self, node: m.Aggregate, scope: Scope) -> Value:
        if (kept := self.kept_sum(node, scope)) is not None:
            return kept
        parts = []
        for bound, counts, value in self.cases(node.loops, node.element, scope):
            if node.function == "count":
                is_a_test = node.element.type == m.BOOL
                counts, value = t.both(counts, value if is_a_test else True), t.ONE
            parts.append(t.total(bound, t.choice(counts, value, t.ZERO)))
        return added(parts)

    def extreme(self, node: m.Aggregate, scope: Scope) -> Value:
        options = []
        for bound, counts, value in self.cases(node.loops, node.element, scope):
            if bound:
                raise Unsupported(f"{node.function} over any number of objects")
            options.append((counts, value))
        has_any, best = _best_of(node.function, options)
        self.state.undefined_if(t.negation(has_any))
        return best
