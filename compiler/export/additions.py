"""What a spec adds to each action and to the goal.

A rule over time looks at each state when the next action leaves it, and at the last state
in the goal. So no condition has to be carried back through an action's effects. Where that
would give every action too many effects, one more action looks at each state for them all.
"""

from __future__ import annotations

import copy
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import partial

from plancompile.pddl import model as m
from plancompile.spec.model import BOOL, Temporal
from plancompile.symbolic import terms as t
from plancompile.symbolic.expressions import Sensing
from plancompile.symbolic.pddl import Formulas
from plancompile.symbolic.rules import Rules, parameters_of
from plancompile.symbolic.states import Owner, State, blaming
from plancompile.symbolic.tables import Tables
from plancompile.symbolic.terms import Table, Term, Unsupported, Value, Variable

from .conditions import Conditions
from .counters import Change, Counters
from .effects import Effects
from .lookups import Lookups
from .sizes import ground_steps
from .tallies import Tallies
from .vocabulary import Vocabulary

# A planner is slow to ground an effect for each of more values than this.
_MAX_QUANTIFIED_VALUES = 50
# Of a count that is written out. A counter needs conditional effects, which LPG lacks.
_MAX_CLASSICAL_CASES, _MAX_NUMERIC_CASES = 4, 12
# The entries that rules remember, times the ground steps.
_MAX_MEMORIES_IN_STEPS = 10_000
_IS_JUDGED = Table("state_is_judged", "rule", (), BOOL)
GOAL, JUDGE = ("", "goal"), ("", "judge")
Place = tuple[str, str]  # An action and "start" or "end", or one of those two.


@dataclass(frozen=True)
class Setting:
    """The counts of the rules in `by_cases` are written out, however many cases they have."""

    tables: Tables
    sensing: Sensing
    is_classical: bool
    bound: int
    by_cases: tuple[Owner, ...] = ()


@dataclass
class Addition:
    """Conditions and effects as text, each with the comment that goes before it."""

    conditions: list[tuple[str, str]] = field(default_factory=list)
    effects: list[tuple[str, str]] = field(default_factory=list)
    parameters: list[Variable] = field(default_factory=list)


def _comment(owner: Owner) -> str:
    return f"property {owner.property}, {owner.rule.at}"


