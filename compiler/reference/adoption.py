"""A monitor's saved state as an account, for a trace that restores one."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import replace
from fractions import Fraction
from typing import Any

from plancompile.traces import Record, exact

from .deeds import OBJECT, Cell, Deed, on_atoms, write
from .judging import AS_PDDL3, modals, temporal_rules
from .live import Account, Begun, Found
from .obligations import history_for_mark
from .state import Event, Footprint, Running, State, action_of, snap_of
from .stepping import Options, Stepper
from .tasks import ground_of, merged, retasked
from .world import Ground, Refused, Task, World


def options_in(record: Record) -> Options:
    epsilon = Fraction(exact(record.get("epsilon", 0)))
    return Options(
        bool(record["strict"]), epsilon, exact(record.get("duration_tolerance"))
    )


def adopt(original: Task, snapshot: Record, version: int) -> Account:
    saved = exact(snapshot)
    task = retasked(original, saved["task"]) if saved["task"] else original
    config = merged(saved["config"], saved["task"].get("config", {}))
    start = merged(config, saved["vars"])
    account = Account.at_the_start(task, start, options_in(saved), version)
    account.config, account.last_number = config, saved["last_number"]
    del account.literal_times[: len(account.literal_times) - saved["literals"]]
    state, is_timed = account.state, task.domain.is_timed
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
    state.recent = tuple(_footprint(account, **each) for each in saved["recent"])
    for each in saved.get("under_way", ()):
        account.begun[each["event"]["number"]] = _begun_in_format_2(account, each)
    for each in saved.get("open", ()):
        _adopt_open_step(account, each, saved["shadows"][0])
    for scene in saved.get("scenes", ()):
        if scene["event"] and scene["start"] in account.starts:
            _adopt_what_was_seen(account, scene)
    _adopt_layers(account, saved.get("layers", ()))
    _adopt_rules(account, saved)
    return account


def _event(saved: Record, is_timed: bool = True) -> Event:
    time = Fraction(saved["time"]) if is_timed else None
    duration = None if saved["duration"] is None else Fraction(saved["duration"])
    name, args = saved["name"], tuple(saved["args"])
    number, phase, position = saved["number"], saved["phase"], saved.get("position")
    return Event(number, name, args, time, duration, phase, saved["sensors"], position)


def _held(key: list[str]) -> tuple[int, tuple[str, ...]]:
    return int(key[0].removeprefix("condition ")) - 1, tuple(key[1:])


def _running(saved: Record) -> Running:
    limits = tuple((relation, Fraction(bound)) for relation, bound in saved["limits"])
    return Running(_event(saved["start"]), limits, frozenset(map(_held, saved["held"])))


def _footprint(account: Account, event: Record, writes: list[list[str]]) -> Footprint:
    known, reads = _event(event, account.is_timed), set[Ground]()
    if action := action_of(account.state.world, known):
        binding = dict(zip(action.parameters, known.args))
        stepper = Stepper(account.state, known, account.options)
        reads = stepper.reads(action, snap_of(action, known), binding)
    deeds = (
        frozenset(tuple(place) for deed, *place in writes if deed in wanted)
        for wanted in (["adds"], ["deletes"], ["changes", "assigns"])
    )
    return Footprint(known, frozenset(reads), *deeds)


def _cell(role: str, name: str, *objects: str) -> Cell:
    return role, (name, *objects)


def _deed(share: Any, value: Any) -> Deed:
    is_number = isinstance(value, int) and not isinstance(value, bool)
    return Deed(Fraction(value) if is_number else value, Fraction(share))


def _begun(account: Account, event: Record, deeds: Mapping[Cell, Deed]) -> Begun:
    writes = []
    for (role, key), deed in deeds.items():
        if role == OBJECT:
            if deed.value:
                writes.append(["adds", *key, deed.value])
        elif role == "facts":
            writes.append(["adds" if deed.value else "deletes", *key])
        elif role == "fluents":
            writes.append(["changes", *key])
    return Begun(_footprint(account, event, writes), deeds)


def _begun_in_format_2(account: Account, saved: Record) -> Begun:
    deeds, atoms = {}, {True: list[Ground](), False: list[Ground]()}
    for each in saved["effects"]:
        cell = _cell(each["role"], each["name"], *each["key"])
        if each["role"] == "facts":
            atoms[each["value"]].append(cell[1])
        else:
            deeds[cell] = _deed(each["is_sum"], each["value"])
    deeds |= on_atoms(account.state.world, atoms[False], atoms[True])
    running = saved["running"] and _running(saved["running"])
    return replace(_begun(account, saved["event"], deeds), running=running)


def _adopt_open_step(account: Account, saved: Record, shadows: list[Record]) -> None:
    event = saved["ticket"]["event"]
    if event["phase"]:
        number = event["number"]
        running = account.state.running.get(number) or _running(saved["running"])
        account.starts[number] = running.start
        tests = (each["test"] for each in shadows if number in each["without"])
        account.touched[number] = frozenset(map(_test_named, tests))
    if saved["stage"] != "running":
        deeds = {_cell(*cell): _deed(*deed) for cell, *deed in saved["effects"]}
        account.begun[event["number"]] = replace(
            _begun(account, event, deeds),
            running=saved["running"] and _running(saved["running"]),
            lapse=saved["lapse"] and _refusal(saved["lapse"]),
        )


def _adopt_what_was_seen(account: Account, scene: Record) -> None:
    seen = account.seen[scene["start"]] = dict[Cell, Deed]()
    for cell, stack in scene["seen"]:
        value = None
        for share, amount, _, _ in stack:
            value = _deed(share, amount).on(value)
        seen[_cell(*cell)] = Deed(value)


def _adopt_layers(account: Account, layers: Iterable[Any]) -> None:
    account.origin = account.state.copy() if account.starts else None
    for cell, (first, *later) in layers:
        assert account.origin, "only an open step has layers"
        write(account.origin, {_cell(*cell): _deed(*first[:2]).value})
        for share, value, owner, _ in later:
            account.story += ((owner, {_cell(*cell): _deed(share, value)}),)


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


def _test_named(saved: str) -> Any:
    """From "step 3", "rule LINE OBJECTS" or "rule violated POSITION OBJECTS"."""
    kind, first, *rest = saved.split()
    if kind == "step":
        return kind, int(first)
    return "constraint" if first == "violated" else first, *rest


def _refusals(failures: Record) -> Found:
    return {_test_named(name): _refusal(each) for name, each in failures.items()}


def _adopt_rules(account: Account, saved: Record) -> None:
    """What a monitor has provisionally noted of an open instant is left out."""
    state, standing = account.state, saved["standing"]
    marks = {tuple(mark): value for *mark, value in saved["marks"]}
    for table, key, old in reversed(standing["provisional"] or ()):
        if table == "marks":
            marks[tuple(key)] = old
        elif running := state.running.get(int(table.removeprefix("held "))):
            held = running.held | {_held(key)}
            state.running[running.start.number] = replace(running, held=held)
    _remember(state, marks)
    first = standing["first_breach"]
    account.breaches = (_refusal(first),) if first else ()
    account.broken = _refusals(standing["broken"])
    account.was_clean = standing["was_clean"]
    account.reopen()
    account.is_open = standing["provisional"] is not None
    # It does not say which event came last, and so which step a failure would name.
    if account.is_open and (found := _refusals(standing["found"]).values()):
        account.latest = next(iter(found)).step or 0, account.latest[1]
