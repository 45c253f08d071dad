"""An event is a step at its place in a run, or one end of a durative step."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import NamedTuple

from ..readers.binding import _Bound
from ..text.numbers import Number
from ..text.ticks import _Ticks
from ..values.calls import _Call
from ..values.domain import _ActionSchema, _Phase
from ..values.keys import _Key
from ..values.notes import _Note
from ..values.refusals import _Value
from ..values.results import Failure
from ..values.tables import _Write

# The phases of an event.
_PLAIN = ""
_START = "start"
_OVER_ALL = "over all"  # Only for blame: an invariant is never applied.
_END = "end"
_TIMED = "timed"  # The timed literals of one instant.


class _Event:
    is_stamped = False  # Matters only where time otherwise counts steps.
    # Whether another event is so close in time that the two could interfere.
    is_crowded = False
    # For an end that is reported late: when it really was.
    happened: _Ticks | None = None
    clocked: _Ticks | None = None  # What a clock read. Its stamp may be a little later.
    # What came of the last time that it was applied.
    writes: Sequence[_Write] = ()
    notes: Sequence[_Note] = ()
    readings: dict[tuple[str, ...], _Value] | None = None

    def __init__(
        self,
        call: _Call,
        number: int,
        time: _Ticks = 0,
        phase: str = _PLAIN,
        line: int | None = None,
    ) -> None:
        self.call = call
        self.number = number  # 0 for timed literals.
        # What a spec reads as `step`. In a live run, aborted steps have numbers too.
        self.position = number
        self.time = time
        self.phase = phase
        self.line = line

    def in_phase(self, phase: str, time: _Ticks) -> _Event:
        event = _Event(self.call, self.number, time, phase, self.line)
        event.position = self.position
        return event

    def copy(self) -> _Event:
        event = _Event(self.call, self.number)
        vars(event).update(vars(self))
        return event

    def part_of(self, action: _ActionSchema) -> _Phase:
        if self.phase == _END and action.end:
            return action.end
        if self.phase == _OVER_ALL and action.invariant:
            return action.invariant
        return action.start

    def __str__(self) -> str:
        if self.phase == _TIMED:
            return "a timed initial literal"
        step = f"step {self.number} {self.call}"
        return f"the {self.phase} of {step}" if self.phase else step


class _Passage(NamedTuple):
    """A state that time led to. `kind` is "flow", "event", or "" for an open stretch."""

    kind: str
    event: str = ""
    # For a trace: each fluent that did not move in a straight line, at even times between.
    samples: Callable[[], dict[str, list[float]]] = dict
    again: Callable[[], object] | None = None  # For an event: its effect.


class _Running:
    """A durative step that has started and not ended."""

    __slots__ = ("bound", "due", "held", "limits", "start")

    def __init__(self, start: _Event, bound: _Bound) -> None:
        self.start = start
        self.bound = bound
        self.due = start.time + (start.call.length or 0)  # As it was announced.
        # The conditions that look back in time, and have held so far.
        self.held: set[_Key] = set()
        # What the domain asked of its duration, like ("<=", 12).
        self.limits: list[tuple[str, Number]] = []

    def length_until(self, end: _Event) -> _Ticks:
        return (end.time if end.happened is None else end.happened) - self.start.time


class _Blame(Exception):
    """Says that an error is the fault of another event than the one in hand."""

    def __init__(self, event: _Event, error: Exception) -> None:
        super().__init__(error)
        self.event = event
        self.error = error


class _Doom(NamedTuple):
    """A failure that is sure to come."""

    failure: Failure
    events: list[_Event]  # From the present up to the end that is refused.
