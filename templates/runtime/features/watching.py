"""Finding who must look again after some writes, without asking everyone."""

from __future__ import annotations

from collections.abc import Iterable, Iterator

from ..engine.patterns import _Named, _Pattern
from ..values.tables import _Key, _objects_in, _Write

# Part of a table: one key, the keys with an object at a position, or None for all.
_Slot = _Key | tuple[int, str] | None


def _slot_for(pattern: _Pattern) -> _Slot:
    """A slot that covers the pattern. A watcher that looks in vain does no harm."""
    for position, term in enumerate(pattern.terms):
        if isinstance(term, str):
            return position, term
    return None


class _Watchlist:
    """Numbered watchers, by the table and the part of it that each reads."""

    def __init__(self) -> None:
        self.tables: dict[str, dict[_Slot, set[int]]] = {}
        self.read_by_pattern: set[str] = set()
        self.groups: dict[int, list[set[int]]] = {}  # The sets that each is in.

    def add(self, watcher: int, reads: _Named) -> None:
        slots: list[tuple[str, _Slot]] = [*reads.places]
        for pattern in reads.patterns:
            self.read_by_pattern.add(pattern.name)
            slots.append((pattern.name, _slot_for(pattern)))
        groups = self.groups[watcher] = []
        for name, slot in slots:
            group = self.tables.setdefault(name, {}).setdefault(slot, set())
            group.add(watcher)
            groups.append(group)

    def remove(self, watcher: int) -> None:
        for group in self.groups.pop(watcher, ()):
            group.discard(watcher)

    def affected_by(self, writes: Iterable[_Write]) -> set[int]:
        watchers: set[int] = set()
        for write in writes:
            table = self.tables.get(write.table.tag)
            if table and write.old is not write.new:
                for slot in self.slots_holding(write):
                    watchers.update(table.get(slot, ()))
        return watchers

    def slots_holding(self, write: _Write) -> Iterator[_Slot]:
        yield write.key
        if write.table.tag in self.read_by_pattern:
            yield None
            yield from enumerate(_objects_in(write.key))
