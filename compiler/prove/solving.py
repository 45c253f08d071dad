"""Asking z3 within a time limit."""

from __future__ import annotations

import time
from dataclasses import dataclass

import z3

from .encoding import Formula


class GaveUp(Exception):
    """The time ran out, or the solver could not decide."""


@dataclass(frozen=True)
class Deadline:
    at: float

    @classmethod
    def after(cls, seconds: float) -> Deadline:
        return cls(time.monotonic() + seconds)

    def share(self, part: float) -> Deadline:
        return Deadline.after((self.at - time.monotonic()) * part)

    def require_time(self) -> None:
        if time.monotonic() >= self.at:
            raise GaveUp

    def milliseconds(self) -> int:
        self.require_time()
        return max(1, int((self.at - time.monotonic()) * 1000))


def can_hold(solver: z3.Solver, deadline: Deadline, *assumptions: Formula) -> bool:
    solver.set("timeout", deadline.milliseconds())
    answer = solver.check(*assumptions)
    if answer == z3.unknown:
        raise GaveUp
    return bool(answer == z3.sat)
