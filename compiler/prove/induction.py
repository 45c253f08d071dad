"""Proofs by induction over one event, from claims that hold at the start.

The property is proved from all the claims. So then is each claim that the proof used. One
that a step can break is dropped, and the proof begins again. This is the Houdini algorithm,
led by what is needed.
"""

from __future__ import annotations

from collections.abc import Collection, Iterator, Sequence

import z3

from plancompile.symbolic import terms as t
from plancompile.symbolic.deadlines import require_time, seconds_left, trying_for
from plancompile.symbolic.terms import Value, Variable

from .encoding import Formula, Frame
from .helpers.claims import Claim
from .solving import can_hold, switch
from .system import System, allows, fails, is_on

_SECONDS_FOR_A_QUESTION = 1  # At the least.
Premise = Claim | str  # A name stands for that property being in force.
Premises = frozenset[Premise]


class Question:
    """Whether one move can break one claim or property, and what is known of that."""

    def __init__(self, case: Formula) -> None:
        self.case = case
        self.ruled_out_by: list[Premises] = []
        self.left_open_by: list[Premises] = []


class Induction:
    def __init__(self, system: System, frame: Frame, claims: Sequence[Claim]) -> None:
        self.system, self.frame = system, frame
        self.solver, self.facts_told = frame.solver(), 0
        self.solver.add(frame.encode(system.standing()))
        self.flags: dict[Premise, Formula] = {
            name: frame.encode(is_on(name)) for name in system.properties
        }
        for claim in claims:
            self.flags[claim] = switch(self.solver, frame.encode(claim.holds))
        self.questions: dict[Premise, list[Question]] = {}

    def ways_to_break(
        self, goal: Premise
    ) -> Iterator[tuple[Sequence[Variable], Value]]:
        if isinstance(goal, str):
            yield (), fails(self.system.ending, goal)
        for move in self.system.moves:
            if isinstance(goal, str):
                yield move.parameters, fails(move.state, goal)
            elif (broken := move.state.regress(goal.is_broken)) is not goal.is_broken:
                yield move.parameters + goal.variables, t.both(
                    allows(move.state), broken
                )

    def questions_for(self, goal: Premise) -> list[Question]:
        if goal not in self.questions:
            self.questions[goal] = [
                Question(
                    z3.And(self.frame.are_typed(variables), self.frame.encode(way))
                )
                for variables, way in self.ways_to_break(goal)
                if way is not False
            ]
        return self.questions[goal]

    def ruled_out_by(self, question: Question, premises: Premises) -> Premises | None:
        """What the solver cannot soon rule out counts as possible."""
        for known in question.ruled_out_by:
            if known <= premises:
                return known
        if any(premises <= known for known in question.left_open_by):
            return None
        self.solver.add(self.frame.facts[self.facts_told :])
        self.facts_told = len(self.frame.facts)
        flags = {each: flag for each, flag in self.flags.items() if each in premises}
        used = None
        self.solver.push()
        self.solver.add(question.case)
        with trying_for(max(_SECONDS_FOR_A_QUESTION, seconds_left() / 8)):
            if not can_hold(self.solver, *flags.values()):
                core = {flag.get_id() for flag in self.solver.unsat_core()}
                used = frozenset(
                    p for p, flag in flags.items() if flag.get_id() in core
                )
        self.solver.pop()
        if used is None:
            require_time()
            question.left_open_by.append(premises)
        else:
            question.ruled_out_by.append(used)
        return used

    def support(self, goal: Premise, premises: Premises) -> Premises | None:
        used: Premises = frozenset()
        for question in self.questions_for(goal):
            if (more := self.ruled_out_by(question, premises)) is None:
                return None
            used |= more
        return used

    def proof(self, name: str, allowed: Collection[Premise]) -> Premises | None:
        """The claims and the other properties that a proof uses, if there is one."""
        premises = frozenset([name, *allowed])
        goals: list[Premise] = [name]
        used: set[Premise] = set()
        while goals:
            goal = goals.pop()
            if (more := self.support(goal, premises)) is not None:
                new = more - used
                goals += [p for p in self.flags if p in new and isinstance(p, Claim)]
                used |= more
            elif goal == name:
                return None
            else:
                premises, goals, used = premises - {goal}, [name], set()
        return frozenset(used - {name})

    def leaner_proofs(self, name: str, used: Premises) -> Iterator[Premises]:
        """Doing without other properties, then without this problem's own numbers."""
        allowed, tried = frozenset(self.flags), set[Premise]()
        while untried := [p for p in self.flags if p in used and p not in tried]:
            spared = min(untried, key=_worth)
            tried.add(spared)
            if isinstance(spared, Claim) and not spared.is_particular:
                allowed = used
            elif isinstance(spared, Claim):
                allowed = frozenset(
                    p for p in allowed if p in used or isinstance(p, Claim)
                )
            if (leaner := self.proof(name, allowed - {spared})) is not None:
                allowed, used = allowed - {spared}, leaner
                yield used


def _worth(premise: Premise) -> int:
    return 0 if isinstance(premise, str) else 1 if premise.is_particular else 2
