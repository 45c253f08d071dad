"""A spec's expressions as terms."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from fractions import Fraction
from functools import partial, reduce
from itertools import pairwise

from plancompile.exhaustive import never
from plancompile.spec import model as m

from . import terms as t
from .pddl import Formulas
from .states import State
from .terms import Table, Unsupported, Value, Variable

Scope = Mapping[m.Binder, Value]
# Gives a reading, and notes on the state if there may be none.
Sensing = Callable[[State, Table, tuple[Value, ...]], Value]
_MAX_COUNTED = 3  # Over any number of objects.


def _extreme(function: str, left: Value, right: Value) -> Value:
    is_left = t.compare("<=" if function == "min" else ">=", left, right)
    return t.choice(is_left, left, right)


class Expressions:
    def __init__(self, formulas: Formulas, sensing: Sensing, step: Value) -> None:
        self.formulas, self.state, self.tables = (
            formulas,
            formulas.state,
            formulas.tables,
        )
        self.sensing, self.step = sensing, step

    def values(self, nodes: Sequence[m.Expression], scope: Scope) -> tuple[Value, ...]:
        return tuple(self.value(node, scope) for node in nodes)

    def value(self, node: m.Expression, scope: Scope) -> Value:
        match node:
            case m.Constant():
                return node.value
            case m.Local():
                return scope[node.binder]
            case m.Clock():
                if self.tables.domain.is_timed:
                    raise Unsupported(f"'{node.name}' in a durative domain")
                return self.step
            case m.Size():
                return Fraction(len(self.listed(node.over)))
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
            case m.Aggregate():
                return self.aggregate(node, scope)
            case _:
                never(node)

    def listed(self, kind: m.Finite) -> Sequence[str]:
        if self.tables.is_lifted and isinstance(kind, m.Objects):
            raise Unsupported("arithmetic over all the objects of a type")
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
        kinds = [each.type for each in callee.parameters]
        indexes = tuple(kind for kind in kinds if not isinstance(kind, m.Scalar))
        if len(indexes) < len(kinds):
            raise Unsupported(f"the sensor {callee.name} takes a number or a bool")
        return self.sensing(
            self.state, Table(callee.name, "sensor", indexes, callee.type), args
        )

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
        if (
            self.tables.is_lifted
            and isinstance(left, m.Aggregate)
            and left.function == "count"
        ):
            limit = self.value(right, scope)
            if isinstance(limit, Fraction) and 0 <= limit < _MAX_COUNTED:
                return t.compare(
                    symbol, self.count_up_to(left, int(limit) + 1, scope), limit
                )
        return t.compare(symbol, *self.values((left, right), scope))

    def count_up_to(self, node: m.Aggregate, most: int, scope: Scope) -> Value:
        """A count of any number of objects, by asking for so many different ones."""
        if node.element.type != m.BOOL and not isinstance(node.element, m.Local):
            raise Unsupported("a count of values")
        if len(node.loops) > 1 or not isinstance(node.loops[0].over, m.Objects):
            return self.aggregate(node, scope)
        (loop,) = node.loops
        tests = [
            each
            for each in (loop.condition, node.element)
            if each and each.type == m.BOOL
        ]
        chosen: list[Variable] = []
        counted: Value = True
        found: Value = t.ZERO
        for number in range(1, most + 1):
            (member,) = self.tables.choices(loop.over)
            assert isinstance(member, Variable)
            with self.state.where(True, member):
                holds = self.values(tests, {**scope, loop.binder: member})
            others = (t.negation(t.equal(member, other)) for other in chosen)
            counted = t.both(counted, *holds, *others)
            chosen.append(member)
            found = t.choice(t.exists(chosen, counted), Fraction(number), found)
        return found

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

    def scopes(
        self, loops: Sequence[m.Loop], scope: Scope
    ) -> Iterator[tuple[Value, Scope]]:
        """Each binding, and when it passes the loops' conditions."""
        if not loops:
            yield True, scope
            return
        for member in self.listed(loops[0].over):
            inner = {**scope, loops[0].binder: member}
            counts = (
                self.value(loops[0].condition, inner) if loops[0].condition else True
            )
            with self.state.where(counts):
                rest = [] if counts is False else list(self.scopes(loops[1:], inner))
            yield from ((t.both(counts, when), deeper) for when, deeper in rest)

    def aggregate(self, node: m.Aggregate, scope: Scope) -> Value:
        total: Value = t.ZERO
        has_any: Value = False
        for counts, inner in list(self.scopes(node.loops, scope)):
            with self.state.where(counts):
                element = self.value(node.element, inner)
            if node.function in ("min", "max"):
                best = t.choice(
                    has_any, _extreme(node.function, total, element), element
                )
                total, has_any = t.choice(counts, best, total), t.either(
                    has_any, counts
                )
                continue
            if node.function == "count":
                counts = (
                    t.both(counts, element) if node.element.type == m.BOOL else counts
                )
                element = t.ONE
            total = t.calculate("+", total, t.choice(counts, element, t.ZERO))
        if node.function in ("min", "max"):
            self.state.undefined_if(t.negation(has_any))
        return total
