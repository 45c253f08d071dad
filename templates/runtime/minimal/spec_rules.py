"""A spec's rule over time, as a run takes it."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

from ..features.violations import _in_property
from ..values.refusals import _STOPS
from .declared_world import World


class _SpecRule(NamedTuple):
    property_name: str
    objects: tuple[str, ...]  # Those of the `for` blocks around it.
    in_each_state: Callable[..., None] | None = None
    at_the_end: Callable[..., None] | None = None

    def judge_state(self, world: World) -> None:
        self.judge_by(self.in_each_state, world)

    def judge_end(self, world: World) -> None:
        self.judge_by(self.at_the_end, world)

    def judge_by(self, method: Callable[..., None] | None, world: World) -> None:
        if method:
            try:
                method(world, *self.objects)
            except _STOPS as error:
                raise _in_property(self.property_name, error) from None
