"""Effects on object fluents.

An object fluent is read as a predicate with its value as one more argument. So
`(loc ?b)` as a term is a variable for which `(loc ?b ?value)` holds, and an assignment
deletes one atom and adds another.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import combinations_with_replacement
from typing import NamedTuple

from . import model as m
from .formulas import FormulaReader, Lookups, Scope, for_all
from .sexpr import Group, is_word
from .substitution import renamed


class _Assignment(NamedTuple):
    """For each binding that passes the guard, a fluent gets a value or loses it."""

    variables: tuple[m.Variable, ...]
    guard: m.Conjunction
    atom: m.Atom
    unsets: bool


def assignment(
    reader: FormulaReader, node: Group, scope: Scope
) -> Iterator[tuple[Lookups, m.SetAtom]]:
    """The delete and the add. The old value is not deleted if it is also the new one."""
    target, value = node.arguments(2)
    old = reader.value_of(target, scope)
    variable = old.args[-1]
    assert isinstance(variable, m.Variable)
    if is_word(value, "undefined") and "undefined" not in reader.constants:
        reader.unset.add(variable)
        yield Lookups([variable], [old]), m.SetAtom(old, False, at=node.at)
        return
    new = reader.with_value(old, reader.term(value, scope))
    differs = m.Not(m.Equal(variable, new.args[-1], at=node.at), at=node.at)
    yield Lookups([variable], [old, differs]), m.SetAtom(old, False, at=node.at)
    yield Lookups(), m.SetAtom(new, True, at=node.at)


def unset_by(
    variables: Sequence[m.Variable], guard: m.Conjunction, changes: Sequence[object]
) -> m.Atom | None:
    """For an effect that is just `(assign F undefined)`: the atom for F's value."""
    match variables, guard, changes:
        case [value], [m.Atom() as atom], [m.SetAtom(deleted, False)]:
            if deleted == atom and atom.args[-1:] == (value,):
                return atom
    return None


def needed_by(effects: Sequence[m.Effect], reader: FormulaReader) -> m.Conjunction:
    """That each term of the effects has a value, and no fluent is set in two ways."""
    if not reader.object_fluents:
        return ()
    defined = [each for effect in effects for each in _has_values(effect, reader)]
    assigned = [each for effect in effects for each in _assignments(effect, reader)]
    agreeing = [
        each
        for first, second in combinations_with_replacement(assigned, 2)
        if first.atom.predicate == second.atom.predicate
        and not (first.unsets and second.unsets)
        and (first is not second or _may_meet_itself(first, reader))
        for each in _agree(first, second)
    ]
    return tuple(dict.fromkeys(defined + agreeing))


def _may_meet_itself(each: _Assignment, reader: FormulaReader) -> bool:
    """Whether two bindings of its variables could name one fluent."""
    decided = {*reader.looked_up, *each.atom.args[:-1]}
    return any(variable not in decided for variable in each.variables)


def _assignments(effect: m.Effect, reader: FormulaReader) -> Iterator[_Assignment]:
    for change in effect.changes:
        if isinstance(change, m.Update):
            continue
        atom, variables, guard = change.atom, effect.variables, effect.guard.now
        if atom.predicate not in reader.object_fluents:
            continue
        if change.value:
            yield _Assignment(variables, guard, atom, unsets=False)
        elif atom.args[-1] in reader.unset:
            # It counts whether or not there is a value to take away.
            variables = tuple(each for each in variables if each != atom.args[-1])
            guard = tuple(each for each in guard if each != atom)
            yield _Assignment(variables, guard, atom, unsets=True)


def _has_values(effect: m.Effect, reader: FormulaReader) -> m.Conjunction:
    at, first = effect.at, effect.changes[0]
    values = [each for each in effect.variables if each in reader.looked_up]
    removed = (
        first.atom.predicate if isinstance(first, m.SetAtom) and not first.value else ""
    )
    # A fluent needs no value to be given one.
    old = values.pop() if values and removed in reader.object_fluents else None
    if not values:
        return ()
    lookups = [reader.looked_up[each] for each in values]
    own = [
        each
        for each in effect.guard.now
        if each not in lookups and not (old and old in m.terms_in(each))
    ]
    needed: m.Formula = m.Exists(tuple(values), m.And(tuple(lookups), at=at), at=at)
    if own:
        needed = m.Imply(m.And(tuple(own), at=at), needed, at=at)
    outer = tuple(each for each in effect.variables if each not in reader.looked_up)
    return for_all(outer, (needed,), at) if outer else (needed,)


def _agree(first: _Assignment, second: _Assignment) -> m.Conjunction:
    at = second.atom.at
    # A serial below 0 is no written variable's.
    fresh = {
        each: replace(each, name=f"{each.name}-other", serial=-each.serial)
        for each in second.variables
    }
    others = [
        fresh.get(arg, arg) if isinstance(arg, m.Variable) else arg
        for arg in second.atom.args
    ]
    pairs = zip(first.atom.args, others)
    *same_fluent, same_value = (m.Equal(a, b, at=at) for a, b in pairs)
    guards = (*first.guard, *(renamed(each, fresh) for each in second.guard))
    meet = m.And((*guards, *same_fluent), at=at)
    agreed: m.Formula = m.Imply(meet, same_value, at=at)
    if first.unsets or second.unsets:
        agreed = m.Not(meet, at=at)
    variables = (*first.variables, *fresh.values())
    return for_all(variables, (agreed,), at) if variables else (agreed,)
