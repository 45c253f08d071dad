"""Judgements that rested on the duration of a step that is still open.

A scene holds just the values that one judgement read: that of a step by its own checks,
or that of the state after a step by some rules. So it can be made again with other
values. Observations and the passing of time leave no scenes.
"""

from __future__ import annotations

from bisect import bisect_left as _bisect_left
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import NamedTuple, cast

from ..engine.events import _END, _START, _Event, _Running
from ..engine.patterns import _Named
from ..engine.run import _Rule, _Run
from ..monitoring.effects import _Entry, _places_of
from ..monitoring.open_steps import _invariant_reads
from ..text.ticks import _Ticks
from ..values.keys import _Key
from ..values.tables import _FACTS, _FLUENTS, _MEMORY, _VARS, _Place
from .layers import _Layers, _Stack


class _Scene(NamedTuple):
    owners: frozenset[int]  # The open steps on whose durations it rests.
    time: _Ticks
    position: int
    event: _Event | None  # If so, it is of that event's own checks.
    steps: Sequence[_Running]  # That of an end, or those whose invariants were judged.
    rules: Sequence[str]
    seen: Mapping[_Entry, _Stack]
    start: int = 0  # The step whose start it is of, or whose start led to its state.
    latest: int = 0  # The last of the steps that were open, for a scene of a state.
    is_outdated: bool = False  # Whether a start that it read has been taken back.
    newer: Sequence[str] = ()  # The objects that have come since.


def _copy_of(running: _Running) -> _Running:
    copy = _Running(running.start, running.bound)
    copy.held.update(running.held)
    copy.limits += running.limits
    return copy


def _tables_by_tag(run: _Run) -> dict[str, list[tuple[str, str, Iterable[_Key]]]]:
    found: dict[str, list[tuple[str, str, Iterable[_Key]]]] = {}
    contents = run.tables.contents
    tables = {
        _FACTS: contents.facts,
        _FLUENTS: contents.fluents,
        _VARS: run.tables.vars,
    }
    for role, named in tables.items():
        for name, table in cast("dict[str, Iterable[_Key]]", named).items():
            found.setdefault(run.tables.tag(role, name), []).append((role, name, table))
    return found


def _entries_named(run: _Run, named: _Named) -> Iterator[_Entry]:
    """Of those that fit a pattern, only the ones that hold or have a value."""
    tables, objects = _tables_by_tag(run), run.problem.objects
    for tag, key in named.places:
        yield from (_Entry(role, name, key) for role, name, _ in tables.get(tag, ()))
    for pattern in named.patterns:
        for role, name, table in tables.get(pattern.name, ()):
            keys = [key for key in table if pattern.matches(key, objects)]
            yield from (_Entry(role, name, key) for key in keys)


def _own_reads(run: _Run, event: _Event) -> _Named:
    phase = run.schemas.phase_of(event)
    return run.schemas.named_by(event, phase.reads + phase.rules_read)


def _watched_by(run: _Run, rules: Iterable[_Rule], steps: Iterable[_Running]) -> _Named:
    named = _Named([], [])
    for rule in rules:
        named.extend(rule.reads(run.schemas.watched))
    for running in steps:
        named.extend(_invariant_reads(run, running))
    return named


def _revisable(layers: _Layers, named: _Named) -> dict[_Entry, set[int]]:
    """The named entries that a duration could change, each with those steps."""
    run, found = layers.run, {}
    for entry, stack in layers.stacks.items():
        owners = {layer.owner for layer in stack if layer.by_duration}
        places = _Named(_places_of(run, [entry]) if owners else [], [])
        if named.first_of(places, run.problem.objects):
            found[entry] = owners
    return found


def _view(layers: _Layers, named: _Named) -> dict[_Entry, _Stack]:
    entries = [*_entries_named(layers.run, named), *_revisable(layers, named)]
    return {entry: layers.stack_at(entry) for entry in entries}


def _scene_before(layers: _Layers, event: _Event) -> _Scene | None:
    """For an event that is about to be applied, if a duration matters to it."""
    run, owners = layers.run, set[int]()
    if event.phase == _START and run.schemas.phase_of(event).reads_duration:
        owners.add(event.number)
    if not (owners or layers.stacks):
        return None
    reads = _own_reads(run, event)
    if not (owners := owners.union(*_revisable(layers, reads).values())):
        return None
    steps = (
        [_copy_of(run.progress.running[event.number])] if event.phase == _END else []
    )
    seen = _view(layers, reads)
    scene = _Scene(
        frozenset(owners), event.time, event.position, event, steps, (), seen
    )
    return scene._replace(start=event.number) if event.phase == _START else scene


def _scene_after(
    layers: _Layers, event: _Event | None, written: list[_Place]
) -> _Scene | None:
    """For a state that is about to be judged, if a duration matters to that."""
    run, owners = layers.run, set[int]()
    changed, rules, steps = _Named(written, []), [], []

    def matters(reads: _Named) -> bool:
        found = _revisable(layers, reads)
        owners.update(*found.values())
        return bool(found)

    if run.agenda and layers.stacks:
        woken = run.agenda.readers_of(written)
        woken += [rule for rule in run.rules if rule.reads_clock and rule not in woken]
        rules = [rule for rule in woken if matters(rule.reads(run.schemas.watched))]
    for number, running in run.progress.running.items():
        invariant = running.bound.action.invariant
        is_own = bool(invariant and invariant.reads_duration)
        if is_own or layers.stacks:
            reads = _invariant_reads(run, running)
            is_new = event is running.start
            is_woken = is_new or reads.first_of(changed, run.problem.objects)
            if is_woken and (matters(reads) or is_own):
                steps.append(_copy_of(running))
                if is_own:
                    owners.add(number)
    if not owners:
        return None
    seen = _view(layers, _watched_by(run, rules, steps))
    for mark in (mark for rule in rules for mark in rule.marks):
        entry = _Entry(_MEMORY, "marks", mark)
        seen[entry] = layers.stack_at(entry)
    names = [r.name for r in rules]
    position = run.progress.position_at(event)
    start = event.number if event and event.phase == _START else 0
    return _Scene(
        frozenset(owners), run.progress.clock, position, None, steps, names, seen, start
    )


def _tests_in(scene: _Scene) -> set[str]:
    steps = () if scene.event else scene.steps
    return {
        *(f"rule {name}" for name in scene.rules),
        *(f"step {each.start.number}" for each in steps),
    }


def _without_step(
    scenes: Sequence[_Scene], number: int, since: _Ticks
) -> tuple[_Scene, ...]:
    """A step did not run from this time on, so its `over all` condition did not count."""
    kept = _bisect_left(scenes, since, key=lambda scene: scene.time)
    later = (
        (
            x
            if x.event
            else x._replace(steps=[y for y in x.steps if y.start.number != number])
        )
        for x in scenes[kept:]
    )
    return *scenes[:kept], *later


def _outdated_by(
    scenes: Iterable[_Scene], number: int, tests: set[str]
) -> tuple[_Scene, ...]:
    """A start is taken back, and these tests had read it."""
    return tuple(
        (
            x._replace(is_outdated=True)
            if x.latest >= number and tests & _tests_in(x)
            else x
        )
        for x in scenes
    )


def _without_owner(scenes: Iterable[_Scene], number: int) -> tuple[_Scene, ...]:
    return tuple(
        x._replace(owners=x.owners - {number}) if number in x.owners else x
        for x in scenes
        if len(x.owners) > (number in x.owners)
    )
