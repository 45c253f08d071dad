"""A run: the one loop over the steps of a plan. Every verdict is reached here.

A step is judged in this order, and the first failure is the one reported.

1. It names an action, and objects of the right types (`_bind`).
2. That action's `execute_` function tests the precondition, runs the spec's `before`
   rules, applies the effects, and runs the `after` rules.
3. Each rule over time is judged in the new state.

After the last step comes the goal, and then what the rules over time still ask for.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Protocol

from ..text.errors import _unknown
from ..text.numbers import Number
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

_Handler = Callable[[Permit], object]
_Effect = Callable[[World], None]  # An `execute_` function, given a step's objects.


class _Rule(Protocol):
    """One rule over time, for particular objects. Each method raises if it fails."""

    def judge_state(self, world: World) -> None: ...

    def judge_end(self, world: World) -> None: ...


def _in_lower_case(step: Step) -> Step:
    return Step(str(step.name).lower(), tuple(str(arg).lower() for arg in step.args))


def _bind(step: Step, objects: _Objects) -> _Effect:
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
    """As it is made, it judges the PDDL alone. `_new_run` adds any properties."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.world = World(problem.objects, problem._initial.copy())
        self.vars: dict[str, dict[_Key, _Value]] = (
            {}
        )  # The spec's rules write to these.
        self.rules: list[_Rule] = []
        self.passed: list[_Effect] = []  # One for each step that has passed.
        self.warnings = list(problem.warnings)

    def play(self, steps: list[Step], handler: _Handler | None) -> Result:
        """Judge the steps in turn. Only here is a permit made, or a handler called."""
        if failure := self.judge_start():
            return self.result(failure)
        for number, step in enumerate(steps, 1):
            if failure := self.judge_step(step, number):
                return self.result(failure)
            if handler:
                handler(Permit(id=number, step=step, number=number))
        return self.result(self.judge_end())

    def judge_start(self) -> Failure | None:
        try:
            for rule in self.rules:
                rule.judge_state(self.world)
        except _STOPS as error:
            return _failure(error, step=0)
        return None

    def judge_step(self, given: Step, number: int) -> Failure | None:
        """Do a step in this run's world. A run goes no further once one has failed."""
        step, books = _in_lower_case(given), self.world._books
        books.step, books.notes = number, []
        vars_before = {name: dict(table) for name, table in self.vars.items()}
        try:
            effect = _bind(step, self.problem.objects)
            effect(self.world)
            for rule in self.rules:
                rule.judge_state(self.world)
        except _STOPS as error:
            self.vars = vars_before
            line = given.line if isinstance(given, _ReadStep) else None
            return _failure(error, number, line, str(step))
        self.passed.append(effect)
        for text in sorted(map(_note_text, books.notes)):
            self.warnings.append(f"step {number} {step}: {text}")
        return None

    def judge_end(self) -> Failure | None:
        try:
            if not self.problem._goal(self.world, {}):
                raise _Refusal("goal", "the goal does not hold")
            for rule in self.rules:
                rule.judge_end(self.world)
        except _STOPS as error:
            return _failure(error)
        return None

    def result(self, failure: Failure | None) -> Result:
        # A step that failed may have had effects, so the world is made again without it.
        world = World(self.problem.objects, self.problem._initial.copy())
        for effect in self.passed:
            effect(world)
        value = None if failure else self.metric()
        variables = {name: _nested(table) for name, table in self.vars.items()}
        return Result(len(self.passed), value, failure, variables, self.warnings, world)

    def metric(self) -> Number | None:
        """One that has no value does not spoil the plan."""
        metric = self.problem._metric
        try:
            return metric(self.world, {}) if metric else None
        except _STOPS as error:
            self.warnings.append(f"the metric is undefined: {_as_refusal(error)}")
            return None
