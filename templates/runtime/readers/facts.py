"""Reading what is true: a problem's `:init`, and what a host observes."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import NamedTuple

from ..text.errors import InputError
from ..text.numbers import Number, _numeral, _require_number
from ..text.sexprs import _as_list, _head, _List, _Misread, _read_sexprs
from ..values.tables import _Change, _Contents, _key
from .formulas import _FormulaReader
from .slips import _IN_INIT


class _TimedLiteral(NamedTuple):
    time: Number
    change: _Change


def _read_atom(reader: _FormulaReader, node: _List, value: bool) -> _Change:
    atom = reader.atom(node, (), _IN_INIT)
    if atom.predicate in reader.domain.derived:
        raise _Misread(f"'{atom.predicate}' is derived, and cannot be set", node)
    return _Change(atom.predicate, _key(atom.terms), value)


def _read_literal(reader: _FormulaReader, node: _List) -> _Change:
    """An atom, a negated atom, or `(= FLUENT NUMBER)`."""
    head = _head(node)
    if head == "=" and len(node) == 3:
        value = _numeral(str(node[2]))
        if value is None:
            raise _Misread("expected a number", node, node[2])
        fluent = reader.fluent(node[1], node, ())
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
        raise _Misread("expected a time", node, node[1])
    literal = _as_list(node[2], node)
    if literal[:1] == ["assign"] and "assign" not in reader.domain.predicates:
        literal[0] = "="  # As unified-planning writes it.
    return _TimedLiteral(time, _read_literal(reader, literal))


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
    stated: dict[tuple[str, object, bool], object] = {}
    for item in section[1:]:
        node = _as_list(item, section)
        if (
            len(node) == 3
            and node[0] == "at"
            and isinstance(node[2], list)
            and node[1] not in ("start", "end")
        ):
            timed.append(_read_timed_literal(reader, node))
            continue
        change = _read_literal(reader, node)
        subject = change.name, change.key, isinstance(change.value, bool)
        if stated.setdefault(subject, change.value) != change.value:
            raise _Misread("this contradicts an earlier entry of :init", node)
        initial.apply(change)
    return initial, timed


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
        fluent = reader.fluent(top[0], top, ())
    except _Misread as error:
        raise InputError(f"{text}: {error}") from None
    return _Change(fluent.function, _key(fluent.terms), _require_number(value, text))
