"""What `eventually`, `whenever` and `never ... until` mean. State k follows step k.

Each function takes one more state into account, and says whether the rule can still
hold. A rule's whole memory is one mark.
"""

from __future__ import annotations

from ..values.keys import _Key
from .declared_world import World


def _eventually(
    world: World, mark: _Key, holds: bool, limit: int | None = None
) -> bool:
    """Called until the mark is set, which it is once the formula has held."""
    now = world._books.step
    if not holds:
        return limit is None or now < limit
    world._books.marks[mark] = now
    return limit is None or now <= limit  # No state is in time for a limit below 0.


def _respond(
    world: World, mark: _Key, asked: bool, answered: bool, limit: int | None = None
) -> bool:
    """The mark is the state of the oldest request that has had no answer."""
    now, marks = world._books.step, world._books.marks
    if answered:
        marks.pop(mark, None)
    elif asked:
        marks.setdefault(mark, now)
    return mark not in marks or limit is None or now < marks[mark] + limit


def _until(world: World, mark: _Key, happens: bool, released: bool) -> bool:
    """Called until the mark is set, which it is once the release has come."""
    if released:
        world._books.marks[mark] = world._books.step
    return released or not happens
