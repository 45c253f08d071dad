"""A spec's rule over time, as the agenda takes it."""

from __future__ import annotations

from collections.abc import Callable, Sequence

from ..engine.patterns import _Mentions, _Named
from ..values.declared_world import World
from ..values.keys import _Key
from ..values.refusals import _STOPS
from .violations import _in_property


class _SpecRule:
    """One rule over time, with the objects of the `for` blocks around it."""

    def __init__(
        self,
        property_name: str,
        line: int,
        world: World,
        *objects: str,
        reads: str = "",
        reads_clock: bool = False,
        settles: bool = False,
        in_each_state: Callable[..., None] | None = None,
        at_the_end: Callable[..., None] | None = None,
    ) -> None:
        self.property_name = property_name
        self.name = " ".join((str(line), *objects))
        mark = str(line), *objects
        has_memory = settles or (in_each_state and at_the_end)
        self.marks: Sequence[_Key] = (mark, ("just after", *mark)) if has_memory else ()
        self.settles = settles
        self.arguments = world, *objects
        self.world = world
        self.objects = objects
        self.reads_clock = reads_clock
        self.read_text = reads  # In it, ?0 stands for the first object, and so on.
        self.in_each_state = in_each_state
        self.at_the_end = at_the_end

    def reads(self, mentions: _Mentions) -> _Named:
        parameters = [f"?{index}" for index in range(len(self.objects))]
        return mentions.named(self.read_text, parameters, self.objects)

    def judge_state(self) -> None:
        self.judge_by(self.in_each_state)
        if self.reads_clock:
            self.world._books.alarm = 0  # Which is due in the next state.

    def judge_end(self) -> None:
        self.judge_by(self.at_the_end)

    def judge_by(self, method: Callable[..., None] | None) -> None:
        if method:
            try:
                method(*self.arguments)
            except _STOPS as error:
                raise _in_property(self.property_name, error) from None
