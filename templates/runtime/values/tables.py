"""The tables that hold a state, and the journal that lets a step be taken back.

Generated code writes straight to sets and dicts. A run that may have to take a step
back hands it subclasses, which note each write in a journal.
"""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from operator import itemgetter
from typing import Any, NamedTuple, TypeVar, cast

from ..text.inexact import _settled
from ..text.numbers import Number
from .keys import _Key, _objects_in, _text
from .refusals import _NoValue, _Value

_Place = tuple[str, _Key]  # The name of a table, and a key.
_Index = dict[_Key, set[_Key]]  # Facts, by their objects at some positions.
# For a predicate and such positions: the facts that were indexed, and their index.
_Indexes = dict[tuple[str, tuple[int, ...]], tuple[Collection[_Key], _Index]]
_K = TypeVar("_K")
_V = TypeVar("_V")

# What a table holds.
_FACTS = "facts"
_FLUENTS = "fluents"
_VARS = "vars"
_MEMORY = "memory"  # What the runtime remembers, such as open obligations.


def _indexed(facts: Iterable[_Key], positions: tuple[int, ...]) -> _Index:
    """For facts that have more arguments than those."""
    pick: Callable[[_Key], _Key] = itemgetter(*positions)
    index: _Index = {}
    for key in facts:
        index.setdefault(pick(key), set()).add(key)
    return index


class _Change(NamedTuple):
    """An atom with its new truth value, or a fluent with its new number."""

    name: str
    key: _Key
    value: bool | Number


class _Write:
    """One entry of a journal. An atom is True or False, and None is no value."""

    __slots__ = ("key", "new", "old", "table")

    def __init__(
        self, table: _Facts | _Values, key: _Key, old: _Value | None, new: _Value | None
    ) -> None:
        self.table = table
        self.key = key
        self.old = old
        self.new = new


class _Facts(set[_Key]):
    """A set that keeps a journal, or indexes, or both, up to date."""

    role = _FACTS
    name = ""
    tag = ""  # See `_Tables.tag`.
    journal: list[_Write] | None = None
    # How to pick some arguments from a fact, and the facts that have those.
    indexes: tuple[tuple[Callable[[_Key], _Key], _Index], ...] = ()
    indexed_by: tuple[tuple[int, ...], ...] = ()  # The positions of each.

    def index_by(self, positions: tuple[int, ...]) -> _Index:
        if positions not in self.indexed_by:
            self.indexed_by += (positions,)
            self.indexes += ((itemgetter(*positions), _indexed(self, positions)),)
        return self.indexes[self.indexed_by.index(positions)][1]

    def add(self, key: _Key) -> None:
        if self.journal is not None:
            self.journal.append(_Write(self, key, key in self, True))
        set.add(self, key)
        for pick, index in self.indexes:
            index.setdefault(pick(key), set()).add(key)

    def discard(self, key: Any) -> None:
        was_true = key in self
        if self.journal is not None:
            self.journal.append(_Write(self, key, was_true, False))
        if was_true:
            set.remove(self, key)
            for pick, index in self.indexes:
                # An `add` that was interrupted may not have got as far as this index.
                index.setdefault(pick(key), set()).discard(key)

    def update(self, *groups: Iterable[_Key]) -> None:
        for group in groups:
            for key in group:
                self.add(key)

    def put(self, key: _Key, value: _Value | None) -> None:
        if value:
            self.add(key)
        else:
            self.discard(key)


class _Values(dict[_Key, _Value]):
    """A dict that keeps a journal, and can name a value that is missing."""

    role: str
    name: str
    tag: str
    journal: list[_Write]

    def __missing__(self, key: _Key) -> _Value:
        raise _NoValue(_text(self.name, key))

    def __setitem__(self, key: _Key, value: _Value) -> None:
        self.journal.append(_Write(self, key, self.get(key), value))
        dict.__setitem__(self, key, value)

    def __delitem__(self, key: _Key) -> None:
        self.journal.append(_Write(self, key, self[key], None))
        dict.__delitem__(self, key)

    def put(self, key: _Key, value: _Value | None) -> None:
        if value is not None:
            self[key] = value
        elif key in self:
            del self[key]


