"""Groups of atoms and running steps of which at most one, or exactly one, holds.

As in Helmert's "Concise finite-domain representations for PDDL planning tasks" (2009), a
group to which a move adds more than it takes is tried again with one of that move's deletes.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import combinations

from plancompile.pddl.model import Type
from plancompile.spec.model import Objects
from plancompile.symbolic import terms as t
from plancompile.symbolic.sums import added
from plancompile.symbolic.terms import Value, Variable

from .claims import Claim, Start, variables_for
from .effects import Args, Effects, Part, Token, atom, parts_with

_MAX_FIXED = 2
_MAX_TRIED = 3000


@dataclass(frozen=True)
class _Group:
    kinds: tuple[Type, ...]
    parts: tuple[Part, ...]


class Groups:
    def __init__(self, effects: Sequence[Effects], start: Start) -> None:
        self.effects, self.start, self.tables = effects, start, start.tables
        self.types = self.tables.domain.types

    def claims(self) -> Iterator[Claim]:
        pending = list(dict.fromkeys(self.seeds()))
        seen = set[tuple[tuple[Type, ...], frozenset[Part]]]()
        for group in pending:
            identity = group.kinds, frozenset(group.parts)
            if identity in seen or len(seen) > _MAX_TRIED:
                continue
            seen.add(identity)
            fixed, size = self.size(group)
            at_most_one = Claim(fixed, t.compare("<=", size, t.ONE))
            if not self.start.meets(at_most_one):
                continue
            if (surplus := self.surplus(group)) is None:
                yield at_most_one
                yield from self.exactly_one(group, fixed, size)
                continue
            effects, key = surplus
            pending += [
                _Group(group.kinds, (*group.parts, part))
                for token, args in effects.deletes
                for part in parts_with(token, args, key)
                if part not in group.parts
            ]

    def seeds(self) -> Iterator[_Group]:
        """Each added token, for the types that it is declared with and those it is added for."""
        for token, args in (each for effects in self.effects for each in effects.adds):
            declared = [k.kinds for k in token.indexes if isinstance(k, Objects)]
            for size in range(min(len(args), _MAX_FIXED) + 1):
                for slots in combinations(range(len(args)), size):
                    part = Part(token, slots)
                    if part in parts_with(token, args, part.key(args)):
                        own = [self.kind_of(args[at], declared[at]) for at in slots]
                        for kinds in ([declared[at] for at in slots], own):
                            if not any(kind[1:] for kind in kinds):
                                yield _Group(tuple(kinds), (part,))

    def kind_of(self, arg: Value, declared: Type) -> Type:
        return arg.kinds if isinstance(arg, Variable) else declared

    def size(self, group: _Group) -> tuple[tuple[Variable, ...], Value]:
        fixed = variables_for([Objects(each) for each in group.kinds])
        parts = sorted(group.parts, key=lambda p: (p.token.table.role, repr(p)))
        return fixed, added(part.amount(self.tables, fixed, t.ONE) for part in parts)

    def keys(
        self, group: _Group, tokens: Sequence[tuple[Token, Args]]
    ) -> Counter[Args]:
        """For which objects, and how often, these tokens are in the group."""
        keys = (p.key(args) for k, args in tokens for p in group.parts if p.token == k)
        return Counter(
            key
            for key in keys
            if all(
                self.types.overlap(self.kind_of(a, k), k)
                for a, k in zip(key, group.kinds)
            )
        )

    def surplus(self, group: _Group) -> tuple[Effects, Args] | None:
        for effects in self.effects:
            more = self.keys(group, effects.adds) - self.keys(group, effects.deletes)
            if more:
                return effects, next(iter(more))
        return None

    def exactly_one(
        self, group: _Group, fixed: tuple[Variable, ...], size: Value
    ) -> Iterator[Claim]:
        """In an untyped domain, that holds only for the objects of some static predicate."""
        if any(
            self.keys(group, e.deletes) - self.keys(group, e.adds) for e in self.effects
        ):
            return
        is_one = t.equal(size, t.ONE)
        if self.start.meets(claim := Claim(fixed, is_one, is_particular=True)):
            yield claim
        elif len(fixed) == 1:
            for table in self.tables.facts.values():
                is_a_sort = table in self.tables.static and len(table.indexes) == 1
                if is_a_sort and self.tables.keys_at_start(table):
                    where = atom(self.tables, table, fixed)
                    yield Claim(fixed, is_one, where, is_particular=True)
