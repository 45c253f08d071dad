"""What each rule would remember, had some of the open steps never started.

A rule that reads a start's effects is judged again without them, on a memory of its own.
If the start is taken back, that memory becomes the real one. A rule with no memory, and an
`over all` condition, have such a shadow only until the start is committed.

Shadows and scenes never amend each other. A correction voids the shadows of the tests that it
judges again, and taking a start back outdates the scenes of the tests that read it.
"""

from __future__ import annotations

from collections.abc import Collection, Iterator, Mapping
from itertools import combinations as _combinations
from typing import NamedTuple, cast

from ..engine.events import _Running
from ..engine.run import _Rule, _Run
from ..engine.slots import _Slot, _Slots
from ..explaining.explanations import _REFUSALS, _explain_state
from ..monitoring.effects import _NO_EFFECT, _places_of, _put, _value_in
from ..monitoring.open_steps import _STARTING, _invariant_reads, _Open
from ..text.inexact import _Inexact, _settled
from ..text.numbers import Number
from ..values.keys import _Key
from ..values.refusals import _Value
from ..values.results import Failure
from ..values.tables import _take_back, _Values
from .layers import _folded, _Layers, _with_effect

# With more starts than this on one rule, it has a shadow only for each by itself.
_MAX_COMBINED = 3
_Memory = Mapping[_Key, _Value]  # A rule's marks, or what a running step has held.


class _Shadow(NamedTuple):
    memory: _Memory | None  # None if it is not known.
    breach: Failure | None = None


_Shadows = Mapping[str, Mapping[frozenset[int], _Shadow]]  # By test, and by the starts.
_UNKNOWN = _Shadow(None)


class _Watcher:
    """A rule over time, or the `over all` conditions of a running step."""

    def __init__(self, run: _Run, rule: _Rule | None, step: _Running | None) -> None:
        self.run, self.rule, self.step = run, rule, step
        self.starts: list[int] = []

    def memory(self) -> _Memory:
        if self.step:
            return dict.fromkeys(self.step.held, True)
        marks, ours = self.run.books.marks, self.rule.marks if self.rule else ()
        return {mark: marks[mark] for mark in ours if mark in marks}

    def remember(self, memory: _Memory) -> None:
        table = cast("_Values", self.step.held if self.step else self.run.books.marks)
        for key in {*self.memory(), *memory}:
            table.put(key, memory.get(key))

    def failure(self) -> Failure | None:
        try:
            if self.step:
                self.run.judge_invariants([self.step.start.number], spare_due=False)
            elif self.rule:
                self.rule.judge_state()
        except _REFUSALS as error:
            return _explain_state(self.run, error)
        return None


def _watchers(
    run: _Run, steps: Collection[_Open], earlier: _Shadows
) -> dict[str, _Watcher]:
    """Each by the name of its test, with the starts that it must be able to forget."""
    found: dict[str, _Watcher] = {}
    slots, readers = _Slots(run.problem.objects), dict[_Slot, list[int]]()
    is_any_starting = any(step.stage == _STARTING for step in steps)
    holding = {
        n for n, running in run.progress.running.items() if _may_hold(running, earlier)
    }
    for other in run.progress.running if is_any_starting else holding:
        for slot in slots.read_by(_invariant_reads(run, run.progress.running[other])):
            readers.setdefault(slot, []).append(other)
    for step in steps:
        number, is_starting = step.event.number, step.stage == _STARTING
        places = _places_of(run, step.layered or ())
        for rule in run.agenda.readers_of(places) if run.agenda else ():
            name = f"rule {rule.name}"
            is_settled = rule.settles and rule.marks[0] in run.books.marks
            if (is_starting or rule.marks) and (name in earlier or not is_settled):
                found.setdefault(name, _Watcher(run, rule, None)).starts.append(number)
        written = (slot for place in places if readers for slot in slots.holding(place))
        for other in sorted({n for slot in written for n in readers.get(slot, ())}):
            if other != number and (is_starting or other in holding):
                watcher = _Watcher(run, None, run.progress.running[other])
                found.setdefault(f"step {other}", watcher).starts.append(number)
    return found


def _may_hold(running: _Running, earlier: _Shadows) -> bool:
    shadows = earlier.get(f"step {running.start.number}", {})
    return bool(running.held) or any(shadow.memory for shadow in shadows.values())


def _choices(starts: list[int]) -> Iterator[frozenset[int]]:
    for size in range(1, len(starts) + 1 if len(starts) <= _MAX_COMBINED else 2):
        yield from map(frozenset, _combinations(starts, size))


