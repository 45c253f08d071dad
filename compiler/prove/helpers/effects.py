"""What each move makes true and false, as far as its text shows."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from itertools import permutations

from plancompile.spec.model import BOOL, Finite, Objects
from plancompile.symbolic import terms as t
from plancompile.symbolic.states import passes
from plancompile.symbolic.tables import Tables
from plancompile.symbolic.terms import Table, Term, Value, Variable

from ..moves import Move
from ..system import System
from .claims import variables_for

Args = tuple[Value, ...]
_MAX_COUNTED = 2  # Of an atom's arguments.


@dataclass(frozen=True)
class Token:
    """Something to count: true atoms, false ones, or running steps.

    With a `link`, an atom of one object counts for each object that a static atom ties it
    to. The link's own arguments are then the token's, and the atom's is at `linked_at`.
    """

    table: Table
    is_negated: bool = False
    link: Table | None = None
    linked_at: int = 0

    @property
    def indexes(self) -> tuple[Finite, ...]:
        return (self.link or self.table).indexes

    def is_there(self, tables: Tables, args: Args) -> Value:
        if self.table.role == "running":
            return t.compare(">", t.read(self.table, *args), t.ZERO)
        if self.link:
            own = atom(tables, self.table, (args[self.linked_at],))
            return t.both(atom(tables, self.link, args), own)
        found = atom(tables, self.table, args)
        return t.negation(found) if self.is_negated else found


@dataclass(frozen=True)
class Part:
    """The tokens that have given objects in the places `slots`, and any in the others."""

    token: Token
    slots: tuple[int, ...]

    def key(self, args: Args) -> Args:
        return tuple(args[at] for at in self.slots)

    def arguments(self, fixed: Sequence[Variable]) -> tuple[Variable, ...]:
        args = list(variables_for(self.token.indexes, "counted"))
        for at, variable in zip(self.slots, fixed):
            args[at] = variable
        return tuple(args)

    def amount(self, tables: Tables, fixed: Sequence[Variable], weight: Value) -> Value:
        """How many there are. Each counts for its weight, a term over `arguments`."""
        args, table = self.arguments(fixed), self.token.table
        if table.role == "running":
            each = t.calculate("*", t.read(table, *args), weight)
        else:
            each = t.choice(self.token.is_there(tables, args), weight, t.ZERO)
        return t.total([arg for arg in args if arg not in fixed], each)


def atom(tables: Tables, table: Table, args: Args) -> Value:
    """As a spec must write it: an object of a wider type is first found in the right one."""
    for at, (arg, kind) in enumerate(zip(args, table.indexes)):
        if not isinstance(arg, Variable) or not isinstance(kind, Objects):
            continue
        if not tables.domain.types.within(arg.kinds, kind.kinds):
            same = Variable(f"{arg.name} as {at}", kind.kinds)
            narrow = atom(tables, table, (*args[:at], same, *args[at + 1 :]))
            return t.exists([same], t.both(t.equal(same, arg), narrow))
    return t.read(table, *args)


def parts_with(token: Token, args: Args, key: Args) -> Iterator[Part]:
    """Each way to count a token by which this one counts for these objects."""
    counted = len(args) - len(key)
    most = 0 if token.is_negated else _MAX_COUNTED
    if counted <= most or token.table.role == "running":
        for slots in permutations(range(len(args)), len(key)):
            if (part := Part(token, slots)).key(args) == key:
                yield part


@dataclass
class Effects:
    """`needs` has the atoms that must be true, and the negated ones that must be false."""

    move: Move
    needs: list[tuple[Token, Args]] = field(default_factory=list)
    adds: list[tuple[Token, Args]] = field(default_factory=list)
    deletes: list[tuple[Token, Args]] = field(default_factory=list)


def is_usable(system: System, table: Table) -> bool:
    """Whether a claim may read it: a spec can name it, and every write to it is followed."""
    if table.role == "running":
        return True
    return (
        table.role in ("fact", "fluent", "defined", "var", "param")
        and table.name not in system.tables.domain.object_fluents
        and not (table.role == "var" and f"var {table.name}" in system.unfollowed)
        and not any(isinstance(k, Objects) and k.kinds[1:] for k in table.indexes)
    )


def is_countable(system: System, table: Table) -> bool:
    by_objects = all(isinstance(each, Objects) for each in table.indexes)
    return by_objects and is_usable(system, table)


def _own_effects(system: System, move: Move) -> Effects:
    effects = Effects(move)
    for test in t.conjuncts(passes(move.state.checks)):
        read = t.negation(test) if t.is_a(test, "not") else test
        table = read.table if isinstance(read, Term) else None
        if table and table.role != "defined" and is_countable(system, table):
            assert isinstance(read, Term)
            effects.needs.append((Token(table, read is not test), read.args))
    for table, writes in move.state.writes.items():
        is_a_token = table.type == BOOL and table.role != "defined"
        if (is_a_token or table.role == "running") and is_countable(system, table):
            for write in writes:
                is_added = write.value is not False and not t.is_a(write.value, "-")
                (effects.adds if is_added else effects.deletes).append(
                    (Token(table), write.args)
                )
    return effects


def _add_negated_and_linked(
    effects: Effects, negated: set[Token], static: set[Table]
) -> None:
    adds, deletes = list(effects.adds), list(effects.deletes)
    effects.adds += [
        (n, args) for k, args in deletes if (n := Token(k.table, True)) in negated
    ]
    effects.deletes += [
        gone
        for k, args in adds
        if (gone := (Token(k.table, True), args)) in effects.needs
    ]
    links = [
        (token.table, args)
        for token, args in effects.needs
        if token.table in static and len(args) == 2 and not token.is_negated
    ]
    for own, more in ((adds, effects.adds), (deletes, effects.deletes)):
        more += [
            (Token(token.table, link=link, linked_at=pair.index(args[0])), pair)
            for token, args in own
            for link, pair in links
            if len(args) == 1 and args[0] in pair and token.table.role != "running"
        ]


def effects_of(system: System) -> list[Effects]:
    found = [_own_effects(system, move) for move in system.moves]
    negated = {token for each in found for token, _ in each.needs if token.is_negated}
    for each in found:
        _add_negated_and_linked(each, negated, system.tables.static)
    return found
