"""Which rules are broken in a live run.

A plan has one state for each instant, but a host reports the events of an instant one by
one. So what a judgement remembers is provisional until the instant is settled, by a
later time or by an observation. Another event of the same instant takes it back first.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from collections.abc import Container as _Container
from functools import partial
from typing import NamedTuple, cast

from ..engine.events import _Event
from ..engine.run import _Rule, _Run
from ..explaining.explanations import _REFUSALS, _explain, _explain_state
from ..text.inexact import _Inexact
from ..text.numbers import Number, _exact
from ..values.keys import _Key
from ..values.results import Failure
from ..values.tables import _take_back, _Values


class _Memo(NamedTuple):
    """What was there before a judgement wrote to "marks", or to a step's "held N"."""

    table: str
    key: _Key
    old: Number | None


class _Standing(NamedTuple):
    broken: Mapping[str, Failure] = {}  # Now, by the name of the test.
    # What the last judgement found. A deadline that is met late is only here.
    found: Mapping[str, Failure] = {}
    first_breach: Failure | None = None
    provisional: Sequence[_Memo] | None = None  # None once the instant is settled.
    was_clean: bool = True  # When it was last settled.

    @property
    def breach(self) -> Failure | None:
        return next(iter(self.broken.values()), None)

    def settled(self) -> _Standing:
        first = self.first_breach or next(iter(self.found.values()), None)
        return _Standing(self.broken, {}, first, None, not self.broken)


def _first_beyond(
    found: Mapping[str, Failure], known: _Container[str]
) -> Failure | None:
    return (
        next((found[name] for name in found if name not in known), None)
        if found
        else None
    )


def _reopen(run: _Run, standing: _Standing) -> None:
    """Take back what was provisional, since the same instant has another event."""
    if standing.provisional and run.agenda:
        run.agenda.wake_all()
    held = {
        f"held {number}": each.held for number, each in run.progress.running.items()
    }
    for table, key, old in reversed(standing.provisional or ()):
        if table in held:
            held[table].add(key)
        elif table == "marks":
            cast("_Values", run.books.marks).put(key, old)


def _due_steps(run: _Run) -> list[int]:
    return sorted(
        n
        for n, running in run.progress.running.items()
        if running.due == run.progress.clock
    )


def _lapses_of(run: _Run, numbers: Iterable[int]) -> dict[str, Failure]:
    """The invariants of these steps that fail, even if they are due."""
    return _failures(run, _tests_of(run, numbers, (), spare_due=False), None)


def _due_and_holding(run: _Run) -> list[int]:
    length = len(run.journal)
    holding = [number for number in _due_steps(run) if not _lapses_of(run, [number])]
    _take_back(run.journal, length)
    return holding


def _past_its_instant(run: _Run, standing: _Standing) -> _Standing:
    """A step that was due in the instant that is over is protected after all."""
    found = _lapses_of(run, _due_steps(run))
    return standing._replace(broken={**found, **standing.broken}, found=found)


def _tests_of(
    run: _Run, numbers: Iterable[int], rules: Iterable[_Rule], *, spare_due: bool = True
) -> dict[str, Callable[[], None]]:
    """The invariants of these steps, and these rules, each by its name."""
    tests: dict[str, Callable[[], None]] = {
        f"step {number}": partial(run.judge_invariants, [number], spare_due)
        for number in sorted(numbers)
    }
    if agenda := run.agenda:
        tests |= {f"rule {rule.name}": partial(agenda.judge, rule) for rule in rules}
    return tests


def _failures(
    run: _Run, tests: Mapping[str, Callable[[], None]], event: _Event | None
) -> dict[str, Failure]:
    """Every test is run, so that each rule takes in the state even after one breaks."""
    failures = {}
    for name, test in tests.items():
        try:
            test()
        except _REFUSALS as error:
            if event:
                failures[name] = _explain(run, error, event)
            else:
                failures[name] = _explain_state(run, error)
    return failures


def _passes_where_it_changed(run: _Run, event: _Event | None, is_final: bool) -> bool:
    length = len(run.journal)
    try:
        if event:
            run.judge_state()
        else:
            run.judge_present(spare_due=not is_final)
    except _REFUSALS:
        _take_back(run.journal, length)
        return False
    return True


def _as_number(value: object) -> Number | None:
    return cast("Number", value) if isinstance(value, _Inexact) else _exact(value)


def _judged(
    run: _Run, standing: _Standing, event: _Event | None, *, is_final: bool = False
) -> _Standing:
    """The standing in the present state, which the event led to if there is one.

    A state that `is_final`, as an observed one is, has no more events to wait for.
    """
    first_write = len(run.journal)
    found: dict[str, Failure] = {}
    broken: dict[str, Failure] = {}
    is_routine = not standing.broken and not standing.provisional
    if not (is_routine and _passes_where_it_changed(run, event, is_final)):
        run.books.step = run.progress.position_at(event)
        run.books.time = run.now()
        tests = _tests_of(run, run.progress.running, run.rules, spare_due=not is_final)
        found = _failures(run, tests, event)
        # A deadline that is met late fails once. What fails again is still broken.
        broken = _failures(run, {name: tests[name] for name in found}, event)
    if not run.problem._domain.is_timed:
        is_clean = not (found or standing.broken)
        return standing if is_clean else standing._replace(broken=broken, found=found)
    memos = [
        _Memo(write.table.name, write.key, _as_number(write.old))
        for write in run.journal[first_write:]
        if write.table.name != "alarms"
    ]
    return _Standing(broken, found, standing.first_breach, memos, standing.was_clean)
