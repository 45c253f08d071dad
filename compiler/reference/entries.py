"""Following the entries of a live trace, and following them again with a revised duration."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from fractions import Fraction
from typing import Any

from plancompile.pddl import model as m
from plancompile.pddl.problem import read_problem
from plancompile.pddl.sexpr import read_definition
from plancompile.source import Source
from plancompile.spec import model as spec
from plancompile.traces import Record, exact

from .interpreter import Applied
from .judging import looking_back
from .live import LiveMachine
from .properties import Evaluator
from .state import Event, State, action_of
from .under_way import is_beyond_the_domain, is_overdue
from .world import Ground, Task, World


def ground_of(text: str) -> Ground:
    return tuple(text[1:-1].split())


def event_of(record: Record) -> Event:
    name, *args = ground_of(record["action"])
    time, duration = (exact(record.get(key)) for key in ("time", "duration"))
    return Event(
        int(record["step"]),
        name,
        tuple(args),
        None if time is None else Fraction(time),
        None if duration is None else Fraction(duration),
        record.get("phase", ""),
        exact(record.get("sensors")),
    )


def merged(first: Any, second: Any) -> Any:
    if not (isinstance(first, Mapping) and isinstance(second, Mapping)):
        return second
    return {**first, **{key: merged(first.get(key), second[key]) for key in second}}


def retasked(task: Task, change: Record) -> Task:
    """The task with more `objects`, or another `goal`."""
    declared = [
        (o.name, kind) for o in task.problem.objects.values() for kind in o.type
    ]
    declared += change.get("objects", {}).items()
    groups = read_definition(task.problem.source, "problem")[1]
    sections = {group.head: group.at.text for group in groups}
    sections[":objects"] = f"(:objects {' '.join(map(' - '.join, declared))})"
    if "goal" in change:
        sections[":goal"] = f"(:goal {change['goal']})"
    text = "\n".join(["(define (problem now)", *sections.values(), ")"])
    problem = read_problem(Source("the changed task", text), task.domain)
    return Task(task.domain, problem, task.spec)


def _start_reads_duration(state: State, start: Event) -> bool:
    action, rules = action_of(state.world, start), state.world.task.spec
    assert action and action.end
    nodes: list[m.Formula | m.Expression] = [
        *action.start.conditions,
        *action.invariant,
    ]
    for item in looking_back(action.start):
        nodes += item.guard.now
    for item in looking_back(action.end):
        nodes += (*item.guard.at_start, *item.guard.over_all)
    changes = [change for effect in action.start.effects for change in effect.changes]
    nodes += [change.value for change in changes if isinstance(change, m.Update)]
    blocks = [
        rule.body
        for owner in (rules.properties if rules else ())
        for rule in spec.leaves(owner.rules)
        if isinstance(rule, spec.Hook) and rule.moment == "before"
        if any(pattern.action in (None, action.name) for pattern in rule.patterns)
    ]
    read = (spec.inputs(e) for block in blocks for e in spec.expressions_in(block))
    in_pddl = any(isinstance(node, m.Special) for node in m.walk(*nodes))
    return in_pddl or any("duration" in names for names in read)


class Follower:
    """A machine, and while steps run, an earlier one with the entries since."""

    def __init__(self, machine: LiveMachine) -> None:
        self.machine = machine
        self.base: LiveMachine | None = None
        self.log: list[Record] = []

    def event_in(self, entry: Record) -> Event:
        event, state = event_of(entry), self.machine.state
        if event.phase == "end":
            return replace(
                state.running[event.number].start, time=event.time, phase="end"
            )
        action = action_of(state.world, event)
        phase = "start" if action and action.end else ""
        return replace(event, number=self.machine.next_number(), phase=phase)

    def follow(self, entry: Record) -> Applied | None:
        """Raises `Refused` for a step that is not allowed, and then nothing changes."""
        machine, kind, applied = self.machine.copy(), entry["record"], None
        recovery = bool(entry.get("recovery"))
        if kind == "step" and entry.get("begun"):
            machine.land(entry["step"])
        elif kind == "step":
            applied = machine.do(self.event_in(entry), recovery)
        elif kind == "begin":
            machine.begin(self.event_in(entry), recovery)
        elif kind == "abort":
            del machine.under_way[entry["step"]]
        elif kind == "literals":
            machine.pass_literals()
        elif kind == "advance":
            machine.advance(Fraction(exact(entry["time"])))
        elif kind == "observe":
            machine.observe([(ground_of(k), exact(v)) for k, v in entry["observed"]])
        elif kind == "cancel":
            machine.cancel(entry["step"])
        else:
            _change_task(machine, exact(entry["change"]))
        self.base, self.log = self.base or self.machine, [*self.log, entry]
        if not machine.state.running and not machine.under_way:
            self.base, self.log = None, []
        self.machine = machine
        return applied

    def needs_revising(self, end: Event) -> bool:
        if end.phase != "end":
            return False
        state = self.machine.state
        running = state.running[end.number]
        is_logged = self.start_entry(end.number) is not None
        is_off = end.time != running.due
        return is_off and is_logged and _start_reads_duration(state, running.start)

    def start_entry(self, number: int) -> int | None:
        starts = [
            index
            for index, entry in enumerate(self.log)
            if entry.get("step") == number and entry.get("phase") == "start"
            if entry["record"] != "abort" and not entry.get("begun")
        ]
        return starts[-1] if starts else None

    def revised(self, number: int, duration: Any) -> Follower:
        """The run, had the step been announced with this duration. Raises if refused."""
        assert self.base
        index, again = self.start_entry(number), Follower(self.base)
        for at, entry in enumerate(self.log):
            again.follow(entry | {"duration": duration} if at == index else entry)
        was, now = (f.machine.standing.settled().first_breach for f in (self, again))
        if now and not was:
            raise now
        return again

    def may_be_cautious(self, event: Event) -> bool:
        """Whether a monitor may refuse an event that is allowed here."""
        machine, time = self.machine, event.time or Fraction(0)
        return bool(machine.under_way) or any(
            is_overdue(running, time, machine.options)
            or is_beyond_the_domain(running, time, machine.options)
            for number, running in machine.state.running.items()
            if number != event.number
        )


def _change_task(machine: LiveMachine, change: Record) -> None:
    state, old = machine.state, machine.state.world
    task = retasked(old.task, change)
    state.world = World(task, old.facts, old.values)
    machine.config = merged(machine.config, change.get("config", {}))
    if task.spec:
        names = state.variables()
        kept = {key: value for key, value in state.memory.items() if key[0] in names}
        Evaluator(state.world, state.memory, {}).configure(task.spec, machine.config)
        state.memory.update(kept)
