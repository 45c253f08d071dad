"""Playing a scene again, on the values and among the objects of its time."""

from __future__ import annotations

from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager as _contextmanager
from contextlib import suppress
from typing import NamedTuple

from ..engine.events import _END, _Event
from ..engine.patterns import _Named
from ..engine.run import _Run
from ..engine.savepoints import _taken_back
from ..explaining.explanations import _REFUSALS, _explain
from ..features.declared_run import _new_run
from ..monitoring.effects import _Effects, _effects_of, _put
from ..monitoring.standing import _failures, _tests_of
from ..monitoring.tasks import _apart_from, _merged, _problem_for
from ..text.inexact import _settled
from ..text.json_input import _Json
from ..text.numbers import Number
from ..text.ticks import _from_ticks, _Ticks
from ..values.results import Failure
from ..values.tables import _FACTS
from .layers import _folded
from .scenes import _copy_of, _entries_named, _own_reads, _Scene, _watched_by


class _Outcome(NamedTuple):
    """What came of a scene."""

    failures: dict[str, Failure]
    effects: _Effects | None  # None if they are undefined.
    memory: object = None  # What it left for rules and for a step's end to go by.


@_contextmanager
def _unchecked(run: _Run, *, with_rules: bool = False) -> Iterator[None]:
    """Inside this block, a false condition or a wrong duration refuses nothing."""
    world, spec = run.world, run.world.spec
    run.books.may_refuse, world.spec = False, spec if with_rules else None
    try:
        yield
    finally:
        run.books.may_refuse, world.spec = True, spec


def _limits_set_by(run: _Run, event: _Event) -> list[tuple[str, Number]]:
    """Apply an event unchecked, and give what it asks of its step's duration."""
    run.books.limits = []
    with _unchecked(run), suppress(*_REFUSALS):
        run.apply(event)
    return list(run.books.limits)


def _force(run: _Run, event: _Event) -> tuple[_Effects, bool]:
    """Apply an event that has happened, as far as it is defined. Says if that was all."""
    first_write, event.is_crowded = len(run.journal), False
    with _unchecked(run, with_rules=bool(run.tables.vars)):
        try:
            run.apply(event)
        except _REFUSALS:
            event.writes = run.journal[first_write:]
            run.books.notes.clear()
            run.tried.append(event)
            return _effects_of(run, event), False
        return _effects_of(run, event), True


def _lasting(start: _Event, length: _Ticks | None) -> _Event:
    event = start.copy()
    event.call, event.is_crowded = start.call._replace(length=length), False
    event.readings = dict(start.readings or {})
    return event


def _run_without(run: _Run, task: _Json, objects: Collection[str]) -> _Run:
    """Another run of a task, from before it had these objects."""
    earlier = {"objects": _apart_from(task["objects"], objects)}
    entries = {
        name: _apart_from(table, objects) if isinstance(table, Mapping) else table
        for name, table in task["config"].items()
    }
    config = _merged(run.options.config, entries)
    options = run.options._replace(config=config, sensors=None)
    older = _new_run(_problem_for(run.problem._original, earlier), options)
    older.progress.clock = run.progress.clock
    older.progress.instant_is_open = run.progress.instant_is_open
    # A scene does not hold a fluent that its step only adds to.
    for name, values in run.tables.contents.fluents.items():
        dict.update(older.tables.contents.fluents[name], values)
    return older


def _reads_in(run: _Run, scene: _Scene) -> _Named:
    if scene.event:
        return _own_reads(run, scene.event)
    rules = [rule for rule in run.rules if rule.name in scene.rules]
    return _watched_by(run, rules, scene.steps)


def _outcome_of(run: _Run, scene: _Scene) -> _Outcome:
    """The run is left as it was. A step that is still in a past scene ran on after it."""
    is_present = scene.time == run.progress.clock
    with _taken_back(run):
        for entry in list(_entries_named(run, _reads_in(run, scene))):
            _put(run, entry, False if entry.role == _FACTS else None)
        for entry, stack in scene.seen.items():
            _put(run, entry, _folded(stack))
        for running in scene.steps:
            run.open_step(_copy_of(running))
        run.progress.clock = scene.time
        run.keep()
        if scene.event:
            return _done_again(run, scene.event)
        return _judged_again(run, scene, spare_due=is_present)


def _done_again(run: _Run, event: _Event) -> _Outcome:
    event, failures = _lasting(event, event.call.length), {}
    try:
        run.apply(event)
        effects = _effects_of(run, event)
    except _REFUSALS as error:
        failures["its own checks"] = _explain(run, error, event)
        run.undo()
        effects, is_whole = _force(run, event)
        if not is_whole:
            return _Outcome(failures, None)
    running = None if event.phase == _END else run.progress.running.get(event.number)
    limits = running and [(how, _settled(bound)) for how, bound in running.limits]
    return _Outcome(failures, effects, running and (set(running.held), limits))


def _judged_again(run: _Run, scene: _Scene, *, spare_due: bool) -> _Outcome:
    numbers = [each.start.number for each in scene.steps]
    rules = [rule for rule in run.rules if rule.name in scene.rules]
    run.books.step, run.books.time = scene.position, _from_ticks(scene.time)
    failures = _failures(run, _tests_of(run, numbers, rules, spare_due=spare_due), None)
    marks = [run.books.marks.get(mark) for rule in rules for mark in rule.marks]
    held = [set(run.progress.running[number].held) for number in numbers]
    return _Outcome(failures, {}, (list(map(_settled, marks)), held))
