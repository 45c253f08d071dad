"""Events that are close in time may not interfere, since either could come first."""

from __future__ import annotations

import operator
from collections import OrderedDict as _OrderedDict
from collections.abc import Iterable, Mapping
from itertools import pairwise
from typing import NamedTuple

from ..text.numerals import _in_decimal
from ..text.ticks import _from_ticks, _Ticks
from ..values.keys import _text
from ..values.objects import _Objects
from ..values.refusals import _Refusal
from ..values.tables import _FACTS, _FLUENTS, _Change, _Place, _Write
from .events import _TIMED, _Blame, _Event
from .patterns import _Named
from .slots import _Slot, _Slots

# What one event does to an atom or fluent, and what a close one may then not do to it.
# A step "changes" a fluent, and unless that is by a sum, reads it too. Sums commute.
# Only a timed literal "assigns" one.
_CLASHES = {
    "reads": ("adds", "deletes", "changes", "assigns"),
    "adds": ("reads", "deletes"),
    "deletes": ("reads", "adds"),
    "changes": ("reads", "assigns"),
    "assigns": ("reads", "changes"),
}
_WRITES_TO = "writes to"  # A whole table. It clashes with nothing.
_Deed = tuple[str, _Slot]


class _Clash(NamedTuple):
    """What one event does to an atom or fluent, and what another does to it."""

    place: _Place
    ours: str
    theirs: str


class _Footprint:
    """What an event reads, and what it writes in each way."""

    def __init__(self, reads: _Named) -> None:
        self.reads = reads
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

    def does(self, deed: str, place: _Place, objects: _Objects) -> bool:
        if deed == "reads":
            return self.reads.holds(place, objects)
        return place in self.writes.get(deed, ())

    def clash_with(self, other: _Footprint, objects: _Objects) -> _Clash | None:
        written = set[_Place]().union(*self.writes.values(), *other.writes.values())
        places = sorted(written, key=str)
        for ours, clashing in _CLASHES.items():
            for place in places:
                if self.does(ours, place, objects):
                    for theirs in clashing:
                        if other.does(theirs, place, objects):
                            return _Clash(place, ours, theirs)
        return None


def _footprint_of(literals: Iterable[_Change]) -> _Footprint:
    footprint = _Footprint(_Named([], []))
    for name, key, value in literals:
        deed = "assigns"
        if isinstance(value, bool):
            deed = "adds" if value else "deletes"
        footprint.writes.setdefault(deed, set()).add((name, key))
    return footprint


class _Window:
    """The latest events, which a new one must not interfere with if they are close."""

    def __init__(
        self,
        margin: _Ticks,
        objects: _Objects,
        footprints: _OrderedDict[_Event, _Footprint],
    ) -> None:
        self.margin = margin
        self.objects = objects
        self.slots = _Slots(objects)
        # Both are in order of time, so of those who did a deed, the last is the closest.
        self.footprints = footprints
        self.doers: dict[_Deed, _OrderedDict[_Event, None]] = {}
        self.deeds: dict[_Event, set[_Deed]] = {}  # Where each stands in `doers`.

    def are_close(self, earlier: _Ticks, later: _Ticks) -> bool:
        return later == earlier or later - earlier < self.margin

    def put_in_order(self, events: list[_Event]) -> None:
        """Sort events by time alone, and mark those that are close to another."""
        events.sort(key=operator.attrgetter("time"))
        for earlier, later in pairwise(events):
            if self.are_close(earlier.time, later.time):
                earlier.is_crowded = later.is_crowded = True
        if events and self.footprints:
            events[0].is_crowded = True

    def deeds_in(self, footprint: _Footprint) -> set[_Deed]:
        names = [pattern.name for pattern in footprint.reads.patterns]
        known = {name: self.slots.shape_count(name) for name in names}
        deeds = {("reads", slot) for slot in self.slots.read_by(footprint.reads)}
        for name, count in known.items():
            if self.slots.shape_count(name) > count:
                # Earlier writes to that table may fall in the new slots.
                for event in self.doers.get((_WRITES_TO, (name, ())), ()):
                    self.index(event, self.writes_in(self.footprints[event]))
        return deeds | self.writes_in(footprint)

    def writes_in(self, footprint: _Footprint) -> set[_Deed]:
        deeds: set[_Deed] = set()
        for deed, places in footprint.writes.items():
            for place in places:
                deeds.add((_WRITES_TO, (place[0], ())))
                deeds.update([(deed, slot) for slot in self.slots.holding(place)])
        return deeds

    def index(self, event: _Event, deeds: set[_Deed]) -> None:
        self.deeds.setdefault(event, set()).update(deeds)
        for deed in deeds:
            self.doers.setdefault(deed, _OrderedDict())[event] = None

    def keep_apart(self, event: _Event, footprint: _Footprint) -> set[_Deed]:
        """Refuse an event that interferes, or else give its deeds."""
        deeds = self.deeds_in(footprint)
        suspects = {
            next(reversed(doers))
            for ours, slot in deeds
            for theirs in _CLASHES.get(ours, ())
            # Two writes in a pattern's slot need not be to the same place.
            if "reads" in (ours, theirs) or isinstance(slot[0], str)
            if (doers := self.doers.get((theirs, slot)))
        }
        if rivals := {e for e in suspects if self.are_close(e.time, event.time)}:
            latest = next(each for each in reversed(self.footprints) if each in rivals)
            self.keep_two_apart(event, footprint, latest)
        return deeds

    def keep_two_apart(
        self, event: _Event, footprint: _Footprint, rival: _Event
    ) -> None:
        clash = footprint.clash_with(self.footprints[rival], self.objects)
        if clash and self.are_close(rival.time, event.time):
            blamed = rival if event.phase == _TIMED else event
            raise _Blame(blamed, _mutex(event, rival, clash))

    def add(self, event: _Event, footprint: _Footprint) -> None:
        """Add an event, unless it interferes."""
        self.remember(event, footprint, self.keep_apart(event, footprint))

    def remember(
        self, event: _Event, footprint: _Footprint, deeds: set[_Deed] | None = None
    ) -> None:
        """Add an event that has happened, whether it interferes or not."""
        if self.footprints and event.time < next(reversed(self.footprints)).time:
            self.refill({**self.footprints, event: footprint})
            return
        self.index(event, deeds or self.deeds_in(footprint))
        self.footprints[event] = footprint

    def refill(self, footprints: Mapping[_Event, _Footprint]) -> None:
        """Hold these events and no others."""
        self.footprints.clear()
        self.doers, self.deeds = {}, {}
        for event in sorted(footprints, key=operator.attrgetter("time")):
            self.remember(event, footprints[event])

    def remove(self, event: _Event) -> None:
        if self.footprints.pop(event, None):
            for deed in self.deeds.pop(event):
                del self.doers[deed][event]
                if not self.doers[deed]:
                    del self.doers[deed]

    def move_to(self, now: _Ticks) -> None:
        """Forget the events that nothing from now on can be close to."""
        while self.footprints:
            oldest = next(iter(self.footprints))
            if self.are_close(oldest.time, now):
                return
            self.remove(oldest)


def _mutex(event: _Event, rival: _Event, clash: _Clash) -> _Refusal:
    gap = _from_ticks(event.time - rival.time)
    when = f"only {_in_decimal(gap)} earlier" if gap else "at the same time"
    ours = f"{event} {clash.ours} {_text(*clash.place)}"
    return _Refusal(
        "mutex", f"{ours}, which {rival} {clash.theirs} {when}", {"gap": gap}
    )
