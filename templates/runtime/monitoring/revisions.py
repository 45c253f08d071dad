"""Correcting a run for a step that has lasted longer or shorter than was announced.

Its start is done again with the real duration, on what it saw. Each later scene that
rested on it is then judged again with the corrected values, and must come out as it did.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager as _contextmanager
from typing import NamedTuple

from ..engine.events import _END, _START, _Event, _Running
from ..engine.patterns import _Named
from ..engine.run import _Run
from ..explaining.explanations import _REFUSALS, _explain
from ..text.json_data import _show
from ..text.numbers import _from_ticks, _settled, _Ticks
from ..values.refusals import _Refusal
from ..values.results import Failure
from ..values.tables import _FACTS
from .effects import _NO_EFFECT, _Effects, _effects_of, _Entry, _places_of, _put
from .layers import _folded, _Layers, _with_effect
from .open_steps import _named_by_laws
from .scenes import _copy_of, _entries_named, _own_reads, _Scene, _watched_by
from .standing import _failures, _tests_of


class _Outcome(NamedTuple):
    """What came of a scene."""

    failures: dict[str, Failure]
    effects: _Effects | None  # None if they are undefined.
    memory: object = None  # What it left for rules and for a step's end to go by.


@_contextmanager
def _unchecked(run: _Run, *, with_rules: bool = False) -> Iterator[None]:
    """Inside this block, a false condition or a wrong duration refuses nothing."""
    world, spec = run.world, run.world.spec
    world._may_refuse, world.spec = False, spec if with_rules else None
    try:
        yield
    finally:
        world._may_refuse, world.spec = True, spec


def _force(run: _Run, event: _Event) -> tuple[_Effects, bool]:
    """Apply an event that has happened, as far as it is defined. Says if that was all."""
    first_write, event.is_crowded = len(run.journal), False
    with _unchecked(run, with_rules=bool(run.tables.vars)):
        try:
            run.apply(event)
        except _REFUSALS:
            event.writes = run.journal[first_write:]
            run.world.notes.clear()
            run.tried.append(event)
            return _effects_of(run, event), False
        return _effects_of(run, event), True


def _lasting(start: _Event, length: _Ticks | None) -> _Event:
    event = start.copy()
    event.call, event.is_crowded = start.call._replace(length=length), False
    event.readings = dict(start.readings or {})
    return event


class _Revision:
    """Works out and makes the correction. `failure` is the first thing against it."""

    def __init__(self, layers: _Layers, end: _Event, revisable: set[_Entry]) -> None:
        self.revisable = revisable
        self.layers, self.run, self.end = layers, layers.run, end
        self.running = self.run.running[end.number]
        self.length = self.running.length_until(end)
        self.changes: _Effects = {}
        self.failure: Failure | None = None

    def revise(self, scenes: Sequence[_Scene]) -> tuple[_Scene, ...]:
        """Gives the scenes as they would have been."""
        number = self.end.number
        revised = tuple(self.again(x) if number in x.owners else x for x in scenes)
        if self.changes:
            self.keep_clear_of_laws(_Named(_places_of(self.run, self.changes), []))
        off_by = self.length - (self.running.start.call.length or 0)
        is_off = max(off_by, -off_by) > self.run.window.margin
        if is_off and self.running.bound.action.flow_reads_duration:
            self.cannot_correct("its rates went by the duration that was announced")
        self.layers.replace(number, self.changes)
        return revised

    def again(self, scene: _Scene) -> _Scene:
        number, event = self.end.number, scene.event
        if event and (event.number, event.phase) == (number, _START):
            self.start_again(scene, event)
            return scene
        seen = dict(scene.seen)
        for entry in self.changes.keys() & seen.keys():
            seen[entry] = _with_effect(seen[entry], number, self.changes[entry])
        real = scene._replace(seen=seen, steps=list(map(self.as_it_was, scene.steps)))
        is_its_end = event is not None and event.number == number
        if not is_its_end and (seen != scene.seen or real.steps != list(scene.steps)):
            was, now = self.outcome(scene), self.outcome(real)
            self.compare(was, now, event)
            if _plainly(was.effects) != _plainly(now.effects):
                self.cannot_correct(f"{event} would have had other effects")
            if scene.is_outdated:
                self.cannot_correct("a start that one of its rules read was taken back")
            if not event:
                self.keep_clear_of_laws(self.reads_in(scene))
        return real

    def as_it_was(self, running: _Running) -> _Running:
        invariant = running.bound.action.invariant
        is_ours = running.start.number == self.end.number
        if not (is_ours and invariant and invariant.reads_duration):
            return running
        real, start = _copy_of(running), _lasting(running.start, self.length)
        real.start, real.bound = start, self.run.problem._bindings[start.call]
        real.due = start.time + self.length
        return real

    def start_again(self, scene: _Scene, start: _Event) -> None:
        real = scene._replace(event=_lasting(start, self.length))
        was, now = self.outcome(scene), self.outcome(real)
        self.compare(was, now, start)
        if now.effects is None:
            return
        old, new = _plainly(was.effects), _plainly(now.effects)
        self.changes = {
            entry: now.effects.get(entry, _NO_EFFECT)
            for entry in {**old, **new}
            if old.get(entry) != new.get(entry)
        }
        if not self.changes.keys() <= self.revisable:
            self.cannot_correct("its start would have had other effects")

    def compare(self, was: _Outcome, now: _Outcome, event: _Event | None) -> None:
        what = event or "a rule over time"
        for name, failure in now.failures.items():
            if name in was.failures:
                self.cannot_correct(f"{what} does not pass at either duration")
            self.note(failure)
        if was.memory != now.memory:
            self.cannot_correct(f"{what} would have gone another way")

    def keep_clear_of_laws(self, named: _Named) -> None:
        if named.overlaps(_named_by_laws(self.run), self.run.problem.objects):
            self.cannot_correct("continuous change or an event depends on it")

    def cannot_correct(self, why: str) -> None:
        refusal = _Refusal("duration", f"the run cannot be corrected, since {why}")
        self.note(_explain(self.run, refusal, self.end))

    def note(self, failure: Failure) -> None:
        why = f"step {self.end.number} really lasted {_show(_from_ticks(self.length))}"
        failure = failure._replace(message=f"{failure.message} ({why})")
        self.failure = self.failure or failure

    # Playing a scene on the run's own tables.

    def reads_in(self, scene: _Scene) -> _Named:
        if scene.event:
            return _own_reads(self.run, scene.event)
        rules = [rule for rule in self.run.rules if rule.name in scene.rules]
        return _watched_by(self.run, rules, scene.steps)

    def outcome(self, scene: _Scene) -> _Outcome:
        run = self.run
        with run.taken_back():
            for entry in list(_entries_named(run, self.reads_in(scene))):
                _put(run, entry, False if entry.role == _FACTS else None)
            for entry, stack in scene.seen.items():
                _put(run, entry, _folded(stack))
            for running in scene.steps:
                run.open_step(_copy_of(running))
            run.clock = scene.time
            run.keep()
            return self.do(scene.event) if scene.event else self.judge(scene)

    def do(self, event: _Event) -> _Outcome:
        run, failures = self.run, {}
        event = _lasting(event, event.call.length)
        try:
            run.apply(event)
            effects = _effects_of(run, event)
        except _REFUSALS as error:
            failures["its own checks"] = _explain(run, error, event)
            run.undo()
            effects, is_whole = _force(run, event)
            if not is_whole:
                return _Outcome(failures, None)
        running = None if event.phase == _END else run.running.get(event.number)
        limits = running and [(how, _settled(bound)) for how, bound in running.limits]
        return _Outcome(failures, effects, running and (set(running.held), limits))

    def judge(self, scene: _Scene) -> _Outcome:
        run, numbers = self.run, [each.start.number for each in scene.steps]
        rules = [rule for rule in run.rules if rule.name in scene.rules]
        run.world.step, run.world.time = scene.position, _from_ticks(scene.time)
        failures = _failures(run, _tests_of(run, numbers, rules), None)
        marks = [run.world.marks.get(mark) for rule in rules for mark in rule.marks]
        held = [set(run.running[number].held) for number in numbers]
        return _Outcome(failures, {}, (list(map(_settled, marks)), held))


def _plainly(effects: _Effects | None) -> dict[_Entry, object]:
    return {at: tuple(map(_settled, each)) for at, each in (effects or {}).items()}


def _by_duration(run: _Run, start: _Event, written: Iterable[_Entry]) -> set[_Entry]:
    """The entries to which a start could do something else, given another duration."""
    text = run.phase_of(start).by_duration
    if not text:
        return set()
    named, lowering = run.named_by(start, text), run.problem._domain.object_fluents
    found = set(_entries_named(run, named))
    for entry in written:
        if named.first_of(_Named(_places_of(run, [entry]), []), run.problem.objects):
            found.add(entry)
    return {x for x in found if not (lowering and x.name in lowering.names)}
