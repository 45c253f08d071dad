"""What a spec adds to each action and to the goal.

A rule over time looks at each state when the next action leaves it, and at the last state
in the goal. So no condition has to be carried back through an action's effects.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field

from plancompile.pddl import model as m
from plancompile.spec.model import Temporal
from plancompile.symbolic import terms as t
from plancompile.symbolic.expressions import Sensing
from plancompile.symbolic.rules import Rules, parameters_of
from plancompile.symbolic.states import Check, Owner, State, blaming, reports
from plancompile.symbolic.tables import Tables
from plancompile.symbolic.terms import Table, Term, Unsupported, Value, Variable

from .counters import Change, Counters
from .vocabulary import Vocabulary
from .writing import Writer

# A planner is slow to ground an effect on each pair of more values than this.
_MAX_QUANTIFIED_VALUES = 50
GOAL = "", ""
Place = tuple[str, str]  # An action and "start" or "end", or GOAL.


@dataclass
class Addition:
    """Conditions and effects as text, each with the comment that goes before it."""

    conditions: list[tuple[str, str]] = field(default_factory=list)
    effects: list[tuple[str, str]] = field(default_factory=list)
    parameters: list[Variable] = field(default_factory=list)


def _comment(owner: Owner) -> str:
    return f"property {owner.property}, {owner.rule.at}"


class Additions:
    """Raises `RuleUnsupported` for the first rule that cannot be carried over.

    With `failing`, the goal becomes that a rule over time of that property fails.
    """

    def __init__(
        self,
        tables: Tables,
        owners: Sequence[Owner],
        sensing: Sensing,
        is_classical: bool,
        bound: int,
        failing: str | None = None,
    ) -> None:
        self.failing = failing
        self.tables, self.owners, self.sensing = tables, owners, sensing
        self.counters = Counters(tables, is_classical)
        self.vocabulary = Vocabulary(tables, self.counters)
        self.writer = Writer(self.vocabulary, self.counters)
        self.states: dict[Place, State] = {}
        self.follow_the_rules()
        self.changes: dict[Place, list[tuple[Owner, Change]]] = {
            p: [] for p in self.states
        }
        self.find_the_changes()
        self.is_bounded = not self.find_the_counts(bound)
        self.by_place = {place: self.written(place) for place in self.states}

    def rules_for(self, place: Place) -> Rules:
        self.states[place] = State(self.tables)
        wanted = {owner.rule for owner in self.owners}
        return Rules(self.states[place], wanted, self.sensing, keeps_derived=True)

    def follow_the_rules(self) -> None:
        for owner in self.owners:
            rule, domain = owner.rule, self.tables.domain
            with blaming(owner):
                if domain.is_continuous:
                    raise Unsupported("the domain has continuous change")
                if (
                    domain.is_timed
                    and isinstance(rule, Temporal)
                    and rule.kind != "finally"
                ):
                    raise Unsupported("a rule over time, in a durative domain")
        for action in self.tables.domain.actions if self.owners else ():
            args, rules = parameters_of(action), self.rules_for((action.name, "start"))
            rules.judge_state()
            rules.count_a_step()
            rules.run_hooks("before", action.name, args)
            if action.end:
                self.apply(rules, action, action.start)
                rules = self.rules_for((action.name, "end"))
            self.apply(rules, action, action.end or action.start)
            rules.run_hooks("after", action.name, args)
        rules = self.rules_for(GOAL)
        rules.judge_state()
        if self.failing:
            reached = rules.formulas.holds(self.tables.task.problem.goal, {})
            rules.state.fail_if(t.negation(reached))
        rules.judge_end()
        if self.failing:
            fails = reports(rules.state.checks, self.failing)
            blamed = [each for each in self.owners if each.property == self.failing]
            rules.state.checks = [Check(t.negation(fails), each) for each in blamed[:1]]

    def apply(self, rules: Rules, action: m.Action, snap: m.Snap) -> None:
        """If the effects cannot be followed, neither can a rule that reads the world."""
        try:
            rules.formulas.apply(
                snap, dict(zip(action.parameters, parameters_of(action)))
            )
        except Unsupported:
            for owner in filter(_may_follow_effects, self.owners):
                with blaming(owner):
                    raise

    def find_the_changes(self) -> None:
        """Of each table that a condition depends on, at any remove."""
        needed: list[tuple[Table, Owner]] = []

        def need(owner: Owner, *values: Value) -> None:
            for table, _ in t.reads_in(*values):
                is_new = all(table != known for known, _ in needed)
                if is_new and not self.vocabulary.is_the_users(table):
                    needed.append((table, owner))

        for check in (each for state in self.states.values() for each in state.checks):
            if check.owner:
                need(check.owner, check.fails)
        for table, reader in needed:
            for place, state in self.states.items():
                writes = {each.args: each for each in state.writes.get(table, ())}
                for args, write in writes.items() if place != GOAL else ():
                    with blaming(owner := write.owner or reader):
                        value = state.entry(table, args)
                        changes = self.writer.changes(t.read(table, *args), value)
                    self.changes[place] += [(owner, each) for each in changes]
                    need(owner, value)

    def find_the_counts(self, bound: int) -> bool:
        """Take in what `bound` changes in a row can give, and say if there is no more."""
        for rounds_left in reversed(range(bound + 1)):
            found = []
            for place, changes in self.changes.items():
                guards = [
                    t.negation(c.fails) for c in self.states[place].checks if c.owner
                ]
                for owner, change in changes:
                    table = change.entry.table
                    is_a_count = table and self.counters.is_counter(table)
                    if is_a_count and self.counters.can_tabulate(change.value):
                        with blaming(owner):
                            found += self.counters.new_values(change, guards)
            if not found:
                return True
            for entry, value in found if rounds_left else ():
                self.counters.values_of(entry)[value] = None
        return False

    def wide_counters(self, place: Place) -> list[Term]:
        """Those with many values, which the action always changes and by themselves."""
        changes, reached = [
            each for _, each in self.changes[place]
        ], self.counters.reached
        return [
            change.entry
            for change in changes
            if change.when is True
            and self.counters.is_classical
            and sum(each.entry.table == change.entry.table for each in changes) == 1
            and self.counters.inputs(change.entry, change.value)[1] == [change.entry]
            and any(
                table == change.entry.table and len(values) > _MAX_QUANTIFIED_VALUES
                for (table, _), values in reached.items()
            )
        ]

    def written(self, place: Place) -> Addition:
        addition, state, writer = Addition(), self.states[place], self.writer
        writer.start_action(self.wide_counters(place))
        for entry, old in writer.given.items():
            addition.parameters += [old, writer.new_count(entry)]
        passes: dict[Owner, list[Value]] = {}
        for check in state.checks:
            if check.owner:
                passes.setdefault(check.owner, []).append(t.negation(check.fails))
        for owner, tests in passes.items():
            writer.subject = owner.property
            with blaming(owner):
                addition.conditions.append(
                    (_comment(owner), writer.condition(t.every(tests)))
                )
        for owner, change in self.changes[place]:
            assert change.entry.table
            writer.subject = change.entry.table.name
            keys = {each.args for each in state.writes[change.entry.table]}
            are_apart = all(isinstance(arg, str) for key in keys for arg in key)
            with blaming(owner):
                effect, needed = writer.effect(
                    change,
                    may_add=are_apart or len(keys) == 1,
                    is_bounded=self.is_bounded,
                )
            addition.effects.append((_comment(owner), effect))
            if needed:
                addition.conditions.append(
                    (f"{writer.subject} stays in its bounds", needed)
                )
        return addition


def _may_follow_effects(owner: Owner) -> bool:
    return any(name.startswith("PDDL") for name in owner.inputs())
