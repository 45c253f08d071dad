"""The checked model of a domain and a problem. All names are in lower case."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from fractions import Fraction
from functools import cached_property

from plancompile.exhaustive import never
from plancompile.source import Position, Source

# One type, or the alternatives of an `either`.
Type = tuple[str, ...]
OBJECT: Type = ("object",)
# ENHSP's functions, and how many arguments each takes.
MATHS = {"^": 2, "sqrt": 1, "sin": 1, "cos": 1, "exp": 1, "abs": 1}
UNNAMED = "(unnamed)"  # Stands for a preference that has no name.


@dataclass(frozen=True, eq=False)
class Located:
    at: Position = field(compare=False, repr=False, kw_only=True)


@dataclass(frozen=True)
class Variable(Located):
    """`serial` tells apart variables that have one name."""

    name: str
    type: Type
    serial: int


@dataclass(frozen=True)
class Constant(Located):
    name: str
    type: Type


Term = Variable | Constant


@dataclass(frozen=True)
class Literal(Located):
    value: Fraction


@dataclass(frozen=True)
class Fluent(Located):
    function: str
    args: tuple[Term, ...]


@dataclass(frozen=True)
class Arithmetic(Located):
    operator: str
    operands: tuple[Expression, ...]


@dataclass(frozen=True)
class Special(Located):
    """`?duration`, `total-time`, or `is-violated` with a preference's name."""

    name: str
    preference: str = ""


Expression = Literal | Fluent | Arithmetic | Special


@dataclass(frozen=True)
class Atom(Located):
    predicate: str
    args: tuple[Term, ...]


@dataclass(frozen=True)
class Equal(Located):
    left: Term
    right: Term


@dataclass(frozen=True)
class Compare(Located):
    operator: str
    left: Expression
    right: Expression


@dataclass(frozen=True)
class Not(Located):
    body: Formula


@dataclass(frozen=True)
class And(Located):
    parts: tuple[Formula, ...]


@dataclass(frozen=True)
class Or(Located):
    parts: tuple[Formula, ...]


@dataclass(frozen=True)
class Imply(Located):
    premise: Formula
    conclusion: Formula


@dataclass(frozen=True)
class Exists(Located):
    variables: tuple[Variable, ...]
    body: Formula


@dataclass(frozen=True)
class Forall(Located):
    variables: tuple[Variable, ...]
    body: Formula


Formula = Atom | Equal | Compare | Not | And | Or | Imply | Exists | Forall
Conjunction = tuple[Formula, ...]


@dataclass(frozen=True)
class SetAtom(Located):
    atom: Atom
    value: bool


@dataclass(frozen=True)
class Update(Located):
    operator: str
    fluent: Fluent
    value: Expression

    @property
    def is_sum(self) -> bool:
        return self.operator in ("increase", "decrease")


@dataclass(frozen=True)
class Guard:
    """A condition. In a durative action's end, parts of it may look back in time."""

    now: Conjunction = ()
    at_start: Conjunction = ()
    over_all: Conjunction = ()


@dataclass(frozen=True)
class Effect(Located):
    """For each binding of the variables that passes the guard, these changes."""

    variables: tuple[Variable, ...]
    guard: Guard
    changes: tuple[SetAtom | Update, ...]


@dataclass(frozen=True)
class Preference(Located):
    """Violated once for each binding of the variables that fails the guard."""

    name: str
    variables: tuple[Variable, ...]
    guard: Guard


@dataclass(frozen=True)
class DurationLimit(Located):
    """The variables are the values of any object fluents, which the lookups bind."""

    relation: str
    bound: Expression
    variables: tuple[Variable, ...] = ()
    lookups: Conjunction = ()


@dataclass(frozen=True)
class Snap:
    """What happens at one instant: a plain action, or one end of a durative one."""

    conditions: Conjunction = ()
    limits: tuple[DurationLimit, ...] = ()
    preferences: tuple[Preference, ...] = ()
    effects: tuple[Effect, ...] = ()


@dataclass(frozen=True)
class Action(Located):
    name: str
    parameters: tuple[Variable, ...]
    start: Snap
    invariant: Conjunction = ()
    end: Snap | None = None
    # While it goes on. Each value is an amount for one unit of time.
    rates: tuple[Effect, ...] = ()


@dataclass(frozen=True)
class Signature(Located):
    """A predicate or function. `spelling` keeps the author's letter case."""

    name: str
    spelling: str
    parameters: tuple[Variable, ...]


@dataclass(frozen=True)
class Rule(Located):
    """One definition of a derived predicate."""

    predicate: str
    parameters: tuple[Variable, ...]
    body: Formula


@dataclass(frozen=True)
class Modal(Located):
    operator: str
    times: tuple[Fraction, ...]
    formulas: tuple[Formula, ...]


@dataclass(frozen=True)
class ConstraintGroup(Located):
    """All of the parts, for each binding. With a name, they are one preference."""

    parts: tuple[Constraint, ...]
    variables: tuple[Variable, ...] = ()
    preference: str | None = None


Constraint = Modal | ConstraintGroup


