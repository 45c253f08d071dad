"""A monitor's saved state as a machine, for a trace that restores one."""

from __future__ import annotations

from collections.abc import Hashable, Mapping
from dataclasses import replace
from fractions import Fraction
from typing import Any

from plancompile.traces import Record, exact

from .entries import Follower, ground_of, merged, retasked
from .judging import AS_PDDL3, modals, temporal_rules
from .live import LiveMachine, Standing
from .obligations import history_for_mark
from .state import Event, Footprint, Running, State, action_of, snap_of
from .stepping import Options, Stepper
from .under_way import Planned
from .world import Ground, Refused, Task, World


def options_in(record: Record) -> Options:
    epsilon = Fraction(exact(record.get("epsilon", 0)))
    return Options(
        bool(record["strict"]), epsilon, exact(record.get("duration_tolerance"))
    )


def adopt(original: Task, saved: Record) -> Follower:
    follower = Follower(_machine(original, exact(saved)))
    if saved["base"]:
        follower.base = _machine(original, exact(saved["base"]))
        follower.log = list(saved["log"])
    return follower


def _machine(original: Task, saved: Record) -> LiveMachine:
    task = retasked(original, saved["task"]) if saved["task"] else original
    config = merged(saved["config"], saved["task"].get("config", {}))
    machine = LiveMachine(task, merged(config, saved["vars"]), options_in(saved))
    machine.config, machine.last_number = config, saved["last_number"]
    del machine.literal_times[: len(machine.literal_times) - saved["literals"]]
    state, is_timed = machine.state, task.domain.is_timed
    values = {ground_of(k): Fraction(v) for k, v in saved.get("values", {}).items()}
    state.world = World(task, frozenset(map(ground_of, saved["world"])), values)
    state.steps = saved["steps"]
    state.warnings = sum(text.startswith("step ") for text in saved["warnings"])
    state.now = Fraction(saved["clock"] if is_timed else state.steps)
    state.makespan = Fraction(saved["makespan"] if is_timed else state.steps)
    state.violations = {name: n for name, n in saved["violations"].items() if n}
    state.running = {
        each["start"]["number"]: _running(each) for each in saved["running"]
    }
    state.recent = tuple(_footprint(machine, **each) for each in saved["recent"])
    for each in saved["under_way"]:
        machine.under_way[each["event"]["number"]] = _planned(machine, each)
    _adopt_rules(machine, saved)
    return machine


def _event(saved: Record, is_timed: bool = True) -> Event:
    time = Fraction(saved["time"]) if is_timed else None
    duration = None if saved["duration"] is None else Fraction(saved["duration"])
    name, args = saved["name"], tuple(saved["args"])
    return Event(saved["number"], name, args, time, duration, saved["phase"])


def _held(key: list[str]) -> tuple[int, tuple[str, ...]]:
    return int(key[0].removeprefix("condition ")) - 1, tuple(key[1:])


def _running(saved: Record) -> Running:
    limits = tuple((relation, Fraction(bound)) for relation, bound in saved["limits"])
    return Running(_event(saved["start"]), limits, frozenset(map(_held, saved["held"])))


def _footprint(
    machine: LiveMachine, event: Record, writes: list[list[str]]
) -> Footprint:
    known, reads = _event(event, machine.is_timed), set[Ground]()
    if action := action_of(machine.state.world, known):
        binding = dict(zip(action.parameters, known.args))
        stepper = Stepper(machine.state, known, machine.options)
        reads = stepper.reads(action, snap_of(action, known), binding)
    deeds = (
        frozenset(tuple(place) for deed, *place in writes if deed in wanted)
        for wanted in (["adds"], ["deletes"], ["changes", "assigns"])
    )
    return Footprint(known, frozenset(reads), *deeds)


def _planned(machine: LiveMachine, saved: Record) -> Planned:
    def effects(role: str, is_sum: bool = False) -> dict[Ground, Any]:
        return {
            (each["name"], *each["key"]): each["value"]
            for each in saved["effects"]
            if (each["role"], each["is_sum"]) == (role, is_sum)
        }

    assigned, sums = effects("fluents"), effects("fluents", True)
    writes = [
        ["adds" if v else "deletes", *atom] for atom, v in effects("facts").items()
    ]
    writes += [["changes", *fluent] for fluent in {**assigned, **sums}]
    footprint = _footprint(machine, saved["event"], writes)
    return Planned(
        footprint,
        assigned,
        sums,
        effects("vars"),
        {key[1]: count for key, count in effects("memory", True).items()},
        len(saved["notes"]),
        saved["running"] and _running(saved["running"]),
        footprint.reads,
    )


def _remember(state: State, marks: Mapping[tuple[str, ...], Any]) -> None:
    """Give each rule a history that a monitor's mark could have come from."""
    operators = {
        str(at): each.operator for at, each in enumerate(modals(state.world.task))
    }
    by_line = {
        str(rule.at.line): AS_PDDL3[rule.kind, bool(rule.limit)]
        for _, rule, _, _ in temporal_rules(state, 0)
    }
    state.histories, state.lost = {}, set()
    for mark, value in marks.items():
        if value is None:
            continue
        if mark[0] == "violated":
            state.lost.add(("constraint", *mark[1:]))
        else:
            operator = (
                operators[mark[1]] if mark[0] == "constraint" else by_line[mark[0]]
            )
            state.histories[mark] = history_for_mark(
                operator, Fraction(value), state.now
            )


def _refusal(failure: Record) -> Refused:
    refusal = Refused(failure["kind"], step=failure["step"])
    refusal.property = failure["property"]
    return refusal


def _test_named(saved: str) -> Hashable:
    """From "step 3", "rule LINE OBJECTS" or "rule violated POSITION OBJECTS"."""
    kind, first, *rest = saved.split()
    if kind == "step":
        return kind, int(first)
    return "constraint" if first == "violated" else first, *rest


def _refusals(failures: Record) -> dict[Hashable, Refused]:
    return {_test_named(name): _refusal(each) for name, each in failures.items()}


def _adopt_rules(machine: LiveMachine, saved: Record) -> None:
    state, standing = machine.state, saved["standing"]
    marks = {tuple(mark): value for *mark, value in saved["marks"]}
    _remember(state, marks)
    opening = None
    if standing["provisional"] is not None:
        opening = state.copy()
        for table, key, old in reversed(standing["provisional"]):
            if table == "marks":
                marks[tuple(key)] = old
            elif running := opening.running.get(int(table.removeprefix("held "))):
                held = running.held | {_held(key)}
                opening.running[running.start.number] = replace(running, held=held)
        _remember(opening, marks)
    first = standing["first_breach"]
    machine.standing = Standing(
        _refusals(standing["broken"]),
        _refusals(standing["found"]),
        first and _refusal(first),
        opening,
        standing["was_clean"],
    )