def _take_back(journal: list[_Write], length: int) -> None:
    """Undo writes, the latest first, until the journal has this length."""
    for write in reversed(journal[length:]):
        write.table.put(write.key, write.old)
    del journal[length:]  # The undoing was journalled too.


class _Contents(NamedTuple):
    """The atoms and fluents of a state, by the name of their predicate or function."""

    facts: dict[str, set[_Key]]
    fluents: dict[str, dict[_Key, Number]]

    def apply(self, change: _Change) -> None:
        if change.value is True:
            self.facts[change.name].add(change.key)
        elif change.value is False:
            self.facts[change.name].discard(change.key)
        else:
            self.fluents[change.name][change.key] = change.value


class _Tables:
    """Makes the tables of a `World` and of a spec, and knows each by its name.

    They start as a copy of `start`. The casts are where a table gets the exact type
    that the generated part declares for it.
    """

    def __init__(
        self,
        start: _Contents | None = None,
        journal: list[_Write] | None = None,
        tracked: Collection[str] = (),
    ) -> None:
        # Each table is dropped from here once it is copied, so no link remains.
        self.start = _Contents({}, {})
        if start:
            self.start = _Contents(dict(start.facts), dict(start.fluents))
        self.journal = journal
        self.tracked = tracked
        self.contents = _Contents({}, {})
        self.vars: dict[str, dict[_Key, _Value]] = {}
        self.params: dict[str, dict[_Key, _Value]] = {}
        self.derived_indexes: _Indexes = {}
        # Where change is continuous, sin and its like take a number as a constant curve,
        # so that they have one value for it whether it moves or not.
        self.real: Callable[[Number], Number] = _settled

    def predicate(self, name: str, *, indexed: bool = False) -> set[_K]:
        initial = self.start.facts.pop(name, ())
        if self.journal is None and not indexed and name not in self.tracked:
            facts = set(initial)
        else:
            facts = self.tracked_set(_FACTS, name, initial)
        self.contents.facts[name] = facts
        return cast("set[_K]", facts)

    def index(self, name: str, *positions: int) -> dict[_Key, set[Any]]:
        """The facts of an indexed predicate, by their arguments at these positions."""
        return cast("_Facts", self.contents.facts[name]).index_by(positions)

    def function(self, name: str) -> dict[_K, Number]:
        initial = self.start.fluents.pop(name, {})
        self.contents.fluents[name] = self.mapping(_FLUENTS, name, initial)
        return cast("dict[_K, Number]", self.contents.fluents[name])

    def memory(self, name: str) -> dict[_K, _V]:
        return self.mapping(_MEMORY, name, {})

    def tag(self, role: str, name: str) -> str:
        """What the description of a domain calls a table."""
        if role == _MEMORY:
            return ""
        return f"${name.lower()}" if role == _VARS else name

    def describe(self, place: _Place) -> str:
        tag, key = place
        for name in self.vars:
            if self.tag(_VARS, name) == tag:
                return f"{name}[{', '.join(_objects_in(key))}]" if key else name
        return _text(tag, key)

    def tracked_set(self, role: str, name: str, initial: Iterable[_Key]) -> _Facts:
        facts = _Facts(initial)
        facts.role, facts.name, facts.journal = role, name, self.journal
        facts.tag = self.tag(role, name)
        return facts

    def mapping(
        self, role: str, name: str, initial: Mapping[_Key, _Value]
    ) -> dict[_K, _V]:
        if self.journal is None:
            return cast("dict[_K, _V]", dict(initial))
        values = _Values(initial)
        values.role, values.name, values.journal = role, name, self.journal
        values.tag = self.tag(role, name)
        return cast("dict[_K, _V]", values)

    def settle(self) -> None:
        """Leave plain numbers in a copy of a state, which is to be handed out."""
        for table in self.contents.fluents.values():
            table.update({key: _settled(value) for key, value in table.items()})

    def revert(self, writes: Sequence[_Write]) -> None:
        """Undo here what was written to the atoms and fluents of other tables."""
        for write in reversed(writes):
            if write.table.role == _FACTS:
                self.contents.apply(
                    _Change(write.table.name, write.key, bool(write.old))
                )
            elif write.table.role == _FLUENTS:
                table = self.contents.fluents[write.table.name]
                if write.old is None:
                    table.pop(write.key, None)
                else:
                    table[write.key] = cast("Number", write.old)
