"""A state as the writes made to an earlier one, and the checks made on the way."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass

from plancompile.analyse.touches import assignments
from plancompile.pddl.model import OBJECT
from plancompile.spec import model as spec

from . import terms as t
from .deadlines import require_time
from .tables import Tables
from .terms import Table, Term, Unsupported, Value, Variable

Rule = spec.Hook | spec.Temporal
LookUp = Callable[[Table, tuple[Value, ...]], Value]


@dataclass(frozen=True)
class Owner:
    property: str
    rule: Rule

    def inputs(self) -> set[str]:
        """All that the rule reads, as `spec.inputs` names it."""
        rule = self.rule
        if isinstance(rule, spec.Temporal):
            nodes = list(rule.conditions)
        else:
            nodes = [value for each in rule.patterns for _, value in each.equals]
            nodes += spec.expressions_in(rule.body)
        return {name for node in nodes for name in spec.inputs(node)}

    def outputs(self) -> set[str]:
        """The vars that the rule sets, named in the same way."""
        block = self.rule.body if isinstance(self.rule, spec.Hook) else ()
        return {f"var {each.target.stored.name}" for each in assignments(block)}


@dataclass(frozen=True)
class Check:
    """`owner` is None for a part of the PDDL."""

    fails: Value
    owner: Owner | None
    is_a_breach: bool = True  # If not, it stops the step but its owner is not refuted.

    def refutes(self, name: str) -> bool:
        return bool(self.is_a_breach and self.owner and self.owner.property == name)


@dataclass(frozen=True)
class Write:
    args: tuple[Value, ...]
    value: Value
    when: Value
    bound: tuple[Variable, ...]
    owner: Owner | None


def passes(checks: Sequence[Check]) -> Value:
    return t.every(t.negation(check.fails) for check in checks)


def reports(checks: Sequence[Check], name: str) -> Value:
    """That the first check to fail is one of this property."""
    ways: list[Value] = []
    others: list[Check] = []
    for check in checks:
        if check.refutes(name):
            ways.append(t.both(passes(others), check.fails))
        else:
            others.append(check)
    return t.some(ways)


class RuleUnsupported(Unsupported):
    def __init__(self, owner: Owner, reason: str) -> None:
        super().__init__(reason)
        self.owner = owner


@contextmanager
def blaming(owner: Owner | None) -> Iterator[None]:
    try:
        yield
    except Unsupported as error:
        if owner is None or isinstance(error, RuleUnsupported):
            raise
        raise RuleUnsupported(owner, str(error)) from None


def cases(tables: Tables, value: Value, kind: spec.Finite) -> list[tuple[Value, Value]]:
    """What an index can be, as a name or a variable, and when."""
    if not isinstance(value, Term):
        return [(True, value)]
    if tables.is_lifted and isinstance(kind, spec.Objects):
        return [(True, value)]
    found = [(t.equal(value, member), member) for member in tables.members(kind)]
    return [(when, member) for when, member in found if when is not False]


class State:
    def __init__(self, tables: Tables, before: LookUp | None = None) -> None:
        self.tables, self.before = tables, before or tables.look_up
        self.writes: dict[Table, list[Write]] = {}
        self.checks: list[Check] = []
        self.lost: dict[Table, str] = {}  # Why what a table now holds cannot be told.
        self.reads = Counter[Owner | None]()
        self.derived: dict[tuple[str, tuple[Value, ...]], Value] = {}
        # Where the evaluation stands: whether it gets here, for which objects, for whom.
        self.path: list[Value] = []
        self.bound: tuple[Variable, ...] = ()
        self.owner: Owner | None = None
        self.may_stop_early = False  # In a quantifier over any number of objects.

    @property
    def reached(self) -> Value:
        """Worked out only when needed, since a quantifier makes the path long."""
        return t.every(self.path)

    @contextmanager
    def where(self, condition: Value = True, *members: Value) -> Iterator[None]:
        """What is checked or written in this block counts only if the condition holds."""
        depth, bound = len(self.path), self.bound
        self.path.append(condition)
        self.bound += t.variables_in(members)
        try:
            yield
        finally:
            del self.path[depth:]
            self.bound = bound

    def fail_if(self, condition: Value) -> None:
        if condition is False:
            return
        fails = t.exists(self.bound, t.both(self.reached, condition))
        if fails is not False:
            self.checks.append(Check(fails, self.owner))

    def undefined_if(self, condition: Value) -> None:
        if self.may_stop_early and t.both(condition, *self.path) is not False:
            # Whether it is met depends on the order of the objects, so allow both.
            condition = t.both(self.anything("is met", spec.BOOL), condition)
        self.fail_if(condition)

    def anything(self, name: str, kind: spec.Scalar, *objects: Value) -> Value:
        """A value of which nothing is known, and another one for other objects."""
        indexes = (spec.Objects(OBJECT),) * len(objects)
        table = Table(f"{name} {next(self.tables.serials)}", "free", indexes, kind)
        return t.read(table, *objects)

    def keys(
        self, table: Table, args: tuple[Value, ...]
    ) -> list[tuple[Value, tuple[Value, ...]]]:
        found: list[tuple[Value, tuple[Value, ...]]] = [(True, ())]
        for arg, kind in zip(args, table.indexes):
            found = [
                (t.both(so_far, when), (*key, member))
                for so_far, key in found
                for when, member in cases(self.tables, arg, kind)
            ]
        return found

    def read(self, table: Table, *args: Value) -> Value:
        self.reads[self.owner] += 1
        if self.owner and self.reads[self.owner] > self.tables.most_reads:
            raise Unsupported("a rule that is too large to write out for these objects")
        *others, (_, last) = self.keys(table, args) or [(True, args)]
        value = self.entry(table, last)
        for when, key in reversed(others):
            value = t.choice(when, self.entry(table, key), value)
        return value

    def entry(self, table: Table, args: tuple[Value, ...]) -> Value:
        require_time()
        self.require_known(table)
        value = self.before(table, args)
        for write in self.writes.get(table, ()):
            hits = t.exists(
                write.bound, t.both(t.all_equal(write.args, args), write.when)
            )
            value = t.choice(hits, write.value, value)
        return value

    def lose(self, table: Table, reason: str) -> None:
        """It was written in a way that cannot be followed."""
        self.lost[table] = reason
        self.writes.setdefault(table, [])
        self.derived.clear()

    def require_known(self, table: Table) -> None:
        if table in self.lost:
            raise Unsupported(self.lost[table])

    def regress(self, value: Value) -> Value:
        """What a term over any state comes to in this one."""
        return t.substitute(value, {}, lambda table, args: self.read(table, *args))

    def write(self, table: Table, args: tuple[Value, ...], value: Value) -> None:
        if self.bound and table.role != "fact":
            raise Unsupported("an assignment inside a loop over objects")
        for when, key in self.keys(table, args):
            write = Write(
                key, value, t.both(self.reached, when), self.bound, self.owner
            )
            if write.when is not False:
                self.writes.setdefault(table, []).append(write)
        if table.role in ("fact", "fluent"):
            self.derived.clear()

    def calculate(self, symbol: str, left: Value, right: Value) -> Value:
        """Any arithmetic, with a check if it is a division."""
        if symbol in ("/", "//", "%"):
            self.undefined_if(t.equal(right, t.ZERO))
        return t.calculate(symbol, left, right)

    def fluent(self, name: str, *args: Value) -> Value:
        self.undefined_if(t.negation(self.read(self.tables.defined[name], *args)))
        return self.read(self.tables.fluents[name], *args)

    def in_turn(self, is_and: bool, parts: Iterator[Callable[[], Value]]) -> Value:
        """`and` or `or`, in which a part is reached only if those before do not decide."""
        values: list[Value] = []
        with self.where():
            for part in parts:
                values.append(part())
                self.path.append(values[-1] if is_and else t.negation(values[-1]))
                if self.path[-1] is False:
                    break
        return t.every(values) if is_and else t.some(values)

    def quantify(
        self, is_all: bool, kind: spec.Finite, body: Callable[[Value], Value]
    ) -> Value:
        def for_one(member: Value) -> Callable[[], Value]:
            def closed() -> Value:
                if not isinstance(member, Variable):
                    return body(member)
                outside, self.may_stop_early = self.may_stop_early, True
                with self.where(True, member):
                    value = body(member)
                self.may_stop_early = outside
                found = t.exists([member], t.negation(value) if is_all else value)
                return t.negation(found) if is_all else found

            return closed

        return self.in_turn(is_all, map(for_one, self.tables.choices(kind, True)))
