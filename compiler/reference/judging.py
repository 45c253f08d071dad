"""What a state, and the end of a plan, must satisfy."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from fractions import Fraction
from functools import partial
from typing import Any

from plancompile.pddl import model as m
from plancompile.spec import model as spec

from .flowing import just_after
from .obligations import History, Truths, forgiven, is_broken, is_settled, is_unfinished
from .properties import Evaluator, Scope
from .state import State, action_of
from .world import Binding, Refused, Task

Name = tuple[str, ...]
Part = tuple[Name, m.Modal, Binding]
AS_PDDL3 = {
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


def modals(task: Task) -> list[m.Modal]:
    """The PDDL3 operators, in the order written."""

    def inside(constraints: Sequence[m.Constraint]) -> Iterator[m.Modal]:
        for each in constraints:
            yield from [each] if isinstance(each, m.Modal) else inside(each.parts)

    return list(inside(task.domain.constraints + task.problem.constraints))


def _constraints(task: Task) -> Iterator[tuple[str | None, list[Part]]]:
    """Each hard part by itself, and each instance of a preference with its parts."""
    positions = {id(modal): str(at) for at, modal in enumerate(modals(task))}

    def instances(
        constraints: Sequence[m.Constraint], binding: Binding
    ) -> Iterator[tuple[str | None, list[Part]]]:
        for each in constraints:
            if isinstance(each, m.Modal):
                name = "constraint", positions[id(each)], *binding.values()
                yield None, [(name, each, binding)]
                continue
            for inner in task.bindings(each.variables, binding):
                found = instances(each.parts, inner)
                if each.preference is None:
                    yield from found
                else:
                    yield each.preference, [
                        part for _, parts in found for part in parts
                    ]

    return instances(task.domain.constraints + task.problem.constraints, {})


def temporal_rules(
    state: State, step: int
) -> Iterator[tuple[spec.Property, spec.Temporal, Scope, Evaluator]]:
    evaluator = Evaluator(state.world, state.memory, {"step": step, "time": state.now})
    for owner in state.world.task.spec.properties if state.world.task.spec else ():
        for rule, scope in evaluator.copies(owner.rules, {}):
            if isinstance(rule, spec.Temporal):
                yield owner, rule, scope, evaluator


def judge_invariant(state: State, number: int) -> None:
    world, running = state.world, state.running[number]
    action = action_of(world, running.start)
    assert action and action.end
    binding = dict(zip(action.parameters, running.start.args))
    special = {("?duration", ""): running.start.duration}
    try:
        has_just_started = state.instant_is_open and running.start.time == state.now
        if not world.all_hold(action.invariant, binding, special) and not (
            has_just_started
            and just_after(state).all_hold(action.invariant, binding, special)
        ):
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


def _breaks(
    state: State, name: Name, operator: str, times: tuple[Fraction, ...], truths: Truths
) -> bool:
    """Add the present to a rule's history, and say whether that breaks it."""
    history = state.histories.get(name, History()).then(state.now, truths)
    may_go_on = state.is_live and state.world.task.domain.is_timed
    if not is_broken(operator, times, history, may_go_on or state.instant_is_open):
        state.histories[name] = history
        return False
    if state.is_live:
        state.histories[name] = forgiven(operator, history)
    return True


def _judge_constraint(state: State, preference: str | None, parts: list[Part]) -> None:
    for name, modal, binding in parts:
        history = state.histories.get(name, History())
        mark = name if state.is_live else parts[0][0]  # Live, each part is by itself.
        if mark in state.lost or is_settled(modal.operator, history):
            continue
        truths = tuple(state.world.holds(each, binding) for each in modal.formulas)
        if _breaks(state, name, modal.operator, modal.times, truths):
            if preference is None:
                raise Refused("constraint")
            state.lost.add(mark)


def _name_of(rule: spec.Temporal, scope: Scope) -> Name:
    return str(rule.at.line), *scope.values()


def _judge_rule(
    state: State,
    owner: spec.Property,
    rule: spec.Temporal,
    scope: Scope,
    evaluator: Evaluator,
) -> None:
    operator, name = AS_PDDL3[rule.kind, bool(rule.limit)], _name_of(rule, scope)
    if is_settled(operator, state.histories.get(name, History())):
        return
    with blaming(owner):
        truths = tuple(evaluator.values(rule.conditions, scope))
        limits = tuple(evaluator.values([rule.limit] if rule.limit else [], scope))
        if _breaks(state, name, operator, limits, truths):
            evaluator.say(rule.message, scope)
            raise Refused("property")


def tests(
    state: State, step: int, spare_due: bool = False
) -> Iterator[tuple[Hashable, Callable[[], None]]]:
    """Each test of a state, in order and with a name. One that fails raises."""
    for number, running in sorted(state.running.items()):
        if not ((spare_due or state.instant_is_open) and running.due == state.now):
            yield ("step", number), partial(judge_invariant, state, number)
    for preference, parts in _constraints(state.world.task):
        if parts and state.unsure.isdisjoint(name for name, _, _ in parts):
            yield parts[0][0], partial(_judge_constraint, state, preference, parts)
    for owner, rule, scope, evaluator in temporal_rules(state, step):
        test = partial(_judge_rule, state, owner, rule, scope, evaluator)
        if _name_of(rule, scope) not in state.unsure:
            yield _name_of(rule, scope), test


def judge_state(state: State, step: int) -> None:
    for _, test in tests(state, step):
        test()


def judge_end(state: State) -> tuple[Fraction | None, dict[str, int]]:
    """The metric's value, and how often each preference was violated."""
    world, task = state.world, state.world.task
    if state.running or not world.holds(task.problem.goal, {}):
        raise Refused("goal")
    violations = dict(state.violations)
    for preference, parts in _constraints(task):
        if not state.unsure.isdisjoint(name for name, _, _ in parts):
            continue
        is_lost = any(name in state.lost for name, _, _ in parts)
        unmet = is_lost or [
            modal
            for name, modal, binding in parts
            if (
                not world.holds(modal.formulas[0], binding)
                if modal.operator == "at end"
                else is_unfinished(
                    modal.operator, modal.times, state.histories.get(name, History())
                )
            )
        ]
        if unmet and preference is None:
            raise Refused("constraint")
        if unmet and preference is not None:
            violations[preference] = violations.get(preference, 0) + 1
    for owner, rule, scope, evaluator in temporal_rules(state, state.steps):
        operator = AS_PDDL3[rule.kind, bool(rule.limit)]
        history = state.histories.get(_name_of(rule, scope), History())
        if _name_of(rule, scope) in state.unsure:
            continue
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
    try:
        return world.value(task.problem.metric, {}, special), violations
    except Refused:
        if state.needs_a_metric:
            raise
        return None, violations
