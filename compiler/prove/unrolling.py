"""One problem's events as formulas, encoded once and copied for each place in a plan."""

from __future__ import annotations

from collections.abc import Sequence

import z3

from plancompile.symbolic import terms as t
from plancompile.symbolic.states import State
from plancompile.symbolic.tables import Entry
from plancompile.symbolic.terms import Value

from .encoding import Formula
from .ground_frame import GroundFrame
from .moves import DURATION, ENDS_THE_INSTANT, NOW, over_all
from .reach import ReachedTables
from .system import System, allows, fails, is_on

_NOT_OF_THE_STATE = ("sensor", "free", "guard")


class Unrolling:
    """`state` has all that can change, and that some check depends on at any remove.

    `choices` has an event's move and its objects. `inputs` has its readings and time too.
    """

    def __init__(self, system: System, tables: ReachedTables) -> None:
        self.system, self.frame = system, GroundFrame(tables)
        encode, moves = self.frame.encode, system.moves
        self.chosen = z3.Int("move")
        self.guards = {name: encode(is_on(name)) for name in system.properties}
        self.is_allowed = self.for_the_move([allows(move.state) for move in moves])
        self.step_fails = {
            name: self.for_the_move([fails(move.state, name) for move in moves])
            for name in system.properties
        }
        self.end_fails = {n: encode(fails(system.ending, n)) for n in system.properties}
        self.limits = [[(r, encode(bound)) for r, bound in m.limits] for m in moves]
        self.over_all = [
            encode(m.action is None or over_all(State(tables), m.action, m.parameters))
            for m in moves
        ]
        for each in (NOW, DURATION, ENDS_THE_INSTANT) if tables.domain.is_timed else ():
            encode(each)
        for table in system.sensors:
            for key in tables.keys(table):
                self.frame.entry(table, key)
        self.afterwards: dict[Entry, Formula] = {}
        while pending := [
            e for e in self.entries_of_the_state() if e not in self.afterwards
        ]:
            self.afterwards |= {entry: self.after_the_move(entry) for entry in pending}
        self.state = [self.frame.entry(*entry) for entry in self.afterwards]
        self.facts = z3.And(self.frame.facts)
        parameters = dict.fromkeys(each for move in moves for each in move.parameters)
        self.choices = [self.chosen, *map(encode, parameters)]
        self.inputs = self.choices + [
            constant
            for (table, _), constant in self.frame.entries.items()
            if table.role in ("sensor", "free")
        ]
        first = system.first_state()
        self.is_first = self.state_is(
            [encode(first.entry(*e)) for e in self.afterwards]
        )
        self.next_state = [copy_of(each, "next") for each in self.state]
        self.updates = z3.And(
            [a == b for a, b in zip(self.next_state, self.afterwards.values())]
        )
        self.copies: list[list[tuple[Formula, Formula]]] = []

    def entries_of_the_state(self) -> list[Entry]:
        return [
            each for each in self.frame.entries if each[0].role not in _NOT_OF_THE_STATE
        ]

    def state_is(self, values: Sequence[Formula]) -> Formula:
        return z3.And(
            [constant == value for constant, value in zip(self.state, values)]
        )

    def for_the_move(self, conditions: Sequence[Value]) -> Formula:
        """That the move is one whose own condition holds."""
        frame = self.frame
        return z3.Or(
            [
                z3.And(
                    self.chosen == index,
                    frame.are_typed(move.parameters),
                    frame.encode(test),
                )
                for index, (move, test) in enumerate(zip(self.system.moves, conditions))
                if test is not False
            ]
        )

    def after_the_move(self, entry: Entry) -> Formula:
        value = self.frame.entry(*entry)
        for index, move in enumerate(self.system.moves):
            if (after := move.state.entry(*entry)) is not t.read(entry[0], *entry[1]):
                value = z3.If(self.chosen == index, self.frame.encode(after), value)
        return value

    def inputs_at(self, place: int) -> list[Formula]:
        return [copy_of(each, place) for each in self.inputs]

    def at(self, place: int, formula: Formula) -> Formula:
        """For the event that follows this many others, with every property in force."""
        while len(self.copies) <= place:
            number = len(self.copies)
            self.copies.append(
                [(each, copy_of(each, number)) for each in self.state + self.inputs]
                + [
                    (a, copy_of(b, number + 1))
                    for a, b in zip(self.next_state, self.state)
                ]
                + [(each, z3.BoolVal(True)) for each in self.guards.values()]
            )
        return z3.substitute(formula, *self.copies[place])


def copy_of(constant: Formula, tag: int | str) -> Formula:
    return z3.Const(f"{constant.decl().name()} @{tag}", constant.sort())
