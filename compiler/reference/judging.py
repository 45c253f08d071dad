"""What a state, and the end of a plan, must satisfy."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from fractions import Fraction
from typing import Any

from plancompile.pddl import model as m
from plancompile.spec import model as spec

from .obligations import History, is_broken, is_settled, is_unfinished
from .properties import Evaluator, Scope
from .state import State, action_of
from .world import Binding, Refused, Task, World

Part = tuple[m.Modal, Binding]
_AS_PDDL3 = {
    ("always", False): "always",
    ("finally", False): "at end",
    ("eventually", False): "sometime",
    ("eventually", True): "within",
    ("whenever", False): "sometime-after",
    ("whenever", True): "always-within",
    ("until", False): "until",
}


def looking_back(snap: m.Snap) -> list[m.Preference | m.Effect]:
    return [*snap.preferences, *snap.effects]


@contextmanager
def blaming(owner: spec.Property) -> Iterator[None]:
    try:
        yield
    except Refused as refusal:
        refusal.property = owner.name
        raise


def _instances(
    task: Task, constraints: Sequence[m.Constraint], binding: Binding
) -> Iterator[tuple[str | None, list[Part]]]:
    for constraint in constraints:
        if isinstance(constraint, m.Modal):
            yield None, [(constraint, binding)]
            continue
        for inner in task.bindings(constraint.variables, binding):
            found = _instances(task, constraint.parts, inner)
            if constraint.preference is None:
                yield from found
            else:
                yield constraint.preference, [
                    part for _, parts in found for part in parts
                ]


def _constraints(task: Task) -> Iterator[tuple[int, tuple[str | None, list[Part]]]]:
    return enumerate(
        _instances(task, task.domain.constraints + task.problem.constraints, {})
    )


def _temporal_rules(
    state: State, step: int
) -> Iterator[tuple[spec.Property, spec.Temporal, Scope, Evaluator]]:
    evaluator = Evaluator(state.world, state.memory, {"step": step, "time": state.now})
    for owner in state.world.task.spec.properties if state.world.task.spec else ():
        for rule, scope in evaluator.copies(owner.rules, {}):
            if isinstance(rule, spec.Temporal):
                yield owner, rule, scope, evaluator


def _invariants(state: State) -> None:
    world = state.world
    for number, running in sorted(state.running.items()):
        action = action_of(world, running.start)
        assert action and action.end
        binding = dict(zip(action.parameters, running.start.args))
        special = {("?duration", ""): running.start.duration}
        try:
            if not world.all_hold(action.invariant, binding, special):
                raise Refused("invariant")
            items, held = looking_back(action.end), set()
            for index, objects in running.held:
                inner = binding | dict(zip(items[index].variables, objects))
                if world.all_hold(items[index].guard.over_all, inner, special):
                    held.add((index, objects))
        except Refused as refusal:
            refusal.step = number
            raise
        state.running[number] = replace(running, held=frozenset(held))


def judge_state(state: State, step: int) -> None:
    world: World = state.world
    _invariants(state)
    for index, (preference, parts) in _constraints(world.task):
        for place, (modal, binding) in enumerate(parts):
            history = state.histories.get((index, place), History())
            if index in state.lost or is_settled(modal.operator, history):
                continue
            history = history.then(
                state.now, tuple(world.holds(f, binding) for f in modal.formulas)
            )
            state.histories[index, place] = history
            if is_broken(modal.operator, modal.times, history):
                if preference is None:
                    raise Refused("constraint")
                state.lost.add(index)
    for owner, rule, scope, evaluator in _temporal_rules(state, step):
        operator, key = _AS_PDDL3[rule.kind, bool(rule.limit)], (rule, *scope.values())
        if is_settled(operator, history := state.histories.get(key, History())):
            continue
        with blaming(owner):
            history = history.then(
                state.now, tuple(evaluator.values(rule.conditions, scope))
            )
            limits = tuple(evaluator.values([rule.limit] if rule.limit else [], scope))
            if is_broken(operator, limits, history):
                evaluator.say(rule.message, scope)
                raise Refused("property")
        if operator != "always":
            state.histories[key] = history


def judge_end(state: State) -> tuple[Fraction | None, dict[str, int]]:
    """The metric's value, and how often each preference was violated."""
    world, task = state.world, state.world.task
    if state.running or not world.holds(task.problem.goal, {}):
        raise Refused("goal")
    violations = dict(state.violations)
    for index, (preference, parts) in _constraints(task):
        unmet = index in state.lost or [
            modal
            for place, (modal, binding) in enumerate(parts)
            if (
                not world.holds(modal.formulas[0], binding)
                if modal.operator == "at end"
                else is_unfinished(
                    modal.operator, modal.times, state.histories[index, place]
                )
            )
        ]
        if unmet and preference is None:
            raise Refused("constraint")
        if unmet and preference is not None:
            violations[preference] = violations.get(preference, 0) + 1
    for owner, rule, scope, evaluator in _temporal_rules(state, state.steps):
        operator = _AS_PDDL3[rule.kind, bool(rule.limit)]
        history = state.histories.get((rule, *scope.values()), History())
        with blaming(owner):
            false = rule.kind == "finally" and not evaluator.value(
                rule.conditions[0], scope
            )
            if false or is_unfinished(operator, (), history):
                evaluator.say(rule.message, scope)
                raise Refused("property")
    if task.problem.metric is None:
        return None, violations
    special: dict[Any, Any] = {("total-time", ""): state.makespan}
    for node in m.walk(task.problem.metric):
        if isinstance(node, m.Special) and node.preference:
            special[node.name, node.preference] = violations.get(node.preference, 0)
    return world.value(task.problem.metric, {}, special), violations
