"""Steps under way: begun, and not yet committed or aborted.

Such a step was judged when it began, and what it will do was worked out then. So it can
be recorded whatever is observed in the meantime.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from itertools import combinations as _combinations
from typing import NamedTuple, cast

from ..engine.events import _START, _Event, _Running
from ..engine.patterns import _Named
from ..engine.run import _Run
from ..text.numbers import Number
from ..values.refusals import _Refusal, _Value
from ..values.tables import _FACTS, _FLUENTS, _MEMORY, _VARS, _Change, _Key, _Write

# With more steps under way than this, not every choice of them is tried.
_MAX_COMBINED = 6


class _Effect(NamedTuple):
    role: str
    name: str
    key: _Key
    value: _Value
    is_sum: bool  # If so, the value is added to whatever is there by then.


class _UnderWay(NamedTuple):
    event: _Event
    effects: list[_Effect]
    running: _Running | None  # For the start of a durative step.


def _effects_of(run: _Run, event: _Event) -> list[_Effect]:
    """What a tried event did, as one effect for each entry that it wrote."""
    first: dict[tuple[str, str, _Key], _Write] = {}
    last = {}
    for write in event.writes:
        entry = write.table.role, write.table.name, write.key
        if entry[:2] != (_MEMORY, "marks"):
            first.setdefault(entry, write)
            last[entry] = write
    assigned = run.named_by(event, run.phase_of(event).assigns)
    effects = []
    for (role, name, key), write in last.items():
        old, new = cast("list[Number | None]", [first[role, name, key].old, write.new])
        is_sum = role == _MEMORY or (
            role == _FLUENTS and not assigned.holds((name, key), run.problem.objects)
        )
        if is_sum and old is not None and new is not None:
            effects.append(_Effect(role, name, key, new - old, True))
        elif write.new is not None:
            effects.append(_Effect(role, name, key, write.new, False))
    return effects


def _take_effect(run: _Run, step: _UnderWay) -> None:
    """Make a step under way a tried event, with no test at all."""
    first_write = len(run.journal)
    for role, name, key, value, is_sum in step.effects:
        number = cast("Number", value)
        if role == _FACTS:
            run.impose([_Change(name, key, bool(value))])
        elif role == _FLUENTS:
            start = run.tables.contents.fluents[name][key] if is_sum else 0
            run.impose([_Change(name, key, start + number)])
        elif role == _VARS:
            run.tables.vars[name][key] = value
        else:
            run.world.violations[str(key)] += int(number)
    step.event.writes = run.journal[first_write:]
    run.count_as_tried(step.event, step.running)


def _reads_of(run: _Run, event: _Event) -> _Named:
    """All that an event's conditions, effects and rules name, and what it relies on."""
    action = run.problem._bindings[event.call].action
    phase = event.part_of(action)
    text = phase.reads + phase.rules_read
    if event.phase == _START and action.invariant:
        text += action.invariant.reads
    return run.named_by(event, text)


def _written_by(run: _Run, effects: Sequence[_Effect]) -> _Named:
    places = [
        (run.tables.tag(each.role, each.name), each.key)
        for each in effects
        if each.role != _MEMORY
    ]
    return _Named(places, [])


def _conflict(run: _Run, event: _Event, other: _UnderWay) -> _Refusal | None:
    """Why a tried event cannot go beside a step under way, if it cannot."""
    objects = run.problem.objects
    ours, theirs = _effects_of(run, event), other.effects
    our_writes, their_writes = _written_by(run, ours), _written_by(run, theirs)
    common = (
        _reads_of(run, event).first_of(their_writes, objects)
        or _reads_of(run, other.event).first_of(our_writes, objects)
        or our_writes.first_of(their_writes, objects)
    )
    if common is None:
        return None
    cause = f"{other.event} is under way, and both touch {run.tables.describe(common)}"
    return _Refusal("mutex", cause, {"under way": other.event.number})


def _ways_to_finish(steps: Sequence[_UnderWay]) -> Iterator[Sequence[_UnderWay]]:
    """Choices of the steps that could be committed before a new one."""
    count = len(steps)
    for size in range(1, count + 1) if count <= _MAX_COMBINED else (1, count):
        yield from _combinations(steps, size)
