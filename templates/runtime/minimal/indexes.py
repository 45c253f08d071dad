"""Finding the facts that have given objects, for a quantifier to go through."""

from __future__ import annotations

from collections.abc import Sequence
from operator import itemgetter
from typing import Any

from ..values.keys import _Key


class _Index:
    """A view of one predicate. It keeps nothing, so it is never out of date."""

    def __init__(self, facts: set[Any], *positions: int) -> None:
        self.facts = facts
        self.objects_at_the_positions = itemgetter(*positions)

    def get(self, key: _Key, default: Sequence[Any]) -> Sequence[Any]:
        pick = self.objects_at_the_positions
        return [fact for fact in self.facts if pick(fact) == key] or default