def _cast_shadows(
    layers: _Layers, steps: Mapping[int, _Open], earlier: _Shadows
) -> _Shadows:
    """Those of the present state. Call it before the real memory takes that state in."""
    run, shadows = layers.run, dict[str, dict[frozenset[int], _Shadow]]()
    for name, watcher in _watchers(run, steps.values(), earlier).items():
        known, real = earlier.get(name, {}), _Shadow(watcher.memory())
        shadows[name], followed = {}, frozenset[int]().union(*known)
        for starts in _choices(watcher.starts):
            shadow = (
                known.get(starts & followed, _UNKNOWN) if starts & followed else real
            )
            if shadow.memory is not None:
                length = len(run.journal)
                _leave_out(layers, [steps[number] for number in starts])
                watcher.remember(shadow.memory)
                failure = watcher.failure()
                shadow = _Shadow(watcher.memory(), shadow.breach or failure)
                _take_back(run.journal, length)
                run.books.derived.clear()
            shadows[name][starts] = shadow
    return _still_abortable(steps, earlier) | shadows


def _still_abortable(
    steps: Mapping[int, _Open], earlier: _Shadows
) -> dict[str, dict[frozenset[int], _Shadow]]:
    """A shadow outlives its own step, for as long as its starts can be aborted."""
    starting = {number for number, step in steps.items() if step.stage == _STARTING}
    left = {
        name: {starts: known[starts] for starts in known if starts <= starting}
        for name, known in earlier.items()
    }
    return {name: known for name, known in left.items() if known}


def _leave_out(layers: _Layers, steps: Collection[_Open]) -> None:
    for entry in {entry for step in steps for entry in step.layered or ()}:
        if stack := layers.stacks.get(entry):
            without = stack
            for step in steps:
                without = _with_effect(without, step.event.number, _NO_EFFECT)
            value, present = _folded(without), _value_in(layers.run, entry)
            if isinstance(present, _Inexact) and value is not None:  # It may be moving.
                value = cast("Number", present + value - _folded(stack))
            _put(layers.run, entry, value)


def _step_into(
    run: _Run, shadows: _Shadows, number: int
) -> tuple[_Shadows, dict[str, Failure]]:
    """Make a start's shadows real. Gives the others', and what would have broken."""
    left, failures, own = dict(shadows), {}, frozenset([number])
    for name, known in shadows.items():
        if own not in known:
            continue
        left[name] = {s: known.get(s | own, _UNKNOWN) for s in known if number not in s}
        memory, breach = known[own]
        if memory is None:
            breach = _lost_track(number)
        if watcher := _watcher_named(run, name):
            if memory is None:
                is_credit = watcher.rule and watcher.rule.settles
                memory = {} if is_credit else watcher.memory()
            watcher.remember(memory)
        if breach:
            failures[name] = breach
    return left, failures


def _voided(shadows: _Shadows, tests: set[str]) -> _Shadows:
    """These tests were corrected, so their shadows were cast on values that never were."""
    unknown = {x: dict.fromkeys(shadows[x], _UNKNOWN) for x in tests & shadows.keys()}
    return {**shadows, **unknown}


def _tests_that_read(number: int, *shadows: _Shadows) -> set[str]:
    own = frozenset([number])
    return {name for each in shadows for name in each if own in each[name]}


def _starts_behind(running: _Running, shadows: _Shadows) -> list[frozenset[int]]:
    """Those without which other effects of a step's end might fire."""
    known = shadows.get(f"step {running.start.number}", {})
    return [
        starts
        for starts, (memory, _) in known.items()
        if memory is None or memory.keys() != set(running.held)
    ]


def _watcher_named(run: _Run, name: str) -> _Watcher | None:
    kind, _, which = name.partition(" ")
    step = run.progress.running.get(int(which)) if kind == "step" else None
    rule = next((rule for rule in run.rules if name == f"rule {rule.name}"), None)
    return _Watcher(run, rule, step) if rule or step else None


def _lost_track(number: int) -> Failure:
    cause = "a rule that reads its effects was changed by another undo, or by a real duration"
    return Failure(
        "undefined", f"the run without step {number} is not known: {cause}", number
    )


def _gist_of(shadow: _Shadow) -> object:
    memory, breach = shadow
    known = (
        None if memory is None else frozenset((k, _settled(memory[k])) for k in memory)
    )
    return known, breach is None
