"""Proofs by induction over one step, with the guessed invariants that survive it.

A guess that some step can break, given all the guesses, is dropped, until none can be.
This is the Houdini algorithm.
"""

from __future__ import annotations

from collections.abc import Sequence

import z3

from plancompile.symbolic import terms as t
from plancompile.symbolic.states import passes, reports
from plancompile.symbolic.terms import Unsupported

from .candidates import Candidate
from .encoding import Formula, Frame
from .solving import Deadline, GaveUp, can_hold
from .system import System

_SECONDS_FOR_A_QUESTION = 3


class Induction:
    def __init__(
        self,
        system: System,
        frame: Frame,
        guesses: Sequence[Candidate],
        deadline: Deadline,
    ) -> None:
        self.system, self.frame, self.deadline = system, frame, deadline
        self.solver = z3.Solver()
        self.solver.add(frame.encode(system.always))
        steps = [
            self.step(index, passes(m.state.checks))
            for index, m in enumerate(system.moves)
        ]
        self.assumed: dict[Candidate, Formula] = {}
        self.broken: dict[Candidate, Formula] = {}
        for guess in guesses:
            deadline.require_time()
            try:
                now, *later = (
                    system.truth(guess.condition, state)
                    for state in (None, *(move.state for move in system.moves))
                )
            except Unsupported:
                continue
            breaks = [
                z3.And(step, z3.Not(frame.encode(after)))
                for step, after in zip(steps, later)
                if after is not now
            ]
            self.assumed[guess] = self.switch(frame.encode(now))
            self.broken[guess] = self.switch(z3.Or(breaks))
        self.drop_what_a_step_breaks()

    def switch(self, formula: Formula) -> Formula:
        """A flag that, if it is set, makes the formula hold."""
        flag = z3.FreshBool()
        self.solver.add(z3.Implies(flag, formula))
        return flag

    def step(self, index: int, condition: t.Value) -> Formula:
        typed = self.frame.are_typed(self.system.moves[index].parameters)
        return self.switch(z3.And(typed, self.frame.encode(condition)))

    def is_possible(self, flag: Formula) -> bool:
        """What the solver cannot soon rule out counts as possible, so no proof rests on it."""
        soon = Deadline(
            min(self.deadline.at, Deadline.after(_SECONDS_FOR_A_QUESTION).at)
        )
        try:
            return can_hold(self.solver, soon, flag, *self.assumed.values())
        except GaveUp:
            self.deadline.require_time()
            return True

    def drop_what_a_step_breaks(self) -> None:
        self.solver.add(self.frame.background())
        count = None
        while count != len(self.assumed):
            count = len(self.assumed)
            for guess in list(self.assumed):
                if self.is_possible(self.broken[guess]):
                    del self.assumed[guess]

    def needed(self) -> list[Candidate]:
        """The invariants that the last answer rests on."""
        core = {flag.get_id() for flag in self.solver.unsat_core()}
        return [each for each, flag in self.assumed.items() if flag.get_id() in core]

    def proof(self, name: str) -> list[str] | None:
        """The invariants by which no step and no ending can fail a property, if they do."""
        moves = enumerate(self.system.moves)
        ways = [
            self.step(index, reports(move.state.checks, name)) for index, move in moves
        ]
        ways.append(self.frame.encode(reports(self.system.ending, name)))
        self.solver.add(self.frame.background())
        if self.is_possible(self.switch(z3.Or(ways))):
            return None
        used = self.needed()
        for invariant in used:
            if self.is_possible(self.broken[invariant]):  # It was too slow this time.
                return [each.text for each in self.assumed]
            used += [each for each in self.needed() if each not in used]
        return [each.text for each in self.assumed if each in used]
