"""Finding who must look again after some writes, without asking everyone."""

from __future__ import annotations

from collections.abc import Iterable

from ..engine.patterns import _Named
from ..engine.slots import _Slot, _Slots
from ..values.objects import _Objects
from ..values.tables import _Place, _Write


class _Watchlist:
    """Numbered watchers, by what each reads."""

    def __init__(self, objects: _Objects) -> None:
        self.slots = _Slots(objects)
        self.watchers: dict[_Slot, set[int]] = {}
        self.groups: dict[int, list[set[int]]] = {}  # The sets that each is in.

    def add(self, watcher: int, reads: _Named) -> None:
        groups = self.groups[watcher] = []
        for slot in self.slots.read_by(reads):
            group = self.watchers.setdefault(slot, set())
            group.add(watcher)
            groups.append(group)

    def remove(self, watcher: int) -> None:
        for group in self.groups.pop(watcher, ()):
            group.discard(watcher)

    def affected_by(self, writes: Iterable[_Write]) -> set[int]:
        changes = (write for write in writes if write.old is not write.new)
        return self.readers_of((write.table.tag, write.key) for write in changes)

    def readers_of(self, places: Iterable[_Place]) -> set[int]:
        found: set[int] = set()
        for place in places:
            for slot in self.slots.holding(place):
                found.update(self.watchers.get(slot, ()))
        return found
