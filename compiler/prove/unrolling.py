"""The states and steps of one problem, entry by entry."""

from __future__ import annotations

import z3

from plancompile.symbolic import terms as t
from plancompile.symbolic.states import passes, reports
from plancompile.symbolic.tables import Entry
from plancompile.symbolic.terms import Table, Value

from .encoding import Formula
from .frames import GroundFrame
from .solving import Deadline
from .system import System


class Unrolling:
    """`entries` are all that can change, and that some check depends on at any remove."""

    def __init__(self, system: System, deadline: Deadline) -> None:
        self.system, self.tables = system, system.tables
        self.first = system.first_state()
        checks = [
            *system.ending,
            *(c for move in system.moves for c in move.state.checks),
        ]
        self.entries: dict[Entry, list[Value]] = {}  # With its value after each move.
        self.sensors: list[Table] = []
        needed = list(
            dict.fromkeys(table for table, _ in t.reads_in(*(c.fails for c in checks)))
        )
        for table in needed:
            deadline.require_time()
            if table.role == "sensor":
                self.sensors.append(table)
            elif table not in self.tables.static:
                later = {
                    (table, key): [
                        move.state.entry(table, key) for move in system.moves
                    ]
                    for key in self.tables.keys(table)
                }
                self.entries.update(later.items())
                read = t.reads_in(
                    *(value for values in later.values() for value in values)
                )
                needed += [each for each in dict(read) if each not in needed]

    def frame(self, number: int) -> GroundFrame:
        return GroundFrame(self.tables, f" @{number}")

    def state(self, frame: GroundFrame) -> list[Formula]:
        return [frame.entry(*entry) for entry in self.entries]

    def is_first(self, frame: GroundFrame) -> Formula:
        values = (frame.encode(self.first.entry(*entry)) for entry in self.entries)
        same = [constant == value for constant, value in zip(self.state(frame), values)]
        return z3.And(frame.encode(passes(self.first.checks)), *same)

    def chosen(self, frame: GroundFrame) -> Formula:
        """The number of the move that leaves a frame."""
        return z3.Int(f"move{frame.tag}")

    def takes(self, frame: GroundFrame, conditions: list[Value]) -> Formula:
        """That the move is one whose own condition holds."""
        ways = [
            z3.And(
                self.chosen(frame) == index,
                frame.are_typed(move.parameters),
                frame.encode(test),
            )
            for index, (move, test) in enumerate(zip(self.system.moves, conditions))
        ]
        return z3.And(z3.Or(ways), frame.background())

    def leads_to(self, frame: GroundFrame, later: GroundFrame) -> Formula:
        updates, picks = [], [
            self.chosen(frame) == n for n in range(len(self.system.moves))
        ]
        for (table, key), values in self.entries.items():
            value = frame.entry(table, key)
            for is_picked, after in zip(picks, values):
                if after is not t.read(table, *key):
                    value = z3.If(is_picked, frame.encode(after), value)
            updates.append(later.entry(table, key) == value)
        allowed = [passes(move.state.checks) for move in self.system.moves]
        return z3.And(self.takes(frame, allowed), *updates)

    def step_fails(self, frame: GroundFrame, name: str) -> Formula:
        return self.takes(
            frame, [reports(m.state.checks, name) for m in self.system.moves]
        )

    def end_fails(self, frame: GroundFrame, name: str) -> Formula:
        return frame.encode(reports(self.system.ending, name))
