"""What the generated rules of a spec call."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import TypeVar

from ..engine.patterns import _Mentions, _Named
from ..text.json_data import _show
from ..text.numbers import Number
from ..values.declared_world import World
from ..values.refusals import _STOPS, _as_refusal, _Refusal, _Value
from ..values.tables import _Key

# What a condition read. None is for what it did not get as far as.
_Seen = dict[str, _Value | None]
_Ordered = TypeVar("_Ordered", bound=Number)


def _violation(
    name: str, rule: str, message: str, seen: Mapping[str, _Value | None]
) -> _Refusal:
    """The refusal for a broken rule of the property with this name."""
    evidence = {label: value for label, value in seen.items() if value is not None}
    refusal = _Refusal("property", message, evidence)
    refusal.property, refusal.rule = name, rule
    return refusal


def _in_property(name: str, error: Exception) -> _Refusal:
    """A missing value or reading, with the property that needed it."""
    refusal = _as_refusal(error)
    refusal.property = name
    return refusal


def _say(template: str, *values: _Value) -> str:
    return template.format(*map(_show, values))


def _least(values: Iterable[_Ordered]) -> _Ordered:
    least = min(values, default=None)
    if least is None:
        raise _Refusal("undefined", "min of no values")
    return least


def _greatest(values: Iterable[_Ordered]) -> _Ordered:
    greatest = max(values, default=None)
    if greatest is None:
        raise _Refusal("undefined", "max of no values")
    return greatest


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
            self.world._alarm = 0  # Which is due in the next state.

    def judge_end(self) -> None:
        self.judge_by(self.at_the_end)

    def judge_by(self, method: Callable[..., None] | None) -> None:
        if method:
            try:
                method(*self.arguments)
            except _STOPS as error:
                raise _in_property(self.property_name, error) from None
