"""Steps and plans as the engine takes them."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

from ..text.numbers import Number
from ..text.ticks import _from_ticks, _Ticks
from .keys import _text
from .steps import Step


class _ReadStep(Step):
    """A step that knows its line in a plan file."""

    line: int | None = None
    call: _Call | None = None  # The same step, as the engine takes it.
    remarks: Sequence[str] = ()  # The first step has the warnings about its file.


class _Call(NamedTuple):
    """A step without its time, which is the part that plans repeat. In lower case."""

    name: str
    args: tuple[str, ...] = ()
    length: _Ticks | None = None

    def fields(
        self, start: _Ticks | None
    ) -> tuple[str, tuple[str, ...], Number | None, Number | None]:
        name, args, length = self
        time = None if start is None else _from_ticks(start)
        return name, args, time, None if length is None else _from_ticks(length)

    def as_step(self, start: _Ticks | None) -> Step:
        return Step(*self.fields(start))

    def __str__(self) -> str:
        return _text(self.name, self.args)


class _Plan(NamedTuple):
    """The steps of a plan, or of one piece of a long plan, in columns."""

    calls: list[_Call]
    lines: list[int | None]
    starts: list[_Ticks]  # One for each step, or empty if the plan has no stamps.
