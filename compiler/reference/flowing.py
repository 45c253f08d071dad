"""Continuous change by the classical Runge-Kutta method, which a checker does not use."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import suppress
from fractions import Fraction

from plancompile.pddl import model as m

from .state import State, action_of
from .world import Binding, Ground, Refused, World, ground

Law = tuple[m.Action, Binding]
Values = dict[Ground, Fraction]
MOMENT = Fraction(1, 10**9)


def enabled(world: World, laws: Sequence[m.Action]) -> Iterator[Law]:
    for law in laws:
        for binding in world.task.bindings(law.parameters, {}):
            with suppress(Refused):
                if world.all_hold(law.start.conditions, binding):
                    yield law, binding


def tidied(value: Fraction) -> Fraction:
    """The simple number that a rounded one stands for, if there is one."""
    simple = value.limit_denominator(10**4)
    is_rounded = value.denominator > 10**12
    return simple if is_rounded and abs(simple - value) < MOMENT / 1000 else value


def _rates(state: State, world: World, processes: list[Law] | None) -> Values:
    if processes is None:
        processes = list(enabled(world, world.task.domain.processes))
    sources = [(law, binding, Fraction(0)) for law, binding in processes]
    for running in state.running.values():
        if action := action_of(world, running.start):
            objects = dict(zip(action.parameters, running.start.args))
            sources.append((action, objects, running.start.duration or Fraction(0)))
    rates: Values = {}
    for law, binding, duration in sources:
        special = {("?duration", ""): duration}
        for effect in law.rates:
            for inner in world.task.bindings(effect.variables, binding):
                is_on = world.all_hold(effect.guard.now, inner, special)
                for change in effect.changes if is_on else ():
                    assert isinstance(change, m.Update)
                    rate = world.value(change.value, inner, special)
                    fluent = ground(change.fluent, inner)
                    sign = 1 if change.operator == "increase" else -1
                    rates[fluent] = rates.get(fluent, Fraction(0)) + sign * rate
    return rates


def _step(
    state: State, world: World, processes: list[Law] | None, length: Fraction
) -> Values:
    slopes: list[Values] = [{}]
    for share in (0, Fraction(1, 2), Fraction(1, 2), 1):
        moved = {f: world.fluent(f) + share * length * r for f, r in slopes[-1].items()}
        slopes.append(_rates(state, world.changed((), (), moved), processes))
    weighted = list(zip((1, 2, 2, 1), slopes[1:]))
    return {
        fluent: world.fluent(fluent)
        + length * sum(weight * each.get(fluent, 0) for weight, each in weighted) / 6
        for fluent in set[Ground]().union(*slopes)
    }


def active_processes(state: State) -> list[Law]:
    """Those that are enabled a moment from now."""
    world = state.world.changed((), (), _step(state, state.world, None, MOMENT))
    return list(enabled(world, world.task.domain.processes))


def just_after(state: State) -> World:
    values = _step(state, state.world, active_processes(state), MOMENT)
    return state.world.changed((), (), values)


def path(state: State, length: Fraction, steps: int) -> list[World]:
    """The world after each of some equal steps, with the processes that start out."""
    processes, worlds = active_processes(state), [state.world]
    for _ in range(steps):
        values = _step(state, worlds[-1], processes, length / steps)
        rounded = {f: tidied(Fraction(float(value))) for f, value in values.items()}
        worlds.append(worlds[-1].changed((), (), rounded))
    return worlds[1:]
