"""An export whose plans fail one property. It is only a guide: the checker has the last word."""

from __future__ import annotations

from collections.abc import Sequence

from plancompile.spec.model import BOOL, Hook
from plancompile.symbolic import terms as t
from plancompile.symbolic.rules import Rules
from plancompile.symbolic.states import Check, Owner, State, reports
from plancompile.symbolic.terms import Table, Term, Value

from .additions import GOAL, Additions, Place, Setting

_FAILED = Table("has_failed", "rule", (), BOOL)


def any_reading(state: State, table: Table, args: tuple[Value, ...]) -> Value:
    return state.read(table, *args)


def _at_best(value: Value, wanted: bool) -> Value:
    """Each test of a sensor goes the way that is wanted."""
    if not any(table.role in ("sensor", "free") for table, _ in t.reads_in(value)):
        return value
    assert isinstance(value, Term)
    if value.operator not in ("not", "and", "or", "exists"):
        return wanted
    inner = wanted != (value.operator == "not")
    return t.rebuilt(value, [_at_best(each, inner) for each in value.args])


class FailingAdditions(Additions):
    """The rules of `heeded` must hold on the way. The rest only keep their vars."""

    keeps_the_goal = False

    def __init__(
        self,
        setting: Setting,
        owners: Sequence[Owner],
        name: str,
        heeded: Sequence[str],
    ) -> None:
        self.name, self.heeded = name, heeded
        self.blamed = [each for each in owners if each.property == name][:1]
        super().__init__(setting, owners)

    def judge_end(self, rules: Rules) -> None:
        goal = self.tables.task.problem.goal
        rules.state.fail_if(t.negation(rules.formulas.holds(goal, {})))
        rules.judge_end()

    def revise(self, place: Place, state: State) -> None:
        checks = [
            each
            for each in state.checks
            if each.owner is None or each.owner.property in (self.name, *self.heeded)
        ]
        if place == GOAL:
            fails = _at_best(reports(checks, self.name), True)
            is_reached = (
                t.either(state.read(_FAILED), fails) if self.has_hooks() else fails
            )
            state.checks = [Check(t.negation(is_reached), each) for each in self.blamed]
            return
        state.checks = []
        for check in checks:
            if check.owner is None or check.owner.property != self.name:
                state.checks.append(Check(_at_best(check.fails, False), check.owner))
            elif isinstance(check.owner.rule, Hook):
                with state.where(_at_best(check.fails, True)):
                    state.write(_FAILED, (), True)

    def has_hooks(self) -> bool:
        return any(
            o.property == self.name and isinstance(o.rule, Hook) for o in self.owners
        )
