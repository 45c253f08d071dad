"""What was so whenever an atom was added, and may be so for as long as it holds."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from plancompile.symbolic import terms as t
from plancompile.symbolic.tables import Tables
from plancompile.symbolic.terms import Table, Value, Variable

from .claims import Claim, variables_for
from .effects import Args, Effects, Token

# A token, with for each argument its place in the added atom, a name, or None for some object.
_Consequence = tuple[Token, tuple[int | str | None, ...]]


def _afterwards(effects: Effects, added: Args) -> Iterator[_Consequence]:
    made = [(token, args) for token, args in effects.adds if not token.link]
    made += [
        (Token(k.table, True), args)
        for k, args in effects.deletes
        if k == Token(k.table)
    ]
    changed = {(token.table, args) for token, args in made}
    kept = [each for each in effects.needs if (each[0].table, each[1]) not in changed]
    for token, args in made + kept:
        places = tuple(
            arg if isinstance(arg, str) else added.index(arg) if arg in added else None
            for arg in args
        )
        if token.table.role != "running":
            yield token, places


def consequences(effects: Sequence[Effects], tables: Tables) -> Iterator[Claim]:
    shared: dict[Table, list[_Consequence]] = {}
    for each in effects:
        for token, added in each.adds:
            if token == Token(token.table):
                found = [
                    c for c in _afterwards(each, added) if c[0].table != token.table
                ]
                shared[token.table] = [
                    c for c in shared.get(token.table, found) if c in found
                ]
    deleted = {token.table for each in effects for token, _ in each.deletes}
    for table, found in shared.items():
        fixed = variables_for(table.indexes)
        where = Token(table).is_there(tables, fixed)
        for token, places in found:
            if None in places and (token.is_negated or token.table in deleted):
                continue
            others = variables_for(token.indexes, "some")
            args: list[Value] = [
                fixed[at] if isinstance(at, int) else at or other
                for at, other in zip(places, others)
            ]
            some: list[Variable] = [each for each in others if each in args]
            yield Claim(
                fixed, t.exists(some, token.is_there(tables, tuple(args))), where
            )
