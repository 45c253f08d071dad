"""A run: the one loop over the steps of a plan. Every verdict is reached here.

A step is judged in this order, and the first failure is the one reported.

1. It names an action, and objects of the right types (`_bind`).
2. That action's `execute_` function tests the precondition and applies the effects. It
   also calls any `before` and `after` rules of the spec, through `world.spec`.
3. Any rules over time, such as `always`, are judged in the new state.

After the last step comes the goal, and then what those rules still ask for.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Protocol

from ..text.errors import InputError, _unknown
from ..text.numbers import Number
from ..values.handlers import _hand_over, _Handler
from ..values.keys import _Key, _nested
from ..values.notes import _note_text
from ..values.objects import _Objects
from ..values.refusals import _STOPS, _as_refusal, _Refusal, _Value
from ..values.steps import Permit, Step
from .declared_domain import _domain
from .declared_world import World
from .plans import _ReadStep
from .problems import Problem
from .results import Failure, Result
from .tables import _Books

_Vars = dict[str, dict[_Key, _Value]]  # The table of each var of the spec.
_BoundStep = Callable[[World], None]  # An `execute_` function, given a step's objects.


class _RuleOverTime(Protocol):
    """One rule over time, for particular objects. Each method raises if it fails."""

    def judge_state(self, world: World) -> None: ...

    def judge_end(self, world: World) -> None: ...


def _in_lower_case(step: Step) -> Step:
    """PDDL ignores letter case, so this is the same step."""
    return Step(str(step.name).lower(), tuple(str(arg).lower() for arg in step.args))


def _bind(step: Step, objects: _Objects) -> _BoundStep:
    """The function that does a step, if the step is well formed."""
    actions = _domain().actions
    if step.name not in actions:
        raise _Refusal("action", _unknown("action", step.name, actions))
    function, kinds = actions[step.name]
    if len(step.args) != len(kinds):
        raise _Refusal("action", f"{step.name} takes {len(kinds)} arguments")
    for name, kind in zip(step.args, kinds):
        if name not in objects[kind]:
            raise _Refusal("action", f"'{name}' is not an object of type {kind}")
    return lambda world: function(world, *step.args)


def _failure(
    error: Exception,
    step: int | None = None,
    line: int | None = None,
    action: str | None = None,
) -> Failure:
    """The failure for one of `_STOPS`."""
    why = _as_refusal(error)
    return Failure(
        why.kind, why.message, step, line, action, why.property, why.rule, why.evidence
    )


class _Run:
    """As it is made, it judges the PDDL alone. `_run_with_spec` gives it any spec."""

    def __init__(self, problem: Problem) -> None:
        if not isinstance(problem, Problem):
            wanted = "a problem from this checker's load_problem or parse_problem"
            raise InputError(f"expected {wanted}; the full checker takes another's too")
        self.problem = problem
        self.world = World(problem.objects, problem._initial.copy())
        self.vars: _Vars = {}  # The spec's own tables.
        # Empty unless the spec has some.
        self.rules_over_time: list[_RuleOverTime] = []
        self.passed: list[_BoundStep] = []  # Done again to make the result's world.
        self.warnings = list(problem.warnings)

    def play(self, steps: list[Step], handler: _Handler | None) -> Result:
        """Judge the steps in turn. Only here is a permit made and handed over."""
        if failure := self.judge_start():
            return self.result(failure, self.copy_of_vars())
        for number, step in enumerate(steps, 1):
            # A step that fails must leave no trace in the result.
            vars_before = self.copy_of_vars()
            if failure := self.judge_step(step, number):
                return self.result(failure, vars_before)
            if handler is not None:
                _hand_over(handler, Permit(id=number, step=step, number=number))
        return self.result(self.judge_end(), self.copy_of_vars())

    def judge_start(self) -> Failure | None:
        try:
            for rule in self.rules_over_time:
                rule.judge_state(self.world)
        except _STOPS as error:
            return _failure(error, step=0)
        return None

    def judge_step(self, given: Step, number: int) -> Failure | None:
        """Do a step to this run's world. If it fails part way, the run goes no further."""
        step, books = _in_lower_case(given), self.world._books
        books.step, books.notes = number, []
        try:
            bound_step = _bind(step, self.problem.objects)
            bound_step(self.world)
            for rule in self.rules_over_time:
                rule.judge_state(self.world)
        except _STOPS as error:
            line = given.line if isinstance(given, _ReadStep) else None
            return _failure(error, number, line, str(step))
        self.passed.append(bound_step)
        for text in sorted(map(_note_text, books.notes)):
            self.warnings.append(f"step {number} {step}: {text}")
        return None

    def judge_end(self) -> Failure | None:
        try:
            if not self.problem._goal(self.world, {}):
                raise _Refusal("goal", "the goal does not hold")
            for rule in self.rules_over_time:
                rule.judge_end(self.world)
        except _STOPS as error:
            return _failure(error)
        return None

    def copy_of_vars(self) -> _Vars:
        return {name: dict(table) for name, table in self.vars.items()}

    def result(self, failure: Failure | None, final_vars: _Vars) -> Result:
        value = None if failure else self.metric()
        variables = {name: _nested(table) for name, table in final_vars.items()}
        world = self.world_after_the_passed_steps()
        return Result(len(self.passed), value, failure, variables, self.warnings, world)

    def world_after_the_passed_steps(self) -> World:
        """A new one, since a step that failed may have changed the run's own.

        It has no spec, so no rule is run a second time.
        """
        world = World(self.problem.objects, self.problem._initial.copy())
        for bound_step in self.passed:
            bound_step(world)
        world._books = _Books()
        return world

    def metric(self) -> Number | None:
        """A metric that has no value leaves the plan valid, with a warning."""
        metric = self.problem._metric
        try:
            return metric(self.world, {}) if metric else None
        except _STOPS as error:
            self.warnings.append(
                f"the metric is undefined: {_as_refusal(error).message}"
            )
            return None
