"""What the open steps' starts have written, kept apart so that it can be changed.

Such an entry has a stack: its earlier value, the start's effect, and what was done to it
since. Folding the stack gives its value. So a start is taken back or corrected by
replacing one layer. Anything that overwrites the entry for good ends its stack, and
layers that belong to no open step are merged, so a stack never grows with reports.
"""

from __future__ import annotations

from collections.abc import Collection, Iterable
from typing import NamedTuple, cast

from ..engine.run import _Run
from ..monitoring.effects import (
    _NO_EFFECT,
    _OBJECT_FLUENTS,
    _Effect,
    _Effects,
    _Entry,
    _put,
    _value_in,
)
from ..values.keys import _key, _objects_in
from ..values.refusals import _Value
from ..values.tables import _MEMORY, _Change


class _Layer(NamedTuple):
    effect: _Effect
    owner: int = 0  # The number of an open step, or 0.
    by_duration: bool = False  # Whether another duration could change it.


_Stack = tuple[_Layer, ...]


def _plain_stack(value: _Value | None) -> _Stack:
    return (_Layer(_Effect(0, value)),)


def _folded(stack: _Stack) -> _Value | None:
    value = None
    for layer in stack:
        value = layer.effect.on(value)
    return value


def _with_effect(stack: _Stack, owner: int, effect: _Effect) -> _Stack:
    return tuple(
        layer._replace(effect=effect) if layer.owner == owner else layer
        for layer in stack
    )


class _Layers:
    def __init__(self, run: _Run) -> None:
        self.run = run
        # It is in the journal, so it is taken back with the world.
        table: object = run.tables.mapping(_MEMORY, "layers", {})
        self.stacks = cast("dict[_Entry, _Stack]", table)

    def stack_at(self, entry: _Entry) -> _Stack:
        return self.stacks.get(entry) or _plain_stack(_value_in(self.run, entry))

    def add_start(self, entry: _Entry, earlier: _Value | None, layer: _Layer) -> None:
        self.store(entry, (*self.stacks.get(entry, _plain_stack(earlier)), layer))

    def add(self, effects: _Effects) -> None:
        """Note effects that will never be taken back."""
        for entry, effect in effects.items():
            if entry in self.stacks:
                self.store(entry, (*self.stacks[entry], _Layer(effect)))

    def replace(self, owner: int, effects: _Effects) -> None:
        """Give the world the values that it would have, had a start done this."""
        for entry, effect in effects.items():
            stack = self.stacks.get(entry, ())
            if any(layer.owner == owner for layer in stack):
                self.stacks[entry] = _with_effect(stack, owner, effect)
                _put(self.run, entry, _folded(self.stacks[entry]))

    def take_back(self, owner: int, entries: Collection[_Entry]) -> None:
        self.replace(owner, dict.fromkeys(entries, _NO_EFFECT))

    def rule_out(self, seen: _Change) -> None:
        """An object fluent that is seen not to have a value does not get it back."""
        if seen.value is False and (objects := _objects_in(seen.key)):
            entry = _Entry(_OBJECT_FLUENTS, seen.name, _key(objects[:-1]))
            if stack := self.stacks.get(entry):
                denied, unset = _Effect(0, objects[-1]), _Effect(0, None)
                self.stacks[entry] = tuple(
                    x._replace(effect=unset) if x.effect == denied else x for x in stack
                )

    def release(self, owner: int, entries: Iterable[_Entry]) -> None:
        """A step is over, so its layers are like any others."""
        for entry in entries:
            if stack := self.stacks.get(entry):
                freed = (_Layer(x.effect) if x.owner == owner else x for x in stack)
                self.store(entry, tuple(freed))

    def store(self, entry: _Entry, stack: _Stack) -> None:
        merged: list[_Layer] = []
        for layer in stack:
            if not (layer.owner or layer.effect.factor):
                merged = [layer]
            elif layer.owner or merged[-1].owner:
                merged.append(layer)
            else:
                merged[-1] = _Layer(merged[-1].effect.then(layer.effect))
        if merged[1:]:
            self.stacks[entry] = tuple(merged)
        else:
            del self.stacks[entry]