class Additions:
    """Raises `RuleUnsupported` for the first rule that cannot be carried over."""

    keeps_the_goal = True

    def __init__(self, setting: Setting, owners: Sequence[Owner]) -> None:
        self.tables = tables = copy.copy(setting.tables)
        tables.start = dict(tables.start)
        self.owners, self.sensing = owners, setting.sensing
        most_cases = (
            _MAX_CLASSICAL_CASES if setting.is_classical else _MAX_NUMERIC_CASES
        )
        self.tallies = Tallies(tables, setting.sensing, most_cases, setting.by_cases)
        self.counters = Counters(tables, setting.is_classical)
        self.vocabulary = Vocabulary(tables, self.counters)
        self.lookups = Lookups(self.vocabulary, self.counters)
        self.conditions = Conditions(self.lookups)
        self.effects = Effects(self.conditions)
        self.states: dict[Place, State] = {}
        self.follow_the_rules()
        self.judge = (
            self.vocabulary.claim("spec-judge") if JUDGE in self.states else None
        )
        self.changes: dict[Place, list[tuple[Owner, Change]]] = {
            p: [] for p in self.states
        }
        self.find_the_changes()
        self.find_the_tallies()
        self.is_bounded = not self.find_the_counts(setting.bound)
        self.by_place = {place: self.written(place) for place in self.states}

    def rules_for(self, place: Place) -> Rules:
        self.states[place] = State(self.tables)
        wanted = {owner.rule for owner in self.owners}
        rules = Rules(self.states[place], wanted, self.sensing, keeps_derived=True)
        rules.expressions.kept_sum = partial(self.tallies.read, rules.state)
        return rules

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
        judged_for = self.judge_apart()
        for action in self.tables.domain.actions if self.owners else ():
            args, rules = parameters_of(action), self.rules_for((action.name, "start"))
            if judged_for:
                _take_turn(rules, judged_for, is_judged=True)
            else:
                rules.judge_state()
            rules.count_a_step()
            self.assume(rules.state, action)
            rules.run_hooks("before", action.name, args)
            if action.end:
                self.apply(rules, action, action.start)
                rules = self.rules_for((action.name, "end"))
            self.apply(rules, action, action.end or action.start)
            rules.run_hooks("after", action.name, args)
        rules = self.rules_for(GOAL)
        rules.judge_state()
        self.judge_end(rules)
        for place, state in self.states.items():
            self.tallies.keep(state)
            self.revise(place, state)
        if judged_for:
            _take_turn(rules, judged_for, is_judged=False)

    def judge_end(self, rules: Rules) -> None:
        rules.judge_end()

    def revise(self, place: Place, state: State) -> None:
        """A subclass may have other plans in mind."""

    def judge_apart(self) -> Owner | None:
        """Give the rules over time an action of their own, if need be, in the name of one."""
        rules, task = self.rules_for(JUDGE), self.tables.task
        rules.judge_state()
        writes = [each for some in rules.state.writes.values() for each in some]
        counts_steps = task.domain.constraints or task.problem.constraints
        if (
            counts_steps
            or not writes
            or len(writes) * ground_steps(self.tables) <= _MAX_MEMORIES_IN_STEPS
        ):
            del self.states[JUDGE]
            return None
        assert writes[0].owner
        _take_turn(rules, writes[0].owner, is_judged=False)
        return writes[0].owner

    def assume(self, state: State, action: m.Action) -> None:
        """The atoms that an action needs, which spare its counters a case."""
        binding = dict(zip(action.parameters, parameters_of(action)))
        for test in action.start.conditions:
            if isinstance(test, m.Atom) and test.predicate not in self.tables.strata:
                state.fail_if(t.negation(Formulas(state).holds(test, binding)))

    def apply(self, rules: Rules, action: m.Action, snap: m.Snap) -> None:
        binding = dict(zip(action.parameters, parameters_of(action)))
        try:
            rules.formulas.apply(snap, binding)
        except Unsupported:  # Nothing has been written yet.
            rules.formulas.apply_what_can_be_followed(snap, binding)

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
                with blaming(reader):
                    state.require_known(table)
                writes = {each.args: each for each in state.writes.get(table, ())}
                for args, write in writes.items() if place != GOAL else ():
                    with blaming(owner := write.owner or reader):
                        # A count's writes agree wherever two of them meet.
                        is_a_count = any(
                            table == each.table for each in self.tallies.kept
                        )
                        value = write.value if is_a_count else state.entry(table, args)
                        changes = self.effects.changes(t.read(table, *args), value)
                    self.changes[place] += [(owner, each) for each in changes]
                    need(owner, value)

    def guards(self, place: Place) -> list[Value]:
        return [
            t.negation(each.fails) for each in self.states[place].checks if each.owner
        ]

    def find_the_tallies(self) -> None:
        """A count has only so many values, so the bound does not apply to it."""
        # The judge changes no count, so what it asks of one still holds for the next step.
        judged = self.guards(JUDGE) if self.judge else []
        for tally in self.tallies.kept:
            moves = [
                (change, self.guards(place) + judged)
                for place, changes in self.changes.items()
                for _, change in changes
                if change.entry.table == tally.table
            ]
            if self.counters.is_counter(tally.table):
                with blaming(tally.owner):
                    self.counters.close(tally, moves)

    def find_the_counts(self, bound: int) -> bool:
        """Take in what `bound` changes in a row can give, and say if there is no more."""
        for rounds_left in reversed(range(bound + 1)):
            found = []
            for place, changes in self.changes.items():
                guards = self.guards(place)
                for owner, change in changes:
                    table = change.entry.table
                    is_open = table and table not in self.counters.closed
                    is_a_count = table and is_open and self.counters.is_counter(table)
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
        changes = [each for _, each in self.changes[place]]
        reached = self.counters.reached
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
        addition, state, lookups = Addition(), self.states[place], self.lookups
        self.conditions.start_action(
            [] if place == JUDGE else self.wide_counters(place)
        )
        for entry, old in lookups.given.items():
            addition.parameters += [old, lookups.new_count(entry)]
        passes: dict[Owner, list[Value]] = {}
        for check in state.checks:
            if check.owner:
                passes.setdefault(check.owner, []).append(t.negation(check.fails))
        for owner, tests in passes.items():
            lookups.subject = owner.property
            with blaming(owner):
                addition.conditions.append(
                    (_comment(owner), self.conditions.condition(t.every(tests)))
                )
        for owner, change in self.changes[place]:
            assert change.entry.table
            lookups.subject = change.entry.table.name
            keys = {each.args for each in state.writes[change.entry.table]}
            are_apart = all(isinstance(arg, str) for key in keys for arg in key)
            with blaming(owner):
                effect, needed = self.effects.effect(
                    change,
                    may_add=are_apart or len(keys) == 1,
                    is_bounded=self.is_bounded,
                )
            addition.effects.append((_comment(owner), effect))
            if needed:
                addition.conditions.append(
                    (f"{lookups.subject} stays in its bounds", needed)
                )
        return addition


def _take_turn(rules: Rules, owner: Owner, *, is_judged: bool) -> None:
    """The judge and the user's actions take turns."""
    with rules.owned_by(owner):
        rules.state.fail_if(t.compare("!=", rules.state.read(_IS_JUDGED), is_judged))
        rules.state.write(_IS_JUDGED, (), not is_judged)
