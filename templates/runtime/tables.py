"""The world's tables, and the journal that lets a step be taken back."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from operator import itemgetter
from typing import Any, TypeVar

from .specialised import _DERIVED, _FUNCTIONS, _PREDICATES, World
from .text import _Write

# needs indexes
_Fact = TypeVar("_Fact")


class Unmet(Exception):
    """An action's condition does not hold. The world is as it was."""


class _Refusal(Exception):
    """Any other reason to stop: a kind, a message, and more fields of a Failure."""

    def __init__(self, kind: str, message: str, **fields: Any) -> None:
        vars(self).update(fields, kind=kind, message=message)


def _key(args: Any) -> Any:
    """A table's key is a tuple of objects, or the object itself if there is one."""
    return args[0] if len(args) == 1 else tuple(args)


# needs derived
def _args(key: Any) -> tuple[Any, ...]:
    return key if isinstance(key, tuple) else (key,)


def _text(name: str, key: Any) -> str:
    return f"({' '.join((name, *key) if type(key) is tuple else (name, key))})"


def _facts(world: World, predicate: str) -> Any:
    # needs derived
    if predicate in _DERIVED:
        return _DERIVED[predicate][0](world)
    return getattr(world, _PREDICATES[predicate][0])


def true_atoms(world: World) -> list[str]:
    """The stored atoms that hold, sorted, like "(at robot dock)"."""
    # needs derived
    return sorted(
        _text(p, k) for p in _PREDICATES.keys() - _DERIVED for k in _facts(world, p)
    )
    # unless derived
    return sorted(_text(p, key) for p in _PREDICATES for key in _facts(world, p))


# needs fluents
def fluent_values(world: World) -> dict[str, Any]:
    """Each fluent that has a value, like {"(gas)": 4}."""
    tables = {name: getattr(world, field) for name, (field, *_) in _FUNCTIONS.items()}
    pairs = [(_text(n, k), table[k]) for n, table in tables.items() for k in table]
    return dict(sorted(pairs))


# needs indexes
class _Indexed(set[_Fact]):
    """A predicate's facts, which can also be looked up by some of their arguments."""

    def __init__(self, facts: Iterable[Any] = ()) -> None:
        super().__init__(facts)
        self.indexes: list[tuple[Any, dict[Any, set[Any]]]] = []

    def by(self, *positions: int) -> dict[Any, set[Any]]:
        self.indexes.append((itemgetter(*positions), {}))
        return self.indexes[-1][1]

    def add(self, fact: Any) -> None:
        if fact not in self:
            set.add(self, fact)
            for pick, index in self.indexes:
                if (key := pick(fact)) in index:
                    index[key].add(fact)
                else:
                    index[key] = {fact}

    def discard(self, fact: Any) -> None:
        if fact in self:
            set.remove(self, fact)
            for pick, index in self.indexes:
                index[pick(fact)].remove(fact)

    def update(self, *groups: Iterable[Any]) -> None:
        for group in groups:
            for fact in group:
                self.add(fact)


class _Watched:
    """Stands in for a set or dict, and journals each change. None stands for absent."""

    def __init__(self, name: str, table: Any, journal: list[_Write]) -> None:
        self.name, self.table, self.journal = name, table, journal

    def __contains__(self, key: Any) -> bool:
        return key in self.table

    def __iter__(self) -> Any:
        return iter(self.table)

    def add(self, key: Any) -> None:
        self.journal.append((self, key, key in self.table or None, True))
        self.table.add(key)

    def discard(self, key: Any) -> None:
        self.journal.append((self, key, key in self.table or None, None))
        self.table.discard(key)

    # needs spec numbers marks
    def __getitem__(self, key: Any) -> Any:
        # needs fluents
        if key not in self.table:
            raise _Refusal("undefined", f"{_text(self.name, key)} has no value")
        return self.table[key]

    # needs spec numbers
    def __setitem__(self, key: Any, value: Any) -> None:
        self.journal.append((self, key, self.table.get(key), value))
        self.table[key] = value

    # needs timed
    def get(self, key: Any) -> Any:
        return self.table.get(key)

    # needs marks timed
    def __delitem__(self, key: Any) -> None:
        self.journal.append((self, key, self.table.pop(key), None))


def _assign(world: World, name: str, key: Any, value: Any) -> None:
    # needs fluents
    if not isinstance(value, bool):
        getattr(world, _FUNCTIONS[name][0])[key] = value
        return
    (_facts(world, name).add if value else _facts(world, name).discard)(key)


def _copy(world: World, objects: Mapping[str, Any]) -> World:
    copy = World(objects)
    for name in _PREDICATES:
        # needs derived
        if name in _DERIVED:
            continue
        _facts(copy, name).update(_facts(world, name))
    # needs fluents
    for field, *_ in _FUNCTIONS.values():
        table = getattr(world, field)
        getattr(copy, field).update(getattr(table, "table", table))
    # needs constraints
    copy.violations = {name: world.violations[name] for name in world.violations}
    return copy
