"""Programs may use these fields of `_Books` as fields of the `World` itself."""

from __future__ import annotations

from .declared_world import World

_RELEASED_FIELDS = "derived duration epsilon held marks notes step time violations"


def _field_of_the_books(name: str) -> property:
    return property(
        lambda world: getattr(world._books, name),
        lambda world, value: setattr(world._books, name, value),
    )


for _field in _RELEASED_FIELDS.split():
    setattr(World, _field, _field_of_the_books(_field))


def _copy_with_its_own_books(world: World) -> World:
    import copy

    tables = world._tables  # First, since a lookahead's world is made as it is read.
    twin = object.__new__(type(world))
    vars(twin).update(vars(world), _tables=tables, _books=copy.copy(world._books))
    return twin


World.__copy__ = _copy_with_its_own_books  # type: ignore[attr-defined]
