"""Two events that surely interfere: one always writes what the other's condition names."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import z3

from plancompile.pddl import model as m
from plancompile.symbolic.terms import Value

from .encoding import Formula
from .moves import Move
from .unrolling import Unrolling, copy_of

_Target = tuple[str, tuple[Value, ...]]  # An atom or a fluent, with its arguments.


def _targets(
    move: Move, nodes: Sequence[m.Formula | m.Expression]
) -> Iterator[_Target]:
    """Those that name no object but the move's own, and constants."""
    known: dict[m.Term, Value] = dict(
        zip(move.action.parameters if move.action else (), move.parameters)
    )
    for node in nodes:
        if isinstance(node, m.Atom | m.Fluent):
            name = node.predicate if isinstance(node, m.Atom) else node.function
            if all(arg in known or isinstance(arg, m.Constant) for arg in node.args):
                yield name, tuple(known.get(arg, arg.name) for arg in node.args)


def _snap(move: Move) -> m.Snap:
    if not move.action:
        return m.Snap()
    return (
        move.action.end
        if move.action.end and move.phase == "end"
        else move.action.start
    )


def _named(move: Move) -> list[_Target]:
    """A quantifier over a type with no objects names nothing."""
    nodes: list[m.Formula | m.Expression] = [*_snap(move).conditions]
    objects = move.state.tables.task.objects
    for node in nodes:
        variables = node.variables if isinstance(node, m.Exists | m.Forall) else ()
        if all(objects(each.type) for each in variables):
            nodes += m.children(node)
    return list(_targets(move, nodes))


def _written(move: Move) -> list[_Target]:
    effects = (
        e for e in _snap(move).effects if not e.variables and e.guard == m.Guard()
    )
    changes = (change for effect in effects for change in effect.changes)
    nodes = [c.atom if isinstance(c, m.SetAtom) else c.fluent for c in changes]
    return list(_targets(move, [*nodes, *(each.target for each in move.literals)]))


class Interference:
    def __init__(self, unrolling: Unrolling) -> None:
        self.choices, encode = unrolling.choices, unrolling.frame.encode
        moves = list(enumerate(unrolling.system.moves))
        named = [(at, each) for at, move in moves for each in _named(move)]
        written = [(at, each) for at, move in moves for each in _written(move)]

        def term(value: Value, role: str) -> Formula:
            return (
                encode(value)
                if isinstance(value, str)
                else copy_of(encode(value), role)
            )

        self.template = z3.Or(
            [
                z3.And(
                    copy_of(unrolling.chosen, "reader") == reader,
                    copy_of(unrolling.chosen, "writer") == writer,
                    *(
                        term(a, "reader") == term(b, "writer")
                        for a, b in zip(args, others)
                    ),
                )
                for reader, (name, args) in named
                for writer, (other, others) in written
                if name == other and len(args) == len(others)
            ]
        )

    def between(self, one: int, other: int) -> Formula:
        return z3.Or(self.reads_from(one, other), self.reads_from(other, one))

    def reads_from(self, reader: int, writer: int) -> Formula:
        roles = ("reader", reader), ("writer", writer)
        pairs = (
            (copy_of(c, role), copy_of(c, place))
            for role, place in roles
            for c in self.choices
        )
        return z3.substitute(self.template, *pairs)
