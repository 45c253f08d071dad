"""A task with its spec as a transition system."""

from __future__ import annotations

from collections.abc import Collection, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace

from plancompile.spec import model as spec
from plancompile.symbolic import terms as t
from plancompile.symbolic.expressions import table_of
from plancompile.symbolic.omitting import with_the_rules_that_fit, with_their_writers
from plancompile.symbolic.rules import owners
from plancompile.symbolic.states import Check, Owner, State, passes, reports
from plancompile.symbolic.tables import Tables
from plancompile.symbolic.terms import Table, Unsupported, Value

from .moves import INSTANT_IS_OPEN, STARTS_HAVE_BEGUN, Moves


def is_on(name: str) -> Value:
    """That a property stops the runs that fail it. A proof shows which must be on."""
    return t.read(Table(name, "guard", (), spec.BOOL))


def _switched(checks: Sequence[Check]) -> list[Check]:
    return [
        replace(c, fails=t.both(is_on(c.owner.property), c.fails)) if c.owner else c
        for c in checks
    ]


def allows(state: State) -> Value:
    return passes(_switched(state.checks))


def fails(state: State, name: str) -> Value:
    return reports(_switched(state.checks), name)


def _sensors(tables: Tables) -> Iterator[Table]:
    for sensor in tables.task.spec.sensors if tables.task.spec else ():
        with suppress(Unsupported):
            yield table_of(sensor)


class System:
    """It may allow more runs than a checker does, and never fewer.

    PDDL3 constraints are left out, and so are the rules that cannot be put into terms.
    `partial` has the properties of those, with the reason. Nothing can be proved of them.
    """

    def __init__(self, tables: Tables, counts_running: bool = True) -> None:
        if tables.domain.is_continuous:
            raise Unsupported("continuous change")
        self.tables, self.counts_running = tables, counts_running
        every_rule = owners(tables.task.spec)
        self.owners, left_out = with_the_rules_that_fit(self.build, every_rule)
        self.partial = {
            owner.property: why for owner, why in reversed(left_out.items())
        }
        self.unfollowed = {name for owner in left_out for name in owner.outputs()}
        self.sensors = list(_sensors(tables))
        self.properties = list(dict.fromkeys(each.property for each in self.owners))

    def build(self, kept: list[Owner]) -> list[Owner]:
        self.maker = Moves(
            self.tables, {each.rule for each in kept}, self.counts_running
        )
        self.moves, self.ending = list(self.maker.all()), self.maker.ending()
        rules = self.maker.rules()
        rules.wanted = {
            rule
            for rule in rules.wanted
            if isinstance(rule, spec.Temporal) and rule.kind == "always"
        }
        self.maker.judge_running(rules.state)
        rules.judge_state()
        self.judged = rules.state
        return kept

    def standing(self) -> Value:
        """What holds wherever a run goes on, since it would have stopped otherwise."""
        if not self.tables.domain.is_timed:
            return allows(self.judged)
        is_between_instants = t.both(
            allows(self.judged), t.negation(t.read(STARTS_HAVE_BEGUN))
        )
        return t.either(t.read(INSTANT_IS_OPEN), is_between_instants)

    def relied_on(
        self, name: str, guards: Collection[str], read: Collection[Table]
    ) -> tuple[str, ...]:
        """The guards of a proof, and each property that sets a var which it depends on."""
        needed = [each for each in self.owners if each.property in (name, *guards)]
        inputs = {f"var {table.name}" for table in read if table.role == "var"}
        needed += [o for o in self.owners if o not in needed and o.outputs() & inputs]
        names = {each.property for each in with_their_writers(needed, self.owners)}
        return tuple(each for each in self.properties if each in names - {name})

    def first_state(self) -> State:
        rules = self.maker.rules(self.tables.at_start)
        rules.judge_state()
        return rules.state
