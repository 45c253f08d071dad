"""Steps under way and steps overdue, and what must wait for them.

A monitor goes by what a step could touch, and may refuse more than this asks.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from fractions import Fraction

from plancompile.pddl import model as m

from .interpreter import Applied
from .properties import Memory
from .state import Event, Footprint, Running, State, action_of, snap_of
from .stepping import Options, Stepper
from .world import Ground, World, ground


@dataclass(frozen=True)
class Planned:
    """What a step under way will do. The footprint has its adds and deletes."""

    footprint: Footprint
    assigned: Mapping[Ground, Fraction]
    sums: Mapping[Ground, Fraction]
    variables: Memory
    violations: Mapping[str, int]
    warnings: int
    running: Running | None
    touched: frozenset[Ground]

    @property
    def event(self) -> Event:
        return self.footprint.event

    def take_effect(self, state: State) -> None:
        world, event = state.world, self.event
        sums = {key: world.values[key] + amount for key, amount in self.sums.items()}
        atoms = self.footprint.deletes, self.footprint.adds
        state.world = world.changed(*atoms, {**self.assigned, **sums})
        state.memory.update(self.variables)
        for name, count in self.violations.items():
            state.violations[name] = state.violations.get(name, 0) + count
        state.warnings += self.warnings
        if event.phase == "end":
            del state.running[event.number]
        else:
            state.steps += 1
        if self.running:
            state.running[event.number] = self.running
        if event.time is not None:
            state.recent += (self.footprint,)


def targets(world: World, event: Event, only_assigned: bool = False) -> set[Ground]:
    """Every atom and fluent that an event's effects name, whether they apply or not."""
    action = action_of(world, event)
    assert action
    found = set()
    for effect in snap_of(action, event).effects:
        binding = dict(zip(action.parameters, event.args))
        for inner in world.task.bindings(effect.variables, binding):
            for change in effect.changes:
                if isinstance(change, m.Update):
                    if not (only_assigned and change.is_sum):
                        found.add(ground(change.fluent, inner))
                elif not only_assigned:
                    found.add(ground(change.atom, inner))
    return found


def planned(applied: Applied) -> Planned:
    before, stepper = applied.before, applied.stepper
    after, event = stepper.state, stepper.event
    assigned = targets(before.world, event, only_assigned=True)
    values = {key: after.world.values[key] for key in stepper.footprint.changes}
    return Planned(
        stepper.footprint,
        {key: value for key, value in values.items() if key in assigned},
        {k: v - before.world.values[k] for k, v in values.items() if k not in assigned},
        {key: after.memory[key] for key in stepper.assigned},
        {
            n: count - before.violations.get(n, 0)
            for n, count in after.violations.items()
        },
        after.warnings - before.warnings,
        after.running.get(event.number),
        frozenset(_relied_on(stepper)),
    )


def _relied_on(stepper: Stepper) -> set[Ground]:
    world, event = stepper.state.world, stepper.event
    action = action_of(world, event)
    assert action
    binding = dict(zip(action.parameters, event.args))
    found = (
        stepper.reads(action, snap_of(action, event), binding) | stepper.read_by_rules
    )
    if event.phase == "start":
        found |= world.task.named(action.invariant, binding)
    return found


def _written(footprint: Footprint, variables: Memory | set[Ground]) -> set[Ground]:
    tagged = {("$", *key) for key in variables}
    return tagged.union(footprint.adds, footprint.deletes, footprint.changes)


def must_wait(stepper: Stepper, other: Planned) -> bool:
    ours = _written(stepper.footprint, stepper.assigned)
    theirs = _written(other.footprint, other.variables)
    return bool(ours & (theirs | other.touched) or theirs & _relied_on(stepper))


def is_beyond_the_domain(running: Running, time: Fraction, options: Options) -> bool:
    elapsed = time - (running.start.time or 0)
    return any(
        relation != ">=" and not options.tolerates(elapsed - bound, bound)
        for relation, bound in running.limits
    )


def is_overdue(running: Running, time: Fraction, options: Options) -> bool:
    on_time = options.tolerates(
        time - running.due, running.start.duration or Fraction(0)
    )
    beyond = is_beyond_the_domain(running, time, options)
    return time > running.due and (beyond or not on_time)


def relies_on_the_overdue(stepper: Stepper, before: State) -> bool:
    event = stepper.event
    is_late = is_beyond_the_domain if event.phase == "end" else is_overdue
    return any(
        number != event.number
        and is_late(running, event.time or Fraction(0), stepper.options)
        and targets(before.world, replace(running.start, phase="end"))
        & _relied_on(stepper)
        for number, running in before.running.items()
    )
