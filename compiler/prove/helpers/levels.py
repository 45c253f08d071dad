"""Counts that move with a level, where a domain without numbers has objects for them."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction

from plancompile.spec.model import Objects
from plancompile.symbolic import terms as t
from plancompile.symbolic.terms import Table, Value, Variable

from .claims import Claim, Start
from .effects import Effects, Part, parts_with


@dataclass(frozen=True)
class _Rung:
    """A move takes `holder` from the level `old` to `new` where it may, and adds to a count."""

    holder: Variable
    old: Variable
    new: Variable
    may: Value
    gain: int


def _rungs(effects: Effects, start: Start) -> Iterator[tuple[Table, Part, _Rung]]:
    shifts = [
        (token.table, t.variables_in((*old, new[1])))
        for token, old in effects.deletes
        for same, new in effects.adds
        if token == same and not token.link and len(old) == 2 and old[0] == new[0]
    ]
    for table, objects in (each for each in shifts if len({*each[1]}) == 3):
        tests = [
            token.is_there(start.tables, args)
            for token, args in effects.needs
            if token.table in start.tables.static and {*args} <= {*objects}
        ]
        holder, old, new = objects
        if not {old, new} <= {*t.free_variables(*tests)}:
            continue
        for gain, tokens in ((1, effects.adds), (-1, effects.deletes)):
            for token, args in tokens:
                for part in (
                    parts_with(token, args, (holder,)) if token.table != table else ()
                ):
                    yield table, part, _Rung(holder, old, new, t.every(tests), gain)


def _counts(
    holder: str, level: Value, count: Fraction, rungs: Sequence[_Rung], start: Start
) -> dict[Value, Fraction]:
    """The count at each level that can be reached."""
    counts, pending = {level: count}, [level]
    for old in pending:
        for rung in (each for each in rungs if counts[old] + each.gain >= 0):
            for new in start.tables.members(Objects(rung.new.kinds)):
                binding: dict[Value, Value] = {
                    rung.holder: holder,
                    rung.old: old,
                    rung.new: new,
                }
                if new not in counts and start.lenient.value(rung.may, binding) is True:
                    counts[new] = counts[old] + rung.gain
                    pending.append(new)
    return counts


def levels(effects: Sequence[Effects], start: Start) -> Iterator[Claim]:
    """They name objects, so they are for one problem."""
    ladders: dict[tuple[Table, Part], list[_Rung]] = {}
    for table, part, rung in (each for some in effects for each in _rungs(some, start)):
        ladders.setdefault((table, part), []).append(rung)
    for (table, part), rungs in ladders.items():
        some = rungs[0].holder
        for holder, level in start.tables.keys_at_start(table):
            amount = t.substitute(
                part.amount(start.tables, [some], t.ONE), {some: holder}
            )
            first = start.lenient.value(amount, {})
            assert isinstance(first, Fraction)
            counts = _counts(str(holder), level, first, rungs, start).items()
            cases = (
                t.both(t.read(table, holder, at), t.equal(amount, n))
                for at, n in counts
            )
            yield Claim((), t.some(cases))
