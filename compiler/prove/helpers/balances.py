"""Fluents and counts that move together, such as a load and the parcels on board."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction
from itertools import combinations, permutations

from plancompile.spec.model import INT, REAL, Objects
from plancompile.symbolic import terms as t
from plancompile.symbolic.sums import added
from plancompile.symbolic.tables import STEPS
from plancompile.symbolic.terms import Term, Value, Variable

from ..system import System
from .claims import Claim, Start, variables_for
from .effects import Args, Effects, Part, Token, is_countable, parts_with

_MAX_TERMS = 4
_MAX_TRIED = 200  # For each fluent.
# By move, objects and unit, how many units something gains. A unit is 1, or such as a weight.
Gains = dict[tuple[int, Args, Value], Fraction]


@dataclass(frozen=True)
class _Balance:
    terms: tuple[tuple[Fraction, Value], ...]
    gains: Gains

    def less(self, factor: Fraction, amount: Value, gains: Gains) -> _Balance:
        left = {
            key: self.gains.get(key, t.ZERO) - factor * gains.get(key, t.ZERO)
            for key in {**self.gains, **gains}
        }
        return _Balance(
            (*self.terms, (-factor, amount)), {k: v for k, v in left.items() if v}
        )

    def side(self, sign: int) -> Value:
        return added(
            t.calculate("*", amount, abs(factor))
            for factor, amount in self.terms
            if factor * sign > 0
        )


class Balances:
    def __init__(
        self, system: System, effects: Sequence[Effects], start: Start
    ) -> None:
        self.system, self.effects, self.start = system, effects, start
        self.tables = system.tables
        writes = [pair for each in effects for pair in each.move.state.writes.items()]
        set_outright = {
            table
            for table, some in writes
            for w in some
            if not t.is_a(w.value, "+", "-")
        }
        self.numbers = [
            table
            for table in dict(writes)
            if table.type in (INT, REAL)
            and table.role != "running"
            and table not in set_outright
            and (table == STEPS or is_countable(system, table))
        ]

    def claims(self) -> Iterator[Claim]:
        for table in (each for each in self.numbers if each != STEPS):
            places = range(len(table.indexes))
            for slots in (
                s for n in range(len(places) + 1) for s in combinations(places, n)
            ):
                fixed = variables_for([table.indexes[at] for at in slots])
                amount, gains = self.of_a_number(Part(Token(table), slots), fixed)
                for balance in self.closed(_Balance(((t.ONE, amount),), gains), fixed):
                    yield from self.constant(balance, fixed)

    def of_a_number(self, part: Part, fixed: Sequence[Variable]) -> tuple[Value, Gains]:
        table, args, gains = part.token.table, part.arguments(fixed), Gains()
        for index, effects in enumerate(self.effects):
            for write in effects.move.state.writes.get(table, ()):
                assert isinstance(write.value, Term)
                step = write.value.args[1]
                sign = 1 if write.value.operator == "+" else -1
                size, unit = (
                    (step, t.ONE) if isinstance(step, Fraction) else (t.ONE, step)
                )
                key = index, part.key(write.args), unit
                gains[key] = gains.get(key, t.ZERO) + sign * size
        total = t.total(
            [each for each in args if each not in fixed], t.read(table, *args)
        )
        return total, {key: gain for key, gain in gains.items() if gain}

    def of_tokens(
        self, part: Part, fixed: Sequence[Variable], weight: Value
    ) -> tuple[Value, Gains]:
        gains = Gains()
        for index, effects in enumerate(self.effects):
            for sign, tokens in ((1, effects.adds), (-1, effects.deletes)):
                for args in (args for token, args in tokens if token == part.token):
                    unit = t.substitute(weight, dict(zip(part.arguments(fixed), args)))
                    key = index, part.key(args), unit
                    gains[key] = gains.get(key, t.ZERO) + sign
        return part.amount(self.tables, fixed, weight), gains

    def partners(
        self, index: int, key: Args, unit: Value, fixed: Sequence[Variable]
    ) -> Iterator[tuple[Value, Gains]]:
        """What else a move changes for the same objects."""
        effects, types = self.effects[index], self.tables.domain.types
        is_lasting = all(table in self.tables.static for table, _ in t.reads_in(unit))
        for token, args in effects.adds + effects.deletes if is_lasting else ():
            if {*t.free_variables(unit)} <= {*args} and not token.link:
                for part in parts_with(token, args, key):
                    known: dict[Value, Value] = dict(zip(args, part.arguments(fixed)))
                    yield self.of_tokens(part, fixed, t.substitute(unit, known))
        for table in (
            each for each in self.numbers if each in effects.move.state.writes
        ):
            for slots in permutations(range(len(table.indexes)), len(key)):
                kinds = [
                    k.kinds
                    for at in slots
                    if isinstance(k := table.indexes[at], Objects)
                ]
                if all(map(types.within, (each.kinds for each in fixed), kinds)):
                    yield self.of_a_number(Part(Token(table), slots), fixed)

    def closed(self, first: _Balance, fixed: Sequence[Variable]) -> Iterator[_Balance]:
        """Sums that no move changes, each found by making up for one change at a time."""
        pending = [first]
        for balance in pending:
            if not balance.gains:
                yield balance
            elif len(balance.terms) < _MAX_TERMS and len(pending) < _MAX_TRIED:
                change, gain = next(iter(balance.gains.items()))
                pending += [
                    balance.less(gain / gains[change], amount, gains)
                    for amount, gains in self.partners(*change, fixed)
                    if gains.get(change)
                    and all(amount is not a for _, a in balance.terms)
                ]

    def constant(
        self, balance: _Balance, fixed: tuple[Variable, ...]
    ) -> Iterator[Claim]:
        left, right = balance.side(1), balance.side(-1)
        starts = self.start.amounts(fixed, t.calculate("-", left, right))
        if len(starts) == 1:
            (gap,) = starts
            yield Claim(
                fixed, t.equal(left, added([right, gap])), is_particular=bool(gap)
            )
        for relation, gap in (
            ((">=", min(starts)), ("<=", max(starts))) if starts else ()
        ):
            if len(starts) > 1:
                body = t.compare(relation, left, added([right, gap]))
                yield Claim(fixed, body, is_particular=bool(gap))
        for table in (*self.tables.fluents.values(), *self.tables.stored.values()):
            is_a_size = table in self.tables.static and table.type in (INT, REAL)
            if is_a_size and table.indexes == tuple(Objects(v.kinds) for v in fixed):
                yield Claim(fixed, t.equal(left, added([right, t.read(table, *fixed)])))
