"""Keys under which a read and a write meet, so that neither is searched for.

A place is its own slot. A pattern's slot is its shape, with the objects that it names.
A write falls in a slot just when it is something that the slot's readers name.
"""

from __future__ import annotations

from typing import NamedTuple

from ..values.keys import _objects_in
from ..values.objects import _Objects
from ..values.tables import _Place
from .patterns import _Named, _Pattern, _Wildcard


class _Shape(NamedTuple):
    """A pattern with anything in place of each object. A domain has only a few."""

    blank: _Pattern
    positions: tuple[int, ...]  # Where the objects were.


_Slot = _Place | tuple[_Shape, tuple[str, ...]]


class _Slots:
    def __init__(self, objects: _Objects) -> None:
        self.objects = objects
        self.shapes: dict[str, set[_Shape]] = {}  # Those met so far, by table.

    def read_by(self, reads: _Named) -> list[_Slot]:
        return [*reads.places, *map(self.slot_for, reads.patterns)]

    def shape_count(self, name: str) -> int:
        return len(self.shapes.get(name, ()))

    def slot_for(self, pattern: _Pattern) -> _Slot:
        name, terms = pattern
        known = {at: term for at, term in enumerate(terms) if isinstance(term, str)}
        blanks = [
            _Wildcard(-1 - at, "") if at in known else term
            for at, term in enumerate(terms)
        ]
        shape = _Shape(_Pattern(name, tuple(blanks)), tuple(known))
        self.shapes.setdefault(name, set()).add(shape)
        return shape, tuple(known.values())

    def holding(self, place: _Place) -> list[_Slot]:
        """The slots that a write falls in, among the shapes met so far."""
        name, key = place
        slots: list[_Slot] = [place]
        for shape in self.shapes.get(name, ()):
            if shape.blank.matches(key, self.objects):
                objects = _objects_in(key)
                slots.append((shape, tuple(objects[at] for at in shape.positions)))
        return slots
