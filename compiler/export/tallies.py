"""A count over many objects as a counter, which each action moves by what it changes."""

from __future__ import annotations

import copy
from collections.abc import Hashable, Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction
from itertools import product

from plancompile.pddl import model as pddl
from plancompile.spec import model as m
from plancompile.symbolic import terms as t
from plancompile.symbolic.expressions import Expressions, Scope, Sensing
from plancompile.symbolic.grounding import Grounding
from plancompile.symbolic.pddl import Formulas
from plancompile.symbolic.states import Owner, State, blaming, passes
from plancompile.symbolic.sums import added, singled_out, split
from plancompile.symbolic.tables import Tables
from plancompile.symbolic.terms import Table, Term, Unsupported, Value, Variable


@dataclass(frozen=True)
class Tally:
    """For each choice of the keys, the table holds what the sum comes to."""

    table: Table
    keys: tuple[Variable, ...]
    sum: Term
    owner: Owner
    range: tuple[float | Fraction, float | Fraction]
    cases: int  # The most entries that it reads for one key.


@dataclass(frozen=True)
class _Use:
    """A spec's sum, as an entry of a tally and the rest, which is for objects that it names."""

    tally: Tally
    keys: tuple[Variable, ...]
    rest: Value


def _keys_of(node: m.Aggregate, scope: Scope) -> dict[m.Binder, Variable]:
    binders = (each.binder for each in m.walk(node) if isinstance(each, m.Local))
    return {
        binder: Variable(f"key {at}", binder.type.kinds)
        for at, binder in enumerate(dict.fromkeys(binders))
        if binder in scope and isinstance(binder.type, m.Objects)
    }


