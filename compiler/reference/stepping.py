"""Applying one event to a state."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from fractions import Fraction
from typing import Any

from plancompile.pddl import model as m
from plancompile.pddl.printing import text
from plancompile.spec.model import Hook

from .judging import blaming, looking_back
from .properties import Evaluator, Memory
from .state import Event, Footprint, Running, State, action_of, snap_of
from .world import Binding, Ground, Refused, calculate, ground

_SCALES = {"scale-up": "*", "scale-down": "/"}


@dataclass(frozen=True)
class Options:
    strict: bool = False
    epsilon: Fraction = Fraction(1, 1000)
    tolerance: Fraction | int | str | None = None  # Like 2, "20%" or "unlimited".

    def tolerates(self, excess: Fraction, nominal: Fraction) -> bool:
        if self.tolerance == "unlimited":
            return True
        if isinstance(self.tolerance, str):
            return 100 * excess <= Fraction(self.tolerance[:-1]) * abs(nominal)
        return excess <= (self.epsilon if self.tolerance is None else self.tolerance)


@dataclass
class Stepper:
    """It changes `state`, even if it then refuses, so it is given a copy."""

    state: State
    event: Event
    options: Options
    with_rules: bool = True
    may_refuse: bool = True  # False for an event that has happened.
    conditions: list[str] = field(default_factory=list)
    readings: Memory = field(default_factory=dict)
    special: dict[Any, Any] = field(default_factory=dict)
    footprint: Footprint = field(init=False)
    # The fluents and vars that it set, and how much of its earlier value each has kept.
    shares: dict[Ground, Fraction] = field(default_factory=dict)
    sums: set[Ground] = field(default_factory=set)
    assigned: dict[Ground, Fraction] = field(default_factory=dict)

    def apply(self) -> None:
        state, event = self.state, self.event
        if event.phase == "timed":
            removed, added, values = timed_changes(state, event.time)
            self.claim(
                Footprint(
                    event,
                    frozenset(),
                    frozenset(added),
                    frozenset(removed),
                    frozenset(values),
                )
            )
            state.world = state.world.changed(removed, added, values)
            return
        if not (action := action_of(state.world, event)):
            raise Refused("action")
        binding = dict(zip(action.parameters, event.args))
        snap = snap_of(action, event)
        begun = self.open_or_close()
        reads = frozenset(
            self.reads(action, snap, binding) if event.time is not None else ()
        )
        self.claim(Footprint(event, reads), keep=False)
        self.conditions = [text(condition, binding) for condition in snap.conditions]
        if self.may_refuse and not state.world.all_hold(
            snap.conditions, binding, self.special
        ):
            raise Refused("precondition")
        limits = []
        for limit in snap.limits:
            each = state.world.task.bindings(limit.variables, binding)
            inner = next(b for b in each if state.world.all_hold(limit.lookups, b))
            limits.append((limit.relation, state.world.value(limit.bound, inner)))
            self.limit_duration(*limits[-1])
        self.run_hooks("before", event.phase != "end")
        if action.end and event.phase == "start":
            state.running[event.number] = Running(
                event, tuple(limits), self.remember(action.end, binding)
            )
        footprint = self.effects(snap, binding, begun)
        self.run_hooks("after", event.phase != "start")
        self.footprint = replace(footprint, reads=reads)
        self.claim(self.footprint)
        state.steps += event.phase != "end"

    def open_or_close(self) -> Running | None:
        event, begun = self.event, None
        self.special["?duration", ""] = event.duration if event.phase else 0
        if event.phase == "start" and (event.duration is None or event.duration < 0):
            raise Refused("duration")
        if event.phase == "end":
            begun = self.state.running.pop(event.number)
            time = event.time if event.happened is None else event.happened
            self.special["?duration", ""] = (time or 0) - (begun.start.time or 0)
            for limit in begun.limits:
                self.limit_duration(*limit)
        return begun

    def limit_duration(self, relation: str, bound: Fraction) -> None:
        excess = self.special["?duration", ""] - bound
        excess = {"=": abs(excess), "<=": excess, ">=": -excess}[relation]
        if self.may_refuse and not self.options.tolerates(excess, bound):
            raise Refused("duration")

    def reads(self, action: m.Action, snap: m.Snap, binding: Binding) -> set[Ground]:
        task = self.state.world.task
        found = task.named(snap.conditions, binding)
        for limit in snap.limits:
            for inner in task.bindings(limit.variables, binding):
                found |= task.named([limit.bound], inner)
        later = looking_back(action.end) if action.end and snap is action.start else []
        for item in later:
            for inner in task.bindings(item.variables, binding):
                found |= task.named(item.guard.at_start, inner)
        for item in looking_back(snap):
            nodes: list[m.Formula | m.Expression] = [*item.guard.now]
            for change in item.changes if isinstance(item, m.Effect) else ():
                if isinstance(change, m.Update):
                    commutes = change.operator in ("increase", "decrease")
                    nodes += (
                        [change.value] if commutes else [change.value, change.fluent]
                    )
            for inner in task.bindings(item.variables, binding):
                found |= task.named(nodes, inner)
        return found

    def claim(self, footprint: Footprint, keep: bool = True) -> None:
        if (now := self.event.time) is None:
            return
        epsilon = self.options.epsilon if self.state.world.task.domain.is_timed else 0
        close = [
            f
            for f in self.state.recent
            if f.event.time == now or now - (f.event.time or 0) < epsilon
        ]
        rivals = [other.event.number for other in close if other.interferes(footprint)]
        if rivals and self.may_refuse:
            refusal = Refused("mutex", step=self.event.number or rivals[-1])
            refusal.other_steps = () if self.event.number else tuple(rivals)
            raise refusal
        self.state.recent = (*close, footprint) if keep else tuple(close)

    def remember(
        self, end: m.Snap, binding: Binding
    ) -> frozenset[tuple[int, tuple[str, ...]]]:
        world = self.state.world
        return frozenset(
            (index, tuple(inner[variable] for variable in item.variables))
            for index, item in enumerate(looking_back(end))
            for inner in world.task.bindings(item.variables, binding)
            if world.all_hold(item.guard.at_start, inner, self.special)
        )

    def effects(
        self, snap: m.Snap, binding: Binding, begun: Running | None
    ) -> Footprint:
        state, world = self.state, self.state.world
        atoms: dict[bool, set[Ground]] = {True: set(), False: set()}
        still_held = begun.held if begun else frozenset()
        updates: dict[Ground, list[tuple[str, Fraction]]] = {}
        try:
            for index, item in enumerate(looking_back(snap)):
                for inner in world.task.bindings(item.variables, binding):
                    objects = tuple(inner[variable] for variable in item.variables)
                    looks_back = item.guard.at_start or item.guard.over_all
                    held = not looks_back or (index, objects) in still_held
                    fires = held and world.all_hold(item.guard.now, inner, self.special)
                    if isinstance(item, m.Preference) and not fires:
                        state.violations[item.name] = (
                            state.violations.get(item.name, 0) + 1
                        )
                    for change in (
                        item.changes if isinstance(item, m.Effect) and fires else ()
                    ):
                        if isinstance(change, m.SetAtom):
                            atoms[change.value].add(ground(change.atom, inner))
                        else:
                            amount = world.value(change.value, inner, self.special)
                            updates.setdefault(ground(change.fluent, inner), []).append(
                                (change.operator, amount)
                            )
                            self.note_share(change, amount, inner)
            values = {
                fluent: self.combine(fluent, each) for fluent, each in updates.items()
            }
        except Refused as refusal:
            # Which fault a checker meets first depends on the order of its statements.
            if (
                self.options.strict
                or sum(isinstance(c, m.Update) for e in snap.effects for c in e.changes)
                > 1
                or any(e.variables for e in snap.effects)
            ):
                refusal.kinds += ("undefined", "inconsistent")
            raise
        if self.options.strict and self.may_refuse and atoms[True] & atoms[False]:
            raise Refused("inconsistent")
        state.warnings += bool(atoms[True] & atoms[False])
        state.world = world.changed(atoms[False], atoms[True], values)
        return Footprint(
            self.event,
            frozenset(),
            frozenset(atoms[True]),
            frozenset(atoms[False]),
            frozenset(values),
        )

    def note_share(self, change: m.Update, amount: Fraction, binding: Binding) -> None:
        fluent = ground(change.fluent, binding)
        share = self.state.world.share(change.value, fluent, binding, self.special)
        if change.is_sum:
            self.sums.add(fluent)
            sign = 1 if change.operator == "increase" else -1
            share = self.shares.get(fluent, 1) + sign * share
        elif change.operator in _SCALES:
            is_linear = amount and not share
            share = Fraction(1 if is_linear else 0)
            share = calculate(_SCALES[change.operator], share, amount or Fraction(1))
        self.shares[fluent] = share

    def combine(self, fluent: Ground, updates: list[tuple[str, Fraction]]) -> Fraction:
        (operator, amount), world = updates[0], self.state.world
        if all(how in ("increase", "decrease") for how, _ in updates):
            return world.fluent(fluent) + sum(
                a if how == "increase" else -a for how, a in updates
            )
        if operator == "assign" and len(set(updates)) == 1:
            return amount
        if len(updates) > 1:
            raise Refused("inconsistent")
        return calculate(_SCALES[operator], world.fluent(fluent), amount)

    def run_hooks(self, moment: str, due: bool) -> None:
        state, event, spec = self.state, self.event, self.state.world.task.spec
        clock = {
            "step": event.position or event.number,
            "time": event.time,
            "duration": self.special["?duration", ""],
        }
        evaluator = Evaluator(
            state.world, state.memory, clock, event.sensors, self.readings
        )
        evaluator.assigned, evaluator.may_refuse = self.assigned, self.may_refuse
        for owner in spec.properties if spec and due and self.with_rules else ():
            for rule, scope in evaluator.copies(owner.rules, {}):
                if isinstance(rule, Hook) and rule.moment == moment:
                    with blaming(owner):
                        evaluator.run_hook(rule, scope, event.name, event.args)
        state.warnings += evaluator.warnings


def timed_changes(
    state: State, time: Fraction | None
) -> tuple[list[Ground], list[Ground], dict[Ground, Fraction]]:
    """What `:init` removes, adds and assigns at a time, or with None at the outset."""
    facts = [
        (ground(f.target, {}), f.value)
        for f in state.world.task.problem.init
        if f.time == time
    ]
    return (
        [atom for atom, value in facts if value is False],
        [atom for atom, value in facts if value is True],
        {fluent: value for fluent, value in facts if isinstance(value, Fraction)},
    )
