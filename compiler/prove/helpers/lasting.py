"""A step's own conditions, which may hold for as long as it runs."""

from __future__ import annotations

from collections.abc import Iterator

from plancompile.symbolic import terms as t
from plancompile.symbolic.pddl import Formulas
from plancompile.symbolic.states import State

from ..moves import STARTS_HAVE_BEGUN, without_durations
from ..reach import running
from ..system import System
from .claims import Claim, variables_for


def lasting_conditions(system: System) -> Iterator[Claim]:
    """No step runs at the start, so they ask nothing of a problem.

    An `over all` condition was tested before this instant, and other ends may leave it be.
    """
    formulas = Formulas(State(system.tables))
    for action in system.maker.counted:
        args = variables_for(running(action).indexes)
        binding = dict(zip(action.parameters, args))
        runs = t.compare(">", t.read(running(action), *args), t.ZERO)
        for test in without_durations(action.start.conditions):
            # What an atom's truth leads to is found elsewhere.
            if not t.is_a(holds := formulas.holds(test, binding), "read"):
                yield Claim(args, holds, runs, is_shown=False)
        is_due = t.both(runs, t.negation(t.read(STARTS_HAVE_BEGUN)))
        for test in without_durations(action.invariant):
            yield Claim(args, formulas.holds(test, binding), is_due, is_shown=False)
