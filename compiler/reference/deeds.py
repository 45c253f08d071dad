"""What a step does to each atom, fluent and var, apart from when it is done."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

from plancompile.pddl.object_fluents import unset_by
from plancompile.traces import Record, exact

from .interpreter import Applied
from .state import State, action_of, snap_of
from .tasks import ground_of
from .world import Ground, World, ground

# A kind, and the thing. An object fluent is one cell, without its value.
Cell = tuple[str, Ground]
ATOM = "facts"
FLUENT = "fluents"
VAR = "vars"
OBJECT = "object fluents"
COUNT = "memory"


@dataclass(frozen=True)
class Deed:
    """The cell gets this value, plus a share of what it holds by then."""

    value: Any
    share: Fraction = Fraction(0)
    denied: frozenset[str] = frozenset()  # Or it just loses any of these values.

    def on(self, latest: Any) -> Any:
        if self.denied:
            return None if latest in self.denied else latest
        if not self.share:
            return self.value
        is_number = latest is not None and not isinstance(latest, bool | str)
        return self.share * latest + self.value if is_number else latest


Deeds = Mapping[Cell, Deed]


def read(state: State, cell: Cell) -> Any:
    kind, key = cell
    if kind == OBJECT:
        return next((atom[-1] for atom in state.world.facts if atom[:-1] == key), None)
    if kind == ATOM:
        return key in state.world.facts
    if kind == COUNT:
        return state.violations.get(key[-1], 0)
    return (state.memory if kind == VAR else state.world.values).get(key)


def write(state: State, values: Mapping[Cell, Any]) -> None:
    facts, numbers = set(state.world.facts), dict(state.world.values)
    for (kind, key), value in values.items():
        if kind == OBJECT:
            facts = {atom for atom in facts if atom[:-1] != key}
            facts |= {(*key, value)} if value else set()
        elif kind == ATOM:
            (facts.add if value else facts.discard)(key)
        elif kind == COUNT:
            state.violations[key[-1]] = int(value)
        elif kind == VAR:
            state.memory[key] = value
        elif value is None:
            numbers.pop(key, None)
        else:
            numbers[key] = Fraction(value)
    state.violations = {name: n for name, n in state.violations.items() if n}
    state.world = World(state.world.task, frozenset(facts), numbers)


def on_atoms(
    world: World, removed: Iterable[Ground], added: Iterable[Ground]
) -> dict[Cell, Deed]:
    deeds, objects = {}, world.task.domain.object_fluents
    for atom in removed:
        if atom[0] not in objects:
            deeds[ATOM, atom] = Deed(False)
        elif atom in world.facts:
            deeds[OBJECT, atom[:-1]] = Deed(None)
    for atom in added:
        if atom[0] in objects:
            deeds[OBJECT, atom[:-1]] = Deed(atom[-1])
        else:
            deeds[ATOM, atom] = Deed(True)
    return deeds


def denials(world: World, removed: Iterable[Ground]) -> dict[Cell, Deed]:
    """For object fluents that are seen not to have some values."""
    denied: dict[Cell, set[str]] = {}
    for atom in removed:
        if atom[0] in world.task.domain.object_fluents:
            denied.setdefault((OBJECT, atom[:-1]), set()).add(atom[-1])
    return {cell: Deed(None, denied=frozenset(denied[cell])) for cell in denied}


def deeds_of(applied: Applied, only_sums_share: bool = False) -> dict[Cell, Deed]:
    before, stepper = applied.before, applied.stepper
    deeds = on_atoms(before.world, stepper.footprint.deletes, stepper.footprint.adds)
    action = action_of(before.world, stepper.event)
    for effect in snap_of(action, stepper.event).effects if action else ():
        atom = unset_by(effect.variables, effect.guard.now, effect.changes)
        looks_back = effect.guard.at_start or effect.guard.over_all
        is_object = atom and atom.predicate in before.world.task.domain.object_fluents
        if action and atom and is_object and not (looks_back or only_sums_share):
            binding = dict(zip(action.parameters, stepper.event.args))
            key = ground(atom, binding | {effect.variables[0]: ""})[:-1]
            deeds.setdefault((OBJECT, key), Deed(None))
    shares = {(FLUENT, key): share for key, share in stepper.shares.items()}
    shares |= {(VAR, key): share for key, share in stepper.assigned.items()}
    for name, count in stepper.state.violations.items():
        if count != before.violations.get(name, 0):
            shares[COUNT, ("violations", name)] = Fraction(1)
    for cell, share in shares.items():
        value = read(stepper.state, cell)
        if only_sums_share and cell[0] != COUNT:
            share = Fraction(cell[0] == FLUENT and cell[1] in stepper.sums)
        deeds[cell] = Deed(
            value - share * read(before, cell) if share else value, share
        )
    return deeds


def as_recorded(state: State, record: Record) -> dict[Cell, Deed]:
    """The changes that a record lists, for where they have to be taken on trust."""

    def flat(table: Any, path: Ground) -> dict[Cell, Deed]:
        if not isinstance(table, dict):
            is_number = not isinstance(table, bool | str)
            return {(VAR, path): Deed(Fraction(table) if is_number else table)}
        return {c: d for k in table for c, d in flat(table[k], (*path, k)).items()}

    removed, added = (map(ground_of, record[key]) for key in ("removed", "added"))
    deeds = on_atoms(state.world, removed, added) | flat(exact(record["vars"]), ())
    values = exact(record["values"]).items()
    return deeds | {(FLUENT, ground_of(text)): Deed(value) for text, value in values}
