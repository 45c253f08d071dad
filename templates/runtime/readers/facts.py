"""Reading what is true: a problem's `:init`, and what a host observes."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from itertools import groupby as _groupby
from operator import itemgetter
from typing import NamedTuple, cast

from ..text.errors import InputError
from ..text.long_numbers import _why_not_a_number
from ..text.numbers import Number, _numeral
from ..text.numerals import _numeral_sooner, _require_number
from ..text.sexprs import _as_list, _head, _List, _Misread, _Node, _read_sexprs
from ..values.keys import _Key, _key
from ..values.objects import _Objects
from ..values.tables import _Change, _Contents
from .formulas import _FormulaReader
from .slips import _IN_INIT

# What reading in bulk raises for a wrong name, type, shape or number of arguments.
_AMISS = (LookupError, TypeError, ValueError)
_CONTRADICTS = "this contradicts another entry of :init"


class _TimedLiteral(NamedTuple):
    time: Number
    change: _Change


def _read_atom(reader: _FormulaReader, node: _List, value: bool) -> _Change:
    atom = reader.atom(node, {}, _IN_INIT)
    if atom.predicate in reader.domain.derived:
        raise _Misread(f"'{atom.predicate}' is derived, and cannot be set", node)
    return _Change(atom.predicate, _key(atom.terms), value)


def _read_literal(reader: _FormulaReader, node: _List) -> _Change:
    """An atom, a negated atom, or `(= FLUENT VALUE)`."""
    if lowering := reader.domain.object_fluents:
        if lowering.said_to_be_undefined(node, reader.objects):
            raise _Misread("to give a function no value, leave it out", node)
        node = lowering.as_atom(node, reader.objects)
    head = _head(node)
    if head == "=" and len(node) == 3:
        value = _numeral(str(node[2]))
        if value is None:
            if isinstance(node[1], list):
                reader.refuse_object_fluent(node[1], "here")
            raise _Misread(
                _why_not_a_number(str(node[2]), "expected a number"), node, node[2]
            )
        fluent = reader.fluent(node[1], node, {})
        return _Change(fluent.function, _key(fluent.terms), value)
    if head == "not" and len(node) == 2:
        return _read_atom(reader, _as_list(node[1], node), False)
    return _read_atom(reader, node, True)


def _read_timed_literal(reader: _FormulaReader, node: _List) -> _TimedLiteral:
    if not reader.domain.is_timed:
        cure = "compile --with timed-literals, or add :timed-initial-literals to the domain"
        raise _Misread(f"not supported here: a timed literal; {cure}", node)
    time = _numeral(str(node[1]))
    if time is None or time < 0:
        raise _Misread(
            _why_not_a_number(str(node[1]), "expected a time"), node, node[1]
        )
    literal = _as_list(node[2], node)
    if literal[:1] == ["assign"] and "assign" not in reader.domain.predicates:
        literal[0] = "="  # As unified-planning writes it.
    change, lowering = _read_literal(reader, literal), reader.domain.object_fluents
    if lowering and change.name in lowering.names:
        cause = "not supported: a timed literal that sets an object fluent"
        raise _Misread(cause, node)
    return _TimedLiteral(time, change)


def _keys_in_bulk(
    rows: list[_List], kinds: Sequence[str], objects: _Objects
) -> Iterable[_Key]:
    """The arguments of lists with one head, a column at a time. Raises if any is amiss."""
    if set(map(len, rows)) != {len(kinds) + 1}:
        raise ValueError
    # A list in place of a word cannot be looked up.
    flat = cast("list[list[str]]", rows)
    checked = [
        list(map(objects[kind].__getitem__, map(itemgetter(position), flat)))
        for position, kind in enumerate(kinds, 1)
    ]
    if len(checked) == 1:
        return checked[0]
    return zip(*checked) if checked else [()] * len(rows)


def _by_head(nodes: _List) -> dict[_Node, list[_List]]:
    if str in set(map(type, nodes)):
        raise TypeError
    groups: dict[_Node, list[_List]] = {}
    for head, alike in _groupby(cast("list[_List]", nodes), itemgetter(0)):
        groups.setdefault(head, []).extend(alike)
    return groups


def _read_values_in_bulk(
    reader: _FormulaReader, rows: list[_List], initial: _Contents
) -> None:
    numbers: dict[_Node, Number | None] = {}
    texts: dict[_Node, list[_Node]] = {}
    for _, fluent, text in rows:
        texts.setdefault(fluent[0], []).append(text)
    for name, fluents in _by_head([row[1] for row in rows]).items():
        keys = _keys_in_bulk(
            fluents, reader.domain.functions[str(name)], reader.objects
        )
        numbers |= {text: _numeral_sooner(str(text)) for text in set(texts[name])}
        table = dict(zip(keys, map(numbers.__getitem__, texts[name])))
        if len(table) < len(fluents) or any(each is None for each in table.values()):
            raise ValueError
        initial.fluents[str(name)] = cast("dict[_Key, Number]", table)


def _read_in_bulk(reader: _FormulaReader, section: _List, initial: _Contents) -> _List:
    """Take in each predicate's facts at once, and give the entries that are left.

    Any group with something unusual in it is left whole, to be read entry by entry.
    That is also where a fault is found, and put in words.
    """
    try:
        groups = _by_head(section[1:])
    except _AMISS:
        return section[1:]
    left: set[_Node] = set()
    for head, rows in groups.items():
        try:
            if head == "=":
                _read_values_in_bulk(reader, rows, initial)
            else:
                facts = initial.facts[str(head)]
                kinds = reader.domain.predicates[str(head)]
                facts.update(_keys_in_bulk(rows, kinds, reader.objects))
        except _AMISS:
            left.add(head)
    return [node for node in section[1:] if node[0] in left] if left else []


def _facts_in_bulk(reader: _FormulaReader, goal: _List) -> dict[str, set[_Key]] | None:
    """The atoms of a goal that is nothing but a list of them, by predicate."""
    predicates, derived = reader.domain.predicates, reader.domain.derived
    try:
        groups = _by_head(goal[1:] if goal[:1] == ["and"] else [goal])
        if any(derived[name].compares for name in derived if name in groups):
            return None  # Whether one is undefined would depend on their order.
        return {
            str(name): set(_keys_in_bulk(rows, predicates[str(name)], reader.objects))
            for name, rows in groups.items()
        }
    except _AMISS:
        return None


def _read_init(
    reader: _FormulaReader, section: _List
) -> tuple[_Contents, list[_TimedLiteral]]:
    """The initial state, and the literals that come later."""
    domain = reader.domain
    stored = [name for name in domain.predicates if name not in domain.derived]
    initial = _Contents(
        {name: set() for name in stored}, {name: {} for name in domain.functions}
    )
    timed = []
    assigned: dict[tuple[Number, str, _Key], Number] = {}
    denied: set[_Change] = set()
    for item in _read_in_bulk(reader, section, initial):
        node = _as_list(item, section)
        if _is_timed_literal(node):
            time, (name, key, value) = literal = _read_timed_literal(reader, node)
            is_number = not isinstance(value, bool)
            if is_number and assigned.setdefault((time, name, key), value) != value:
                raise _Misread(_CONTRADICTS, node)
            timed.append(literal)
            continue
        name, key, value = change = _read_literal(reader, node)
        if value is False:
            contradicts = key in initial.facts[name]
            denied.add(change)
        elif value is True:
            contradicts = _Change(name, key, False) in denied
        else:
            contradicts = initial.fluents[name].get(key, value) != value
        if contradicts:
            raise _Misread(_CONTRADICTS, node)
        initial.apply(change)
    if domain.object_fluents:
        domain.object_fluents.require_one_value(initial, section)
    return initial, timed


def _is_timed_literal(node: _List) -> bool:
    match node:
        case ["at", str(time), list()]:
            return time not in ("start", "end")
    return False


def _read_observation(
    reader: _FormulaReader,
    add: Iterable[str],
    remove: Iterable[str],
    values: Mapping[str, object],
) -> list[_Change]:
    """What an observation changes, all checked before any of it is applied."""
    changes = [_observed_atom(reader, str(text), False) for text in remove]
    changes += [_observed_atom(reader, str(text), True) for text in add]
    changes += [_observed_fluent(reader, text, values[text]) for text in values]
    if lowering := reader.domain.object_fluents:
        return [*lowering.displaced_by(changes, reader.objects), *changes]
    return changes


def _observed_atom(reader: _FormulaReader, text: str, value: bool) -> _Change:
    top = _read_sexprs(text, "atom")
    if len(top) != 1:
        raise InputError(f"{text}: not one atom")
    try:
        return _read_atom(reader, _as_list(top[0], top), value)
    except _Misread as error:
        raise InputError(f"{text}: {error}") from None


def _observed_fluent(reader: _FormulaReader, text: str, value: object) -> _Change:
    top = _read_sexprs(str(text), "fluent")
    if len(top) != 1:
        raise InputError(f"{text}: expected a fluent")
    try:
        if reader.domain.object_fluents and isinstance(value, str):
            return _read_literal(reader, ["=", top[0], value.lower()])
        fluent = reader.fluent(top[0], top, {})
    except _Misread as error:
        raise InputError(f"{text}: {error}") from None
    return _Change(fluent.function, _key(fluent.terms), _require_number(value, text))
