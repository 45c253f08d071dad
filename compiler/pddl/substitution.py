"""Putting terms in the place of variables."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace

from plancompile.exhaustive import never

from . import model as m

Terms = Mapping[m.Variable, m.Term]


def _term(term: m.Term, terms: Terms) -> m.Term:
    return terms.get(term, term) if isinstance(term, m.Variable) else term


def _expression(node: m.Expression, terms: Terms) -> m.Expression:
    if isinstance(node, m.Fluent):
        return replace(node, args=tuple(_term(each, terms) for each in node.args))
    if isinstance(node, m.Arithmetic):
        operands = tuple(_expression(each, terms) for each in node.operands)
        return replace(node, operands=operands)
    return node


def renamed(node: m.Formula, terms: Terms) -> m.Formula:
    match node:
        case m.Atom():
            return replace(node, args=tuple(_term(each, terms) for each in node.args))
        case m.Equal():
            return m.Equal(
                _term(node.left, terms), _term(node.right, terms), at=node.at
            )
        case m.Compare():
            left, right = _expression(node.left, terms), _expression(node.right, terms)
            return replace(node, left=left, right=right)
        case m.Not() | m.Exists() | m.Forall():
            return replace(node, body=renamed(node.body, terms))
        case m.And() | m.Or():
            return replace(
                node, parts=tuple(renamed(each, terms) for each in node.parts)
            )
        case m.Imply():
            sides = renamed(node.premise, terms), renamed(node.conclusion, terms)
            return m.Imply(*sides, at=node.at)
        case _:
            never(node)
