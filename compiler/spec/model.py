"""The checked model of a spec: every name is resolved, and every value has a type."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from fractions import Fraction

from plancompile.pddl import model as pddl
from plancompile.pddl.model import Located
from plancompile.pddl.printing import type_text
from plancompile.source import Source


@dataclass(frozen=True)
class Scalar:
    name: str


@dataclass(frozen=True)
class Enum:
    """A label on its own has no enum's name, and fits each enum that lists it."""

    name: str
    labels: tuple[str, ...]


@dataclass(frozen=True)
class Objects:
    kinds: pddl.Type

    @property
    def name(self) -> str:
        return type_text(self.kinds)


Finite = Enum | Objects
Type = Scalar | Finite
INT, REAL, BOOL = Scalar("int"), Scalar("real"), Scalar("bool")


@dataclass(frozen=True, eq=False)
class Binder:
    """A name bound by a pattern, a loop, a `let` or a parameter list."""

    name: str
    type: Type


@dataclass(frozen=True, eq=False)
class Stored(Located):
    """A param or a var."""

    name: str
    is_var: bool
    indexes: tuple[Finite, ...]
    type: Type
    default: Expression | None


@dataclass(frozen=True, eq=False)
class Sensor(Located):
    name: str
    parameters: tuple[Binder, ...]
    type: Type


@dataclass(frozen=True, eq=False)
class Definition(Located):
    name: str
    parameters: tuple[Binder, ...]
    body: Expression
    # What it reads beyond params: see `inputs`.
    inputs: frozenset[str]


@dataclass(frozen=True)
class Typed(Located):
    type: Type


@dataclass(frozen=True)
class Constant(Typed):
    value: bool | Fraction | str


@dataclass(frozen=True)
class Local(Typed):
    binder: Binder


@dataclass(frozen=True)
class Clock(Typed):
    """`step`, `time` or `duration`."""

    name: str


@dataclass(frozen=True)
class Lookup(Typed):
    stored: Stored
    args: tuple[Expression, ...]


@dataclass(frozen=True)
class Call(Typed):
    callee: Sensor | Definition
    args: tuple[Expression, ...]


@dataclass(frozen=True)
class Query(Typed):
    """A PDDL predicate if its type is bool, and otherwise a PDDL function.

    One whose type is `Objects` is an object fluent.
    """

    name: str
    args: tuple[Expression, ...]


@dataclass(frozen=True)
class Operation(Typed):
    """Arithmetic, `neg`, `not`, `and`, `or`, `abs`, `min`, `max`, or `if`.

    The arguments of `if` are the condition and the two branches.
    """

    operator: str
    args: tuple[Expression, ...]


@dataclass(frozen=True)
class Comparison(Typed):
    operators: tuple[str, ...]
    args: tuple[Expression, ...]


@dataclass(frozen=True)
class Loop:
    binder: Binder
    over: Finite
    condition: Expression | None = None


@dataclass(frozen=True)
class Aggregate(Typed):
    function: str
    element: Expression
    loops: tuple[Loop, ...]


@dataclass(frozen=True)
class Size(Typed):
    over: Finite


Expression = (
    Constant
    | Local
    | Clock
    | Lookup
    | Call
    | Query
    | Operation
    | Comparison
    | Aggregate
    | Size
)
Message = tuple[str | Expression, ...]


@dataclass(frozen=True)
class Require(Located):
    condition: Expression
    message: Message | None
    is_warning: bool


@dataclass(frozen=True)
class Let(Located):
    binder: Binder
    value: Expression


@dataclass(frozen=True)
class Assign(Located):
    target: Lookup
    operator: str
    value: Expression


@dataclass(frozen=True)
class If(Located):
    branches: tuple[tuple[Expression, Block], ...]
    otherwise: Block


@dataclass(frozen=True)
class For(Located):
    loop: Loop
    body: Block


Statement = Require | Let | Assign | If | For
Block = tuple[Statement, ...]


@dataclass(frozen=True)
class Pattern:
    """`action` is None for `any`. Both lists refer to arguments by position."""

    action: str | None
    binds: tuple[tuple[Binder, int], ...] = ()
    equals: tuple[tuple[int, Expression], ...] = ()


@dataclass(frozen=True, eq=False)
class Hook(Located):
    moment: str
    patterns: tuple[Pattern, ...]
    binders: tuple[Binder, ...]
    body: Block


@dataclass(frozen=True, eq=False)
class Temporal(Located):
    """`always`, `finally`, `eventually`, `whenever` or `until`."""

    kind: str
    conditions: tuple[Expression, ...]
    limit: Expression | None
    message: Message | None


@dataclass(frozen=True, eq=False)
class Each(Located):
    loop: Loop
    rules: tuple[Rule, ...]


Rule = Hook | Temporal | Each


@dataclass(frozen=True)
class Property(Located):
    name: str
    rules: tuple[Rule, ...]


@dataclass(frozen=True)
class Spec:
    """Each of `stored` comes after those that its default reads."""

    source: Source
    enums: tuple[Enum, ...]
    stored: tuple[Stored, ...]
    sensors: tuple[Sensor, ...]
    definitions: tuple[Definition, ...]
    properties: tuple[Property, ...]
    slips: tuple[str, ...] = ()

    @property
    def warnings(self) -> tuple[str, ...]:
        if self.properties:
            return self.slips
        return (f"{self.source.name} has no property, so only the PDDL is checked",)


def children(node: Expression) -> tuple[Expression, ...]:
    if isinstance(node, Aggregate):
        conditions = (loop.condition for loop in node.loops if loop.condition)
        return *conditions, node.element
    return () if isinstance(node, Constant | Local | Clock | Size) else node.args


def walk(*nodes: Expression) -> Iterator[Expression]:
    for node in nodes:
        yield node
        yield from walk(*children(node))


def own_inputs(node: Expression) -> frozenset[str]:
    if isinstance(node, Call):
        if isinstance(node.callee, Sensor):
            return frozenset([f"sensor {node.callee.name}"])
        return node.callee.inputs
    if isinstance(node, Lookup) and node.stored.is_var:
        return frozenset([f"var {node.stored.name}"])
    if isinstance(node, Query):
        return frozenset([f"PDDL's {node.name}"])
    return frozenset([node.name] if isinstance(node, Clock) else [])


def inputs(node: Expression) -> frozenset[str]:
    """What can change an expression's value in a run, like "sensor battery"."""
    return frozenset().union(*map(own_inputs, walk(node)))


def leaves(rules: tuple[Rule, ...]) -> Iterator[Hook | Temporal]:
    for rule in rules:
        yield from leaves(rule.rules) if isinstance(rule, Each) else [rule]


def expressions_in(block: Block) -> Iterator[Expression]:
    """The outermost expressions of some statements, those of messages included."""
    for node in block:
        if isinstance(node, If):
            for condition, body in node.branches:
                yield from (condition, *expressions_in(body))
            yield from expressions_in(node.otherwise)
        elif isinstance(node, For):
            yield from filter(None, (node.loop.condition, *expressions_in(node.body)))
        elif isinstance(node, Assign):
            yield from (node.target, node.value)
        elif isinstance(node, Let):
            yield node.value
        else:
            yield node.condition
            yield from (
                part for part in node.message or () if not isinstance(part, str)
            )
