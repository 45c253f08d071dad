"""A durative task as a plain one, whose plans are likely to be the original's, step by step."""

from __future__ import annotations

from dataclasses import replace

from plancompile.pddl import model as m
from plancompile.reference.world import Task
from plancompile.symbolic.rules import owners


def _compressed(action: m.Action) -> m.Action:
    """What is needed later must hold at the start, unless the start brings it about."""
    if not action.end:
        return action
    set_first = [
        change
        for effect in action.start.effects
        if not effect.variables and effect.guard == m.Guard()
        for change in effect.changes
        if isinstance(change, m.SetAtom)
    ]
    made = [c.atom if c.value else m.Not(c.atom, at=c.at) for c in set_first]
    later = [
        each for each in action.invariant + action.end.conditions if each not in made
    ]
    set_last = [
        c.atom
        for e in action.end.effects
        for c in e.changes
        if isinstance(c, m.SetAtom)
    ]
    effects = [
        replace(
            effect,
            changes=tuple(
                c
                for c in effect.changes
                if not (isinstance(c, m.SetAtom) and c.atom in set_last)
            ),
        )
        for effect in action.start.effects
    ]
    effects += [
        replace(
            each,
            guard=m.Guard(each.guard.at_start + each.guard.over_all + each.guard.now),
        )
        for each in action.end.effects
    ]
    whole = m.Snap((*action.start.conditions, *later), effects=tuple(effects))
    return replace(action, start=whole, invariant=(), end=None)


def compressed(task: Task) -> Task | None:
    """Without timed literals, and with no numbers. None if they serve more than durations."""
    actions = tuple(map(_compressed, task.domain.actions))
    read = {name for owner in owners(task.spec) for name in owner.inputs()}
    is_read = any(f"PDDL's {name}" in read for name in task.domain.functions)
    if is_read or task.domain.is_continuous or _has_numbers(task, actions):
        return None
    flags = task.domain.requirements - {
        ":timed-initial-literals",
        ":duration-inequalities",
    }
    domain = replace(task.domain, actions=actions, requirements=flags, functions={})
    init = (
        f for f in task.problem.init if f.time is None and isinstance(f.target, m.Atom)
    )
    return Task(domain, replace(task.problem, init=tuple(init)), task.spec)


def _has_numbers(task: Task, actions: tuple[m.Action, ...]) -> bool:
    effects = [effect for action in actions for effect in action.start.effects]
    tests = [task.problem.goal, *(rule.body for rule in task.domain.rules)]
    tests += [each for action in actions for each in action.start.conditions]
    tests += [each for effect in effects for each in effect.guard.now]
    return any(isinstance(node, m.Compare) for node in m.walk(*tests)) or any(
        isinstance(change, m.Update) for effect in effects for change in effect.changes
    )
