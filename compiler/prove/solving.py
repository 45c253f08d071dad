"""Asking z3 within the time limit."""

from __future__ import annotations

import z3

from plancompile.symbolic.deadlines import GaveUp, require_time, seconds_left

from .encoding import Formula

_MOST_MILLISECONDS = 2**31 - 1


def can_hold(solver: z3.Solver, *assumptions: Formula) -> bool:
    require_time()
    solver.set("timeout", int(min(max(1, seconds_left() * 1000), _MOST_MILLISECONDS)))
    answer = solver.check(*assumptions)
    if answer == z3.unknown:
        raise GaveUp
    return bool(answer == z3.sat)


def switch(solver: z3.Solver, *formulas: Formula) -> Formula:
    """A flag that, if it is set, makes the formulas hold."""
    flag = z3.FreshBool()
    solver.add(z3.Implies(flag, z3.And(formulas)))
    return flag
