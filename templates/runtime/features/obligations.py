"""Rules over time, for the spec and for PDDL3 alike.

Each function takes one more state into account, and says whether the rule can still
hold. Its whole memory is a mark in `world.marks`, so no rule keeps a history.
A deadline that is met late fails once, and is then done with.
"""

from __future__ import annotations

from typing import cast

from ..text.inexact import _Inexact
from ..text.numbers import Number
from ..values.declared_world import World
from ..values.keys import _Key, _objects_in


def _moment(world: World) -> Number:
    """The time to remember. In an open stretch, `world.time` is just after this."""
    time = world.time
    return cast("Number", time.frozen()) if isinstance(time, _Inexact) else time


def _wake_at(world: World, time: Number) -> None:
    """Have the rule in hand judged again at this time, even if nothing changes."""
    if world._alarm is None or time < world._alarm:
        world._alarm = time


def _may_still_come(world: World, since: Number, limit: Number | None) -> bool:
    """A live run may yet hear of more events at the very instant of a deadline."""
    if limit is None:
        return True
    deadline = since + limit
    _wake_at(world, deadline)
    return world.time <= deadline if world._instant_is_open else world.time < deadline


def _eventually(
    world: World, mark: _Key, holds: bool, limit: Number | None = None
) -> bool:
    """Called until the mark is set, which it is once the formula has held."""
    if not holds:
        return _may_still_come(world, 0, limit)
    world.marks[mark] = _moment(world)
    return limit is None or world.time <= limit


def _respond(
    world: World, mark: _Key, asked: bool, answered: bool, limit: Number | None = None
) -> bool:
    """The mark is the time of the oldest request that has had no answer."""
    if mark not in world.marks:
        if answered or not asked:
            return True
        world.marks[mark] = _moment(world)
        if world.time > world.marks[mark]:
            world.marks[_just_after(mark)] = 0
    since = world.marks[mark]
    if not answered:
        return _may_still_come(world, since, limit)
    del world.marks[mark]
    if _just_after(mark) in world.marks:
        del world.marks[_just_after(mark)]
        return limit is None or _moment(world) <= since + limit
    return limit is None or world.time <= since + limit


def _just_after(mark: _Key) -> _Key:
    """It marks a request that came just after its time, as its answer then may."""
    return "just after", *_objects_in(mark)


def _until(world: World, mark: _Key, happens: bool, released: bool) -> bool:
    """Called until the mark is set, which it is once the release has come."""
    if released:
        world.marks[mark] = 0
    return released or not happens
