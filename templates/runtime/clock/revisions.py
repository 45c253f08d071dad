"""Correcting a run for a step that has lasted longer or shorter than was announced.

Its start is done again with the real duration, on what it saw. Each later scene that
rested on it is then judged again with the corrected values, and must come out as it did.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence

from ..engine.events import _START, _Event, _Running
from ..engine.patterns import _Named
from ..engine.run import _Run
from ..explaining.explanations import _explain
from ..monitoring.effects import _NO_EFFECT, _Effects, _Entry, _places_of
from ..monitoring.open_steps import _named_by_laws
from ..text.inexact import _settled
from ..text.json_input import _Json
from ..text.showing import _show
from ..text.ticks import _from_ticks
from ..values.refusals import _Refusal
from ..values.results import Failure
from .layers import _Layers, _with_effect
from .replays import _lasting, _Outcome, _outcome_of, _reads_in, _run_without
from .scenes import _copy_of, _entries_named, _Scene, _tests_in


class _Revision:
    """Works out and makes the correction. `failure` is the first thing against it."""

    def __init__(
        self, layers: _Layers, task: _Json, end: _Event, revisable: set[_Entry]
    ) -> None:
        self.task, self.revisable = task, revisable
        self.layers, self.run, self.end = layers, layers.run, end
        self.running = self.run.progress.running[end.number]
        self.length = self.running.length_until(end)
        self.runs: dict[tuple[str, ...], _Run] = {(): self.run}  # By what they lack.
        self.changes: _Effects = {}
        self.tests: set[str] = set()  # Those that were judged again.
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
            real = scene._replace(event=_lasting(event, self.length))
            self.start_again(scene, real)
            return real
        seen = dict(scene.seen)
        for entry in self.changes.keys() & seen.keys():
            seen[entry] = _with_effect(seen[entry], number, self.changes[entry])
        real = scene._replace(seen=seen, steps=list(map(self.as_it_was, scene.steps)))
        is_its_end = event is not None and event.number == number
        if not is_its_end and (seen != scene.seen or real.steps != list(scene.steps)):
            was, now = self.outcome(scene), self.outcome(real)
            self.compare(was, now, event)
            self.tests |= _tests_in(scene)
            if _plainly(was.effects) != _plainly(now.effects):
                self.cannot_correct(f"{event} would have had other effects")
            if scene.is_outdated:
                self.cannot_correct(
                    "a start that was judged with it has been taken back"
                )
            if not event:
                self.keep_clear_of_laws(_reads_in(self.run, scene))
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

    def start_again(self, scene: _Scene, real: _Scene) -> None:
        was, now = self.outcome(scene), self.outcome(real)
        self.compare(was, now, scene.event)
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

    def outcome(self, scene: _Scene) -> _Outcome:
        if (newer := tuple(scene.newer)) not in self.runs:
            self.runs[newer] = _run_without(self.run, self.task, newer)
        return _outcome_of(self.runs[newer], scene)


def _plainly(effects: _Effects | None) -> dict[_Entry, object]:
    return {at: tuple(map(_settled, each)) for at, each in (effects or {}).items()}


def _by_duration(run: _Run, start: _Event, written: Iterable[_Entry]) -> set[_Entry]:
    """The entries to which a start could do something else, given another duration."""
    text = run.schemas.phase_of(start).by_duration
    if not text:
        return set()
    named = run.schemas.named_by(start, text)
    lowering = run.problem._domain.object_fluents
    found = set(_entries_named(run, named))
    for entry in written:
        if named.first_of(_Named(_places_of(run, [entry]), []), run.problem.objects):
            found.add(entry)
    return {x for x in found if not (lowering and x.name in lowering.names)}
