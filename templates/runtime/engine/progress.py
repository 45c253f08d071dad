"""How far a run has come: all that it knows and can take back, beside its tables.

It is saved and restored whole, so a new field cannot be forgotten. For that to hold,
a field is either a dict, or a value that is replaced and never changed.
"""

from __future__ import annotations

from bisect import bisect_right as _bisect_right
from collections import OrderedDict as _OrderedDict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import NamedTuple

from ..text.ticks import _Ticks
from ..values.books import _Present
from ..values.calls import _Call
from ..values.notes import _Note, _note_text
from ..values.tables import _Change
from .events import _Event, _Running
from .interference import _Footprint

_MAX_WARNINGS = 100


class _Warnings(NamedTuple):
    listed: tuple[str, ...]
    total: int  # With those for which there was no room.

    def adding(self, texts: Iterable[str], count: int) -> _Warnings:
        """The texts are worked out only if there is room for more."""
        has_room = len(self.listed) < _MAX_WARNINGS
        listed = (*self.listed, *texts) if has_room else self.listed
        return _Warnings(listed, self.total + count)

    def as_shown(self) -> list[str]:
        more = self.total - len(self.listed)
        return [*self.listed, f"and {more} more warnings"] if more else [*self.listed]


class _Literals(Mapping[_Ticks, list[_Change]]):
    """The timed literals that are still to come, by their times, in order."""

    def __init__(
        self,
        changes: Mapping[_Ticks, list[_Change]],
        times: Sequence[_Ticks],
        passed: int = 0,
    ) -> None:
        self.changes, self.times, self.passed = changes, times, passed

    def __getitem__(self, time: _Ticks) -> list[_Change]:
        return self.changes[time]

    def __iter__(self) -> Iterator[_Ticks]:
        return (self.times[at] for at in range(self.passed, len(self.times)))

    def __len__(self) -> int:
        return len(self.times) - self.passed

    def after(self, time: _Ticks) -> _Literals:
        return _Literals(self.changes, self.times, _bisect_right(self.times, time))


class _Progress(_Present):
    def __init__(self) -> None:
        super().__init__()
        self.steps = 0
        # In a live run: the starts that have had effect, and do not count yet.
        self.starting = 0
        self.last_number = 0  # More than `steps`, if a live run has aborted some.
        self.warnings = _Warnings((), 0)
        # The events that a new one could interfere with. `_Window` keeps them.
        self.recent: _OrderedDict[_Event, _Footprint] = _OrderedDict()
        # Only a timed run moves these on.
        self.clock: _Ticks = 0
        self.makespan: _Ticks = 0
        self.plan_end: _Ticks = 0  # If a plan waits after its last step.
        self.literals = _Literals({}, ())
        self.running: dict[int, _Running] = {}

    def position_at(self, event: _Event | None) -> int:
        """What a rule reads as `step`, in a state that this event or none led to."""
        return event.position if event else self.steps + self.starting

    def close_up(self, events: list[_Event]) -> None:
        """Leave no positions for the steps that a live run has aborted."""
        if aborted := self.last_number - self.steps:
            for event in events:
                event.position -= aborted

    def warn(self, call: _Call, number: int, notes: Sequence[_Note]) -> None:
        texts = (
            f"step {number} {call}: {text}" for text in sorted(map(_note_text, notes))
        )
        self.warnings = self.warnings.adding(texts, len(notes))

    def warn_once(self, text: str) -> None:
        if text not in self.warnings.listed:
            self.warnings = self.warnings.adding([text], 1)

    def copy(self) -> _Progress:
        copy = object.__new__(_Progress)
        copy.__dict__ = fields = vars(self).copy()
        for name, value in fields.items():
            if isinstance(value, dict):
                fields[name] = value.copy()
        return copy

    def restore(self, saved: _Progress) -> None:
        """Each dict stays the same object, since others hold it too."""
        for name, value in vars(saved).items():
            if not isinstance(value, dict):
                setattr(self, name, value)
            elif (table := getattr(self, name)) != value:
                table.clear()
                table.update(value)
