"""Rules over time, for the spec and for PDDL3 alike.

Each function takes one more state into account, and says whether the rule can still
hold. Its whole memory is one entry of `world.marks`, so no rule keeps a history.
"""

from __future__ import annotations

from ..text.numbers import Number
from ..values.declared_world import World
from ..values.tables import _Key


def _eventually(
    world: World, mark: _Key, holds: bool, limit: Number | None = None
) -> bool:
    """Called until the mark is set, which it is once the formula has held in time."""
    if holds and (limit is None or world.time <= limit):
        world.marks[mark] = world.time
        return True
    return limit is None or world.time < limit


def _respond(
    world: World, mark: _Key, asked: bool, answered: bool, limit: Number | None = None
) -> bool:
    """The mark is the time of the oldest request that has had no answer."""
    if mark not in world.marks:
        if answered or not asked:
            return True
        world.marks[mark] = world.time
    waited = world.time - world.marks[mark]
    if answered and (limit is None or waited <= limit):
        del world.marks[mark]
        return True
    return limit is None or waited < limit


def _until(world: World, mark: _Key, happens: bool, released: bool) -> bool:
    """Called until the mark is set, which it is once the release has come."""
    if released:
        world.marks[mark] = 0
    return released or not happens
