"""A task with its spec as a transition system. A state is one that has passed its rules."""

from __future__ import annotations

from dataclasses import dataclass

from plancompile.pddl import model as m
from plancompile.spec import model as spec
from plancompile.symbolic import terms as t
from plancompile.symbolic.rules import Rules, owners, parameters_of
from plancompile.symbolic.states import LookUp, State, passes
from plancompile.symbolic.tables import Tables
from plancompile.symbolic.terms import Table, Unsupported, Value, Variable


@dataclass(frozen=True)
class Move:
    action: m.Action
    parameters: tuple[Variable, ...]
    state: State


def _any_reading(state: State, table: Table, args: tuple[Value, ...]) -> Value:
    return state.read(table, *args)


def _has_memory(rule: spec.Hook | spec.Temporal) -> bool:
    return isinstance(rule, spec.Temporal) and rule.kind not in ("always", "finally")


class System:
    """PDDL3 constraints are left out, which can only allow more plans.

    Over any number of objects, so are the rules that remember. `partial` names their
    properties, of which nothing can then be proved.
    """

    def __init__(self, tables: Tables) -> None:
        domain, self.tables = tables.domain, tables
        if domain.is_timed:
            kind = (
                "continuous change"
                if domain.is_continuous
                else "durative actions or timed literals"
            )
            raise Unsupported(kind)
        self.owners = owners(tables.task.spec)
        left_out = [o for o in self.owners if tables.is_lifted and _has_memory(o.rule)]
        self.partial = {each.property for each in left_out}
        self.wanted = {each.rule for each in self.owners if each not in left_out}
        self.moves = [self.move(action) for action in domain.actions]
        ending = self.rules()
        ending.state.fail_if(
            t.negation(ending.formulas.holds(tables.task.problem.goal, {}))
        )
        ending.judge_end()
        self.ending = ending.state.checks
        self.always = self.what_always_holds()

    def rules(self, before: LookUp | None = None) -> Rules:
        return Rules(State(self.tables, before), self.wanted, _any_reading)

    def move(self, action: m.Action) -> Move:
        rules, parameters = self.rules(), parameters_of(action)
        rules.take_step(action, parameters)
        rules.judge_state()
        return Move(action, parameters, rules.state)

    def what_always_holds(self) -> Value:
        """A run stops in a state that breaks an `always` rule, so no step leaves one."""
        rules = self.rules()
        rules.wanted = {
            rule
            for rule in self.wanted
            if isinstance(rule, spec.Temporal) and rule.kind == "always"
        }
        rules.judge_state()
        return passes(rules.state.checks)

    def first_state(self) -> State:
        rules = self.rules(self.tables.at_start)
        rules.judge_state()
        return rules.state

    def truth(self, condition: spec.Expression, state: State | None = None) -> Value:
        """Of a condition that is never undefined, before any step or after one."""
        later = State(self.tables)
        later.writes = state.writes if state else {}
        return Rules(later, (), _any_reading).expressions.value(condition, {})
