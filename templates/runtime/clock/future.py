"""What is sure to happen later, as timed literals for a new problem."""

from __future__ import annotations

from typing import cast

from ..engine.events import _END, _Running
from ..engine.run import _Run
from ..engine.savepoints import _taken_back
from ..explaining.explanations import _REFUSALS
from ..monitoring.effects import _OBJECT_FLUENTS, _effects_of
from ..text.errors import InputError
from ..text.inexact import _settled
from ..text.numbers import Number
from ..text.ticks import _Ticks
from ..values.keys import _text
from ..values.tables import _FACTS, _FLUENTS, _Change
from .overdue import _is_overdue
from .replays import _unchecked


def _changeable(run: _Run) -> set[str]:
    """The predicates and functions that anything could yet change."""
    domain = run.problem._domain
    texts = [domain.named_by_laws]
    for each in domain.actions.values():
        texts += [each.start.writes, each.end.writes if each.end else ""]
    timed = {
        change.name for changes in run.progress.literals.values() for change in changes
    }
    return timed | {
        x.name for text in texts for x in run.schemas.mentions.patterns(text)
    }


def _why_not_a_literal(run: _Run, running: _Running, changing: set[str]) -> str | None:
    """What is known against writing a step's end so, before it is tried."""
    action = running.bound.action
    assert action.end, "a running step is durative"
    if _is_overdue(run, running, run.progress.clock):
        return "it is overdue"
    if action.flow:
        return "it changes a fluent continuously"
    if any(
        each.name in changing
        for each in run.schemas.mentions.patterns(action.end.depends)
    ):
        return "its effects depend on something that may change before then"
    return None


def _coming_end(run: _Run, running: _Running, time: _Ticks) -> list[_Change] | str:
    """What a step's end will do, or why that cannot be said."""
    end = running.start.in_phase(_END, time)
    with _taken_back(run), _unchecked(run):
        try:
            run.apply(end)
            effects = _effects_of(run, end)
        except _REFUSALS:
            return "one of its effects is undefined"
    changes = []
    for (role, name, key), (factor, value) in effects.items():
        if factor:
            return f"it changes {_text(name, key)} from the value that it has by then"
        if role in (_FACTS, _FLUENTS):
            changes.append(_Change(name, key, _settled(cast("Number", value))))
        elif role == _OBJECT_FLUENTS:
            return f"it sets the object fluent {_text(name, key)}"
    return changes


def _future(run: _Run) -> dict[_Ticks, list[_Change]]:
    """The timed literals that are still to come, and the ends of the running steps."""
    future, changing = dict(run.progress.literals), _changeable(run)
    for number, running in sorted(run.progress.running.items()):
        time = max(running.due, run.progress.clock)
        cause = _why_not_a_literal(run, running, changing)
        changes = cause or _coming_end(run, running, time)
        earlier = {(name, key): value for name, key, value in future.get(time, ())}
        for name, key, value in () if isinstance(changes, str) else changes:
            if earlier.get((name, key), value) != value:
                changes = f"something else sets {_text(name, key)} at the same time"
        if isinstance(changes, str):
            step = f"step {number} {running.start.call}"
            raise InputError(f"the end of {step} cannot be a timed literal: {changes}")
        future[time] = list(dict.fromkeys([*future.get(time, ()), *changes]))
    return dict(sorted(future.items()))
