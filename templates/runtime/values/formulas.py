"""Typed formulas: goals, metrics, PDDL3, and conditions that need explaining.

A term is an object or a ?variable. A `node` is the formula as it was written.
"""

from __future__ import annotations

import operator
from collections.abc import Callable
from typing import NamedTuple, NoReturn

from ..text.division import _divide
from ..text.numbers import Number
from ..text.sexprs import _List
from .keys import _Key
from .objects import _Variables

_ARITHMETIC: dict[str, Callable[[Number, Number], Number]] = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "/": _divide,
}


_Never = NoReturn  # Python 3.10 has no `typing.Never`.


def _unhandled(node: _Never) -> NoReturn:
    """Ends a `match`, so that mypy reports any kind of node that it leaves out."""
    raise AssertionError(f"unhandled: {node!r}")


class _Fluent(NamedTuple):
    function: str
    terms: tuple[str, ...]


class _Arithmetic(NamedTuple):
    operator: str
    operands: tuple[_Expression, ...]


class _Special(NamedTuple):
    name: str  # ?duration, total-time or is-violated.
    preference: str = ""


_Expression = Number | _Fluent | _Arithmetic | _Special


class _Atom(NamedTuple):
    predicate: str
    terms: tuple[str, ...]
    node: _List


class _Equal(NamedTuple):
    left: str
    right: str
    node: _List


class _Comparison(NamedTuple):
    operator: str
    left: _Expression
    right: _Expression
    node: _List


class _Connective(NamedTuple):
    operator: str  # and, or, not or imply.
    parts: tuple[_Formula, ...]
    node: _List


class _Quantified(NamedTuple):
    operator: str  # forall or exists.
    variables: _Variables
    body: _Formula
    node: _List


_Formula = _Atom | _Equal | _Comparison | _Connective | _Quantified


class _FactList(NamedTuple):
    """The usual goal, which only lists atoms. They are grouped by predicate."""

    facts: dict[str, set[_Key]]
    node: _List


class _Modal(NamedTuple):
    """One PDDL3 operator, such as `(within 5 (at bot dock))`."""

    operator: str
    times: tuple[Number, ...]
    formulas: tuple[_Formula, ...]
    node: _List


class _ConstraintGroup(NamedTuple):
    """All of the parts, for each binding. With a name, they are one preference."""

    variables: _Variables
    parts: tuple[_Constraint, ...]
    preference: str | None = None


_Constraint = _Modal | _ConstraintGroup
