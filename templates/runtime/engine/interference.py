"""Events that are close in time may not interfere, since either could come first."""

from __future__ import annotations

from collections.abc import Iterable
from typing import NamedTuple

from ..text.numbers import _from_ticks, _in_decimal, _Ticks
from ..values.objects import _Objects
from ..values.refusals import _Refusal
from ..values.tables import _FACTS, _FLUENTS, _Change, _Place, _text, _Write
from .events import _TIMED, _Blame, _Event
from .patterns import _Named, _Pattern


class _Clash(NamedTuple):
    """What one event does to an atom or fluent, and what another does to it."""

    place: _Place
    ours: str
    theirs: str


class _Footprint:
    """What an event reads, and what it "adds", "deletes" or "changes"."""

    def __init__(self, reads: _Named) -> None:
        self.reads = set(reads.places)
        self.patterns: set[_Pattern] = set(reads.patterns)
        self.writes: dict[str, set[_Place]] = {}

    def add_writes(self, writes: Iterable[_Write]) -> None:
        for write in writes:
            if write.table.role == _FACTS:
                deed = "adds" if write.new else "deletes"
            elif write.table.role == _FLUENTS:
                deed = "changes"
            else:
                continue
            self.writes.setdefault(deed, set()).add((write.table.name, write.key))

    def add_changes(self, changes: Iterable[_Change]) -> None:
        for name, key, value in changes:
            deed = "changes"
            if isinstance(value, bool):
                deed = "adds" if value else "deletes"
            self.writes.setdefault(deed, set()).add((name, key))

    def absorb(self, other: _Footprint) -> None:
        self.reads |= other.reads
        self.patterns |= other.patterns
        for deed, places in other.writes.items():
            self.writes.setdefault(deed, set()).update(places)

    def reads_of(self, places: set[_Place], objects: _Objects) -> set[_Place]:
        found = self.reads & places
        for pattern in self.patterns:
            for name, key in places:
                if name == pattern.name and pattern.matches(key, objects):
                    found.add((name, key))
        return found

    def clash_with(self, other: _Footprint, objects: _Objects) -> _Clash | None:
        """Two changes do not clash, since only sums get here without a read as well."""
        for deed, places in other.writes.items():
            if common := self.reads_of(places, objects):
                return _Clash(min(common, key=str), "reads", deed)
        for deed, places in self.writes.items():
            if common := other.reads_of(places, objects):
                return _Clash(min(common, key=str), deed, "reads")
        for ours, theirs in (("adds", "deletes"), ("deletes", "adds")):
            if ours in self.writes and theirs in other.writes:
                common = self.writes[ours] & other.writes[theirs]
                if common:
                    return _Clash(min(common, key=str), ours, theirs)
        return None


class _Window:
    """The latest events, which a new one must not interfere with if they are close."""

    def __init__(self, margin: _Ticks, objects: _Objects) -> None:
        self.margin = margin
        self.objects = objects
        self.footprints: dict[_Event, _Footprint] = {}
        # All that is close to one time together, so that one test covers many events.
        self.merged = _Footprint(_Named([], []))
        self.merged_for: _Ticks | None = None

    def are_close(self, earlier: _Ticks, later: _Ticks) -> bool:
        return later == earlier or later - earlier < self.margin

    def keep_apart(self, event: _Event, footprint: _Footprint) -> None:
        if self.merged_for != event.time:
            self.merged, self.merged_for = _Footprint(_Named([], [])), event.time
            for rival, theirs in self.footprints.items():
                if self.are_close(rival.time, event.time):
                    self.merged.absorb(theirs)
        if not footprint.clash_with(self.merged, self.objects):
            return
        for rival in reversed(self.footprints):
            self.keep_two_apart(event, footprint, rival)

    def keep_two_apart(
        self, event: _Event, footprint: _Footprint, rival: _Event
    ) -> None:
        clash = footprint.clash_with(self.footprints[rival], self.objects)
        if clash and self.are_close(rival.time, event.time):
            blamed = rival if event.phase == _TIMED else event
            raise _Blame(blamed, _mutex(event, rival, clash))

    def add(self, event: _Event, footprint: _Footprint) -> None:
        """Add an event, unless it interferes."""
        self.keep_apart(event, footprint)
        self.footprints[event] = footprint
        self.merged.absorb(footprint)

    def remember(self, event: _Event, footprint: _Footprint) -> None:
        """Add an event that has happened, whether it interferes or not."""
        self.footprints[event] = footprint
        self.merged_for = None

    def remove(self, event: _Event) -> None:
        if self.footprints.pop(event, None):
            self.merged_for = None

    def move_to(self, now: _Ticks) -> None:
        """Forget the events that nothing from now on can be close to."""
        for event in [e for e in self.footprints if not self.are_close(e.time, now)]:
            del self.footprints[event]


def _mutex(event: _Event, rival: _Event, clash: _Clash) -> _Refusal:
    gap = _from_ticks(event.time - rival.time)
    when = f"only {_in_decimal(gap)} earlier" if gap else "at the same time"
    ours = f"{event} {clash.ours} {_text(*clash.place)}"
    return _Refusal(
        "mutex", f"{ours}, which {rival} {clash.theirs} {when}", {"gap": gap}
    )
