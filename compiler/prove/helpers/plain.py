"""Claims that need no search: on types, on one table, and the spec's own `always` rules."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from itertools import combinations

from plancompile.pddl.model import OBJECT
from plancompile.spec import model as spec
from plancompile.symbolic import terms as t
from plancompile.symbolic.states import passes
from plancompile.symbolic.terms import Table, Term, Value, Variable

from ..system import System
from .claims import Claim, Start, entries, variables_for
from .effects import Effects, Part, Token, is_usable
from .wording import Wording

_NUMBERS = (spec.INT, spec.REAL)


def types_apart(system: System, start: Start) -> Iterator[Claim]:
    """An object may be declared with two types. These say that none is."""
    types, some = system.tables.domain.types, (Variable("fixed 0", OBJECT),)
    depth = {name: len(line) for name, line in types.ancestors.items()}
    found: list[tuple[str, str]] = []
    for pair in sorted(combinations(depth, 2), key=lambda p: depth[p[0]] + depth[p[1]]):
        one, other = (types.ancestors[name] for name in pair)
        is_implied = any(
            (a in one and b in other) or (b in one and a in other) for a, b in found
        )
        if not is_implied and not types.overlap(pair[:1], pair[1:]):
            first, second = (t.is_of(some[0], (name,)) for name in pair)
            if start.meets(claim := Claim(some, t.negation(t.both(first, second)))):
                found.append(pair)
                yield claim


def own_rules(system: System) -> Iterator[Claim]:
    """One that every event keeps need not be a guard, and holds within an instant too."""
    for owner in system.owners:
        checks = [each for each in system.judged.checks if each.owner == owner]
        choices = [r for table, r in t.reads_in(passes(checks)) if table.role == "free"]
        holds = t.substitute(passes(checks), dict.fromkeys(choices, False))
        if isinstance(owner.rule, spec.Temporal) and isinstance(holds, Term):
            yield Claim((), holds, quotation=Wording(system.tables).rule(owner.rule))


def of_single_tables(system: System, start: Start) -> Iterator[Claim]:
    states = [system.ending, *(move.state for move in system.moves)]
    values = [check.fails for state in states for check in state.checks]
    values += [
        value
        for state in states
        for writes in state.writes.values()
        for write in writes
        for value in (write.value, write.when)
    ]
    read = [each for each in dict(t.reads_in(*values)) if is_usable(system, each)]
    for table in (each for each in read if each.role != "running"):
        for variables, entry in entries(table):
            if table.type in _NUMBERS:
                yield from _bounds(table, variables, entry, start)
                yield from _limits(table, variables, entry, read, system)
            elif table.type == spec.BOOL:
                yield from _truths(table, variables, entry, system)
            elif isinstance(table.type, spec.Enum) and table.role == "param":
                yield from (
                    Claim(variables, t.equal(entry, x)) for x in table.type.labels
                )
    sorts = [
        each
        for each in read
        if each.role == "fact"
        and each in system.tables.static
        and len(each.indexes) == 1
    ]
    for one, other in combinations(sorts, 2):
        if one.indexes == other.indexes:
            some = variables_for(one.indexes)
            yield Claim(some, t.negation(t.read(other, *some)), t.read(one, *some))


def _bounds(
    table: Table, variables: tuple[Variable, ...], entry: Value, start: Start
) -> Iterator[Claim]:
    yield Claim(variables, t.compare(">=", entry, t.ZERO))
    if table in start.tables.static:
        yield Claim(variables, t.compare(">", entry, t.ZERO))
    if starts := start.amounts(variables, entry):
        for relation, limit in ((">=", min(starts)), ("<=", max(starts))):
            yield Claim(
                variables, t.compare(relation, entry, limit), is_particular=True
            )


def _limits(
    table: Table,
    variables: tuple[Variable, ...],
    entry: Value,
    others: Sequence[Table],
    system: System,
) -> Iterator[Claim]:
    """Against a constant of the same objects or of none, such as a capacity."""
    assert isinstance(entry, Term)
    for other in others:
        is_constant = other in system.tables.static and other.type in _NUMBERS
        if is_constant and other != table and other.indexes in ((), table.indexes):
            limit = t.read(other, *entry.args[: len(other.indexes)])
            if table not in system.tables.static or not other.indexes:
                yield from (
                    Claim(variables, t.compare(r, entry, limit)) for r in ("<=", ">=")
                )


def _truths(
    table: Table, variables: tuple[Variable, ...], entry: Value, system: System
) -> Iterator[Claim]:
    if table.role == "defined":
        yield Claim(variables, entry)
        return
    yield Claim(variables, entry, is_particular=bool(variables))
    yield Claim(variables, t.negation(entry), is_particular=bool(variables))
    for one, other in combinations(variables, 2):
        if one.kinds == other.kinds:
            yield Claim(variables, t.compare("!=", one, other), entry)


def single_links(effects: Sequence[Effects], start: Start) -> Iterator[Claim]:
    """That a static atom ties each object to one other at most."""
    tokens = dict.fromkeys(token for each in effects for token, _ in each.adds)
    for token in tokens:
        if token.link:
            fixed = variables_for([token.indexes[token.linked_at]])
            part = Part(Token(token.link), (token.linked_at,))
            yield Claim(
                fixed, t.compare("<=", part.amount(start.tables, fixed, t.ONE), t.ONE)
            )
