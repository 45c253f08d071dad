"""How far the values of a run can still be trusted. All of it is kept in marks."""

from __future__ import annotations

from collections.abc import Iterable
from decimal import Context, Decimal
from fractions import Fraction
from typing import cast

from ..text.numbers import Number
from ..values.declared_world import World
from ..values.keys import _objects_in, _text
from ..values.refusals import _Refusal
from ..values.tables import _MEMORY, _Place, _Write
from .curves import _MARGIN, _Curve, _error_of, _is_in_doubt, _undecided
from .series import _ZERO, _precisely

_ACCURACY = ("accuracy",)  # How exact the run has been so far.
_BRACKETED = 1
_INTEGRATED = 2
_PEAK = "peak"  # The largest that each inexact value has clearly been.
_ROUNDED_UP = Context(1, "ROUND_UP")
# Time has gone on without the motion. There is one more for each fluent that was moving.
_STALE = ("stale",)


def _lose_accuracy(world: World, level: int) -> None:
    if world._books.marks.get(_ACCURACY, 0) < level:
        world._books.marks[_ACCURACY] = level


def _review_writes(world: World, writes: Iterable[_Write]) -> None:
    """Refuse a value that has lost all its digits.

    It might settle somewhere else than it should, and its error would shrink there.
    """
    for write in list(writes):
        new: object = write.new
        if not isinstance(new, _Curve) or write.table.role == _MEMORY:
            continue
        _lose_accuracy(world, _BRACKETED)
        mark = _PEAK, write.table.role, write.table.name, *_objects_in(write.key)
        known = (world._books.marks.get(mark, 0), cast("Number", write.old or 0), new)
        with _precisely():
            peak = _ROUNDED_UP.plus(max(_clear_size(new.like(each)) for each in known))
            (value,), (twin,) = new.lanes
            if 0 < peak < _MARGIN * _error_of(value, twin):
                name = _text(write.table.name, write.key)
                raise _undecided(
                    f"{name} blows up, or its error is a hundredth of its size"
                )
        if world._books.marks.get(mark, 0) != Fraction(peak):
            world._books.marks[mark] = Fraction(peak)


def _clear_size(constant: _Curve) -> Decimal:
    (value,), (twin,) = constant.lanes
    return _ZERO if _is_in_doubt(value, twin) else abs(value)


def _stale_mark(place: _Place) -> tuple[str, ...]:
    return *_STALE, place[0], *_objects_in(place[1])


def _mark_as_stale(world: World, moving: Iterable[_Place]) -> None:
    world._books.marks[_STALE] = 0
    for place in moving:
        world._books.marks[_stale_mark(place)] = 0


def _mark_as_observed(world: World, places: Iterable[_Place]) -> None:
    if _STALE in world._books.marks:
        for place in places:
            if (mark := _stale_mark(place)) in world._books.marks:
                del world._books.marks[mark]
        if not _stale_fluents(world):
            del world._books.marks[_STALE]


def _stale_fluents(world: World) -> list[str]:
    marks = map(_objects_in, world._books.marks)
    return sorted(_text(m[1], m[2:]) for m in marks if m[:1] == _STALE and m[1:])


def _require_fresh(world: World) -> None:
    if _STALE in world._books.marks:
        wanted = ", ".join(_stale_fluents(world)) or "the world"
        cause = f"the motion could not be followed, so {wanted} must be observed"
        raise _Refusal("dynamics", cause)
