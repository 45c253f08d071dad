"""Rules over time, for the spec and for PDDL3 alike.

Each function takes one more state into account, and says whether the rule can still
hold. Its whole memory is a mark in the books, so no rule keeps a history.
A deadline that is met late fails once, and is then done with.
"""

from __future__ import annotations

from typing import cast

from ..text.inexact import _Inexact
from ..text.numbers import Number
from ..values.declared_world import World
from ..values.keys import _Key, _objects_in


def _moment(world: World) -> Number:
    """The time to remember. In an open stretch, the time is just after this."""
    time = world._books.time
    return cast("Number", time.frozen()) if isinstance(time, _Inexact) else time


def _wake_at(world: World, time: Number) -> None:
    """Have the rule in hand judged again at this time, even if nothing changes."""
    if world._books.alarm is None or time < world._books.alarm:
        world._books.alarm = time


def _may_still_come(world: World, since: Number, limit: Number | None) -> bool:
    """A live run may yet hear of more events at the very instant of a deadline."""
    if limit is None:
        return True
    books, deadline = world._books, since + limit
    _wake_at(world, deadline)
    return (
        books.time <= deadline
        if books.present.instant_is_open
        else books.time < deadline
    )


def _eventually(
    world: World, mark: _Key, holds: bool, limit: Number | None = None
) -> bool:
    """Called until the mark is set, which it is once the formula has held."""
    if not holds:
        return _may_still_come(world, 0, limit)
    world._books.marks[mark] = _moment(world)
    return limit is None or world._books.time <= limit


def _respond(
    world: World, mark: _Key, asked: bool, answered: bool, limit: Number | None = None
) -> bool:
    """The mark is the time of the oldest request that has had no answer."""
    books = world._books
    if mark not in books.marks:
        if answered or not asked:
            return True
        books.marks[mark] = _moment(world)
        if books.time > books.marks[mark]:
            books.marks[_just_after(mark)] = 0
    since = books.marks[mark]
    if not answered:
        return _may_still_come(world, since, limit)
    del books.marks[mark]
    if _just_after(mark) in books.marks:
        del books.marks[_just_after(mark)]
        return limit is None or _moment(world) <= since + limit
    return limit is None or books.time <= since + limit


def _just_after(mark: _Key) -> _Key:
    """It marks a request that came just after its time, as its answer then may."""
    return "just after", *_objects_in(mark)


def _until(world: World, mark: _Key, happens: bool, released: bool) -> bool:
    """Called until the mark is set, which it is once the release has come."""
    if released:
        world._books.marks[mark] = 0
    return released or not happens
