"""What a step does, in a form that can be done later, to a world that has changed."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from collections.abc import Container as _Container
from contextlib import suppress
from functools import partial
from typing import NamedTuple, cast

from ..engine.events import _Event
from ..engine.run import _Run
from ..text.numbers import Number, _whole
from ..values.keys import _Key, _key, _objects_in
from ..values.refusals import _STOPS, _Value
from ..values.tables import (
    _FACTS,
    _FLUENTS,
    _MEMORY,
    _VARS,
    _Facts,
    _Place,
    _take_back,
    _Values,
    _Write,
)
from .slopes import _sloped, _slopes_of

_OBJECT_FLUENTS = "object fluents"  # Each is one entry here, though it is many atoms.


class _Entry(NamedTuple):
    """An atom, a fluent, a var, or the count of a preference's violations."""

    role: str
    name: str
    key: _Key


class _Effect(NamedTuple):
    """The entry becomes `factor` times what it is by then, plus `value`."""

    factor: Number
    value: _Value | None

    def on(self, latest: _Value | None) -> _Value | None:
        if not self.factor:
            return self.value
        if latest is None or isinstance(latest, bool | str):
            return latest
        return self.factor * latest + cast("Number", self.value)

    def then(self, later: _Effect) -> _Effect:
        return _Effect(self.factor * later.factor, later.on(self.value))


class _Doing(NamedTuple):
    """What a step or one of the domain's events has just written."""

    again: Callable[[], object]
    writes: Sequence[_Write]


_NO_EFFECT = _Effect(1, 0)
_Effects = Mapping[_Entry, _Effect]
_Spans = dict[_Entry, tuple[_Value | None, _Value | None]]  # From what, and to what.


def _table_of(run: _Run, entry: _Entry) -> _Facts | _Values:
    if entry.role in (_FACTS, _OBJECT_FLUENTS):
        return cast("_Facts", run.tables.contents.facts[entry.name])
    if entry.role == _FLUENTS:
        return cast("_Values", run.tables.contents.fluents[entry.name])
    if entry.role == _VARS:
        return cast("_Values", run.tables.vars[entry.name])
    memory = run.books.marks if entry.name == "marks" else run.books.violations
    return cast("_Values", memory)


def _atoms_of(run: _Run, entry: _Entry) -> dict[str, _Key]:
    """For an object fluent: the atom that stands for each value."""
    values = run.problem.objects[run.problem._domain.predicates[entry.name][-1]]
    return {value: _key((*_objects_in(entry.key), value)) for value in values}


def _value_in(run: _Run, entry: _Entry) -> _Value | None:
    table = _table_of(run, entry)
    if entry.role == _OBJECT_FLUENTS:
        atoms = _atoms_of(run, entry)
        return next((value for value in atoms if atoms[value] in table), None)
    return entry.key in table if isinstance(table, _Facts) else table.get(entry.key)


def _put(run: _Run, entry: _Entry, value: _Value | None) -> None:
    table = _table_of(run, entry)
    if entry.role == _OBJECT_FLUENTS:
        for each, atom in _atoms_of(run, entry).items():
            if each == value or atom in table:
                table.put(atom, each == value)
    else:
        table.put(entry.key, value)
    run.books.derived.clear()


def _carry_out(run: _Run, effects: _Effects) -> None:
    for entry, effect in effects.items():
        _put(run, entry, effect.on(_value_in(run, entry) if effect.factor else None))


def _places_of(run: _Run, entries: Iterable[_Entry]) -> list[_Place]:
    """The entries as formulas and rules name them."""
    places: list[_Place] = []
    for entry in entries:
        if entry.role == _OBJECT_FLUENTS:
            places += [(entry.name, atom) for atom in _atoms_of(run, entry).values()]
        elif entry.role != _MEMORY:
            places.append((run.tables.tag(entry.role, entry.name), entry.key))
    return places


def _spans_of(run: _Run, writes: Iterable[_Write]) -> _Spans:
    spans: _Spans = {}
    for write in writes:
        entry = _Entry(write.table.role, write.table.name, write.key)
        if entry.role != _MEMORY or entry.name == "violations":
            spans[entry] = spans.get(entry, (write.old,))[0], write.new
    return _with_object_fluents(run, spans)


def _with_object_fluents(run: _Run, spans: _Spans) -> _Spans:
    lowering = run.problem._domain.object_fluents
    for atom in list(spans) if lowering else ():
        if lowering and atom.role == _FACTS and atom.name in lowering.names:
            (was_so, is_so), (*args, value) = spans.pop(atom), _objects_in(atom.key)
            if was_so or is_so:
                entry = _Entry(_OBJECT_FLUENTS, atom.name, _key(args))
                old, new = spans.get(entry, (None, None))
                spans[entry] = value if was_so else old, value if is_so else new
    return spans


def _as_effects(spans: _Spans, factors: Mapping[_Entry, Number]) -> _Effects:
    effects = {}
    for entry, (old, new) in spans.items():
        if factor := factors.get(entry, 0):
            new = cast("Number", new) - factor * cast("Number", old)
        effects[entry] = _Effect(factor, new)
    return effects


def _effects_of(
    run: _Run, event: _Event, only: _Container[object] | None = None
) -> _Effects:
    """Those of the event that was just applied, perhaps only on some entries."""
    spans = _spans_of(run, event.writes)
    # That writes nothing if there is no value.
    if unsets := run.schemas.phase_of(event).unsets:
        for name, terms in run.schemas.named_by(event, unsets).patterns:
            key = _key(list(map(str, terms[:-1])))
            spans.setdefault(_Entry(_OBJECT_FLUENTS, name, key), (None, None))
    bound = run.problem._bindings[event.call]
    function = partial(event.part_of(bound.action).function, run.world, *bound.args)
    return _effects_in(run, spans, _Doing(function, event.writes), only)


def _effects_in(
    run: _Run, spans: _Spans, doing: _Doing, only: _Container[object] | None
) -> _Effects:
    if only is not None:
        spans = {entry: spans[entry] for entry in spans if entry in only}
    numbers = [
        entry
        for entry, (old, _) in spans.items()
        if old is not None and not isinstance(old, bool | str)
    ]
    return _as_effects(spans, _factors(run, doing, numbers) if numbers else {})


def _factors(run: _Run, doing: _Doing, numbers: list[_Entry]) -> dict[_Entry, Number]:
    """How much of its old value each number has kept. It is done again to see."""
    books, length = run.books, len(run.journal)
    for write in reversed(doing.writes):
        write.table.put(write.key, write.old)
    for entry in numbers:
        _put(run, entry, _sloped(cast("Number", _value_in(run, entry)), {entry: 1}))
    books.limits = []
    with suppress(*_STOPS):  # An end that was reported may have stopped half way.
        doing.again()
    factors = {
        entry: _whole(_slopes_of(_value_in(run, entry)).get(entry, 0))
        for entry in numbers
    }
    _take_back(run.journal, length)
    books.notes.clear()
    books.derived.clear()
    return factors
