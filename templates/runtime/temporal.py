"""Rules over time, for the spec and for PDDL3 alike.

Each function takes one more state into account, and says whether the rule can still
hold. Its whole memory is one entry of `marks`, so no rule keeps a history.
"""

from __future__ import annotations

from typing import Any


def _eventually(marks: Any, key: Any, holds: bool, now: Any, limit: Any = None) -> bool:
    """Called until the key is marked, which it is once the formula has held in time."""
    if holds and (limit is None or now <= limit):
        marks[key] = now
        return True
    return limit is None or bool(now < limit)


def _respond(
    marks: Any, key: Any, asked: bool, answered: bool, now: Any, limit: Any = None
) -> bool:
    """The mark is the time of the oldest request that has had no answer."""
    if key not in marks and (answered or not asked):
        return True
    if key not in marks:
        marks[key] = now
    waited = now - marks[key]
    if answered and (limit is None or waited <= limit):
        del marks[key]
        return True
    return limit is None or bool(waited < limit)


def _until(marks: Any, key: Any, happens: bool, released: bool) -> bool:
    """Called until the key is marked, which it is once the release has come."""
    if released:
        marks[key] = 0
    return released or not happens