class Tallies:
    """It adds the counters' first values to the tables. Few cases are simply written out."""

    def __init__(
        self, tables: Tables, sensing: Sensing, most_cases: int, spared: Sequence[Owner]
    ) -> None:
        self.tables, self.sensing = tables, sensing
        self.most_cases, self.spared = most_cases, spared
        self.lifted = copy.copy(tables)
        self.lifted.is_lifted = True
        self.grounding = Grounding(
            tables, tables.look_up, lambda x: list(tables.keys(x))
        )
        self.made: dict[tuple[int, tuple[Value, ...]], _Use | None] = {}
        # A spec often has one count in several places, and one counter does for them all.
        self.by_meaning: dict[Hashable, Tally] = {}

    @property
    def kept(self) -> list[Tally]:
        return list(self.by_meaning.values())

    def read(self, state: State, node: m.Aggregate, scope: Scope) -> Value | None:
        """None if no counter can keep this sum."""
        keys = _keys_of(node, scope)
        binders = {each.binder for each in m.walk(node) if isinstance(each, m.Local)}
        others = {b: v for b, v in scope.items() if b in binders and b not in keys}
        args = tuple(scope[binder] for binder in keys)
        is_fixed = not any(isinstance(v, Term) for v in (*others.values(), *args))
        if not state.owner or state.owner in self.spared or not is_fixed:
            return None
        if (name := (id(node), tuple(others.values()))) not in self.made:
            self.made[name] = self.new_use(node, {**others, **keys}, state.owner)
        if not (use := self.made[name]):
            return None
        given: dict[Value, Value] = dict(zip(keys.values(), args))
        rest = state.regress(t.substitute(use.rest, given))
        entry = tuple(given[key] for key in use.keys)
        return self.present_value(state, use.tally, entry, rest)

    def new_use(self, node: m.Aggregate, scope: Scope, owner: Owner) -> _Use | None:
        state = State(self.lifted, self.tables.look_up)
        try:
            total = Expressions(Formulas(state), self.sensing).value(node, scope)
        except Unsupported:
            return None
        if state.checks or not isinstance(total, Term) or not self.can_be_kept(total):
            return None
        plain, rest = split(total)
        if not isinstance(plain, Term):
            return None
        keys = tuple(t.free_variables(plain))
        tally = self.tally_for(plain, keys, node, owner)
        return _Use(tally, keys, rest) if tally else None

    def tally_for(
        self, total: Term, keys: tuple[Variable, ...], node: m.Aggregate, owner: Owner
    ) -> Tally | None:
        name = f"{owner.property}-{node.function}-{len(self.kept) + 1}"
        table = Table(name, "rule", tuple(m.Objects(k.kinds) for k in keys), node.type)
        sums = {
            key: self.grounding.value(total, dict(zip(keys, key)))
            for key in self.tables.keys(table)
        }
        cases = max((len(t.reads_in(each)) for each in sums.values()), default=0)
        if cases <= self.most_cases:
            return None
        if (meaning := (table.indexes, *sums.items())) in self.by_meaning:
            return self.by_meaning[meaning]
        for key, each in sums.items():
            first = t.substitute(each, {}, self.tables.at_start)
            assert isinstance(first, Fraction)
            self.tables.start[table, key] = first
        lows, highs = zip(*map(t.range_of, sums.values()))
        tally = Tally(table, keys, total, owner, (min(lows), max(highs)), cases)
        return self.by_meaning.setdefault(meaning, tally)

    def can_be_kept(self, total: Term) -> bool:
        """It reads only constants, and truths that actions alone change."""
        facts = self.tables.task.problem.init
        timed = {
            f.target.predicate
            for f in facts
            if f.time is not None and isinstance(f.target, pddl.Atom)
        }
        return total.operator == "sum" and all(
            table in self.tables.static
            or (
                table.type == m.BOOL
                and table.role in ("fact", "var")
                and table.name not in timed
            )
            for table, _ in t.reads_in(total)
        )

    def gain(self, state: State, tally: Tally) -> Value:
        """What a state's writes have added to the sum, as a term over its keys."""
        later = t.substitute(tally.sum, {}, state.entry)
        if later is tally.sum:
            return t.ZERO
        before, gain = split(later) if isinstance(later, Term) else (later, t.ZERO)
        if before is not tally.sum:
            raise Unsupported("a step changes too much of a count")
        # Only now is an index such as `goal[x]` taken by cases, which would hide the sum.
        return State(self.tables).regress(gain)

    def present_value(
        self, state: State, tally: Tally, args: tuple[Value, ...], rest: Value = t.ZERO
    ) -> Value:
        gain = t.substitute(self.gain(state, tally), dict(zip(tally.keys, args)))
        gain = added([gain, rest])
        needs = t.conjuncts(passes([each for each in state.checks if not each.owner]))
        known: dict[Value, Value] = {
            each: True for each in needs if t.is_a(each, "read")
        }
        known |= dict.fromkeys(filter(self.has_a_witness, t.parts_of(gain)), True)
        gain = self.grounding.value(t.substitute(gain, known), {})
        return t.calculate("+", t.read(tally.table, *args), gain)

    def has_a_witness(self, part: Value) -> bool:
        """It asks for some object, and one that it names will do."""
        if not isinstance(part, Term) or part.operator != "exists" or part.bound[1:]:
            return False
        (body,), (variable,) = part.args, part.bound
        return any(
            self.fits(each, variable) and t.substitute(body, {variable: each}) is True
            for each in singled_out(body, variable, part.bound).values()
        )

    def changed_keys(self, gain: Value, tally: Tally) -> Iterator[tuple[Value, ...]]:
        options: list[Sequence[Value]] = []
        for key in tally.keys:
            tests = singled_out(gain, key, tally.keys)
            is_all = t.same(t.substitute(gain, dict.fromkeys(tests, False)), t.ZERO)
            named = [*dict.fromkeys(tests.values())]
            if is_all and all(self.fits(each, key) for each in named):
                options.append(named)
            else:
                options.append(self.tables.members(m.Objects(key.kinds)))
        return product(*options)

    def fits(self, value: Value, key: Variable) -> bool:
        if isinstance(value, Variable):
            return self.tables.domain.types.within(value.kinds, key.kinds)
        return isinstance(value, str) and self.tables.has_type(value, key.kinds)

    def keep(self, state: State) -> None:
        """Write each counter's new value, once the state has all its other writes."""
        for tally in self.kept:
            state.owner = tally.owner
            with blaming(tally.owner):
                gain = self.gain(state, tally)
                for key in (
                    () if t.same(gain, t.ZERO) else self.changed_keys(gain, tally)
                ):
                    state.write(tally.table, key, self.present_value(state, tally, key))
        state.owner = None