@dataclass(frozen=True)
class Types:
    parents: Mapping[str, tuple[str, ...]]

    def above(self, name: str) -> Iterator[str]:
        """Every type above this one, the nearest first."""
        line, seen = [name], set()
        for kind in line:
            for parent in self.parents[kind]:
                if parent not in seen:
                    seen.add(parent)
                    line.append(parent)
                    yield parent

    @cached_property
    def ancestors(self) -> dict[str, tuple[str, ...]]:
        """Each type, then every type above it."""
        return {name: (name, *self.above(name)) for name in self.parents}

    @cached_property
    def _descendants(self) -> dict[str, frozenset[str]]:
        below: dict[str, set[str]] = {name: set() for name in self.parents}
        for name, line in self.ancestors.items():
            for ancestor in line:
                below[ancestor].add(name)
        return {name: frozenset(kinds) for name, kinds in below.items()}

    def extent(self, kind: Type) -> frozenset[str]:
        """The declared types that an object of this type can have."""
        first, *others = (self._descendants[name] for name in kind)
        return first.union(*others) if others else first

    def within(self, inner: Type, outer: Type) -> bool:
        return self.extent(inner) <= self.extent(outer)

    def overlap(self, left: Type, right: Type) -> bool:
        return not self.extent(left).isdisjoint(self.extent(right))


@dataclass(frozen=True)
class Domain:
    name: str
    source: Source
    requirements: frozenset[str]
    types: Types
    constants: Mapping[str, Constant]
    predicates: Mapping[str, Signature]
    functions: Mapping[str, Signature]
    rules: tuple[Rule, ...] = ()
    actions: tuple[Action, ...] = ()
    constraints: tuple[Constraint, ...] = ()
    warnings: tuple[str, ...] = ()
    processes: tuple[Action, ...] = ()
    events: tuple[Action, ...] = ()
    # Each is among the predicates, with its value as one more argument.
    object_fluents: frozenset[str] = frozenset()
    uses_maths: bool = False

    @cached_property
    def is_continuous(self) -> bool:
        return bool(self.processes or self.events or any(a.rates for a in self.actions))

    @cached_property
    def derived(self) -> frozenset[str]:
        return frozenset(rule.predicate for rule in self.rules)

    @cached_property
    def is_timed(self) -> bool:
        durative = any(action.end for action in self.actions)
        has_literals = ":timed-initial-literals" in self.requirements
        return durative or has_literals or self.is_continuous

    @cached_property
    def sets_total_time(self) -> bool:
        """Some domains declare the built-in `total-time`. It is theirs if they set it."""
        laws = (*self.actions, *self.processes, *self.events)
        snaps = [snap for each in laws for snap in (each.start, each.end) if snap]
        effects = [effect for snap in snaps for effect in snap.effects]
        effects += [rate for each in laws for rate in each.rates]
        changes = (change for effect in effects for change in effect.changes)
        return any(
            isinstance(c, Update) and c.fluent.function == "total-time" for c in changes
        )

    def warnings_for_total_time(self, read_at: Position | None) -> tuple[str, ...]:
        if read_at is None or self.sets_total_time:
            return ()
        cause = "total-time counts time only in a metric; here it keeps its first value"
        return (f"{read_at}: {cause}",)

    def with_timed_literals(self) -> Domain:
        return replace(
            self, requirements=self.requirements | {":timed-initial-literals"}
        )


@dataclass(frozen=True)
class Fact(Located):
    """An entry of `:init`: an atom with a truth value, or a fluent with a number."""

    target: Atom | Fluent
    value: bool | Fraction
    time: Fraction | None = None


@dataclass(frozen=True)
class Problem:
    source: Source
    objects: Mapping[str, Constant]
    init: tuple[Fact, ...]
    goal: Formula
    constraints: tuple[Constraint, ...]
    metric: Expression | None


def children(node: Formula | Expression) -> tuple[Formula | Expression, ...]:
    match node:
        case And() | Or():
            return node.parts
        case Not() | Exists() | Forall():
            return (node.body,)
        case Imply():
            return node.premise, node.conclusion
        case Compare():
            return node.left, node.right
        case Arithmetic():
            return node.operands
        case Atom() | Equal() | Fluent() | Literal() | Special():
            return ()
        case _:
            never(node)


def walk(*nodes: Formula | Expression) -> Iterator[Formula | Expression]:
    for node in nodes:
        yield node
        yield from walk(*children(node))


def terms_in(*nodes: Formula | Expression) -> Iterator[Term]:
    for node in walk(*nodes):
        if isinstance(node, Equal):
            yield from (node.left, node.right)
        elif isinstance(node, Atom | Fluent):
            yield from node.args


def free_variables(*nodes: Formula | Expression) -> set[Variable]:
    quantifiers = (node for node in walk(*nodes) if isinstance(node, Exists | Forall))
    bound = {variable for node in quantifiers for variable in node.variables}
    return {term for term in terms_in(*nodes) if isinstance(term, Variable)} - bound


def conjuncts(formula: Formula) -> Conjunction:
    if isinstance(formula, And):
        return tuple(leaf for part in formula.parts for leaf in conjuncts(part))
    return (formula,)


def denial(formula: Formula) -> Conjunction:
    """Conjuncts that hold together just when the formula does not."""
    if isinstance(formula, Not):
        return conjuncts(formula.body)
    if isinstance(formula, Imply):
        return conjuncts(formula.premise) + denial(formula.conclusion)
    if isinstance(formula, Or):
        return tuple(each for part in formula.parts for each in denial(part))
    return (Not(formula, at=formula.at),)
