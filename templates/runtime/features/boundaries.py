"""Which drivers run. That is plain, unless the state is on a condition's boundary.

A set of drivers is right if its own motion enables just those, apart from any that stay
off. The search for one starts with those that are enabled at the instant, lets others
start as the motion enables them, and stops any that the motion ends at once.

One that was tried and stopped may have swayed the others on the way. So the answer
counts only if none of them could have lasted, and the search finds the same without them.
"""

from __future__ import annotations

from collections.abc import Iterable

from ..values.refusals import _Refusal
from .curves import _undecided
from .drivers import _Driver, _Drivers
from .integration import _Curves
from .motion import _Motion
from .ruling_out import _LastingProof, _Proof


class _Choice:
    def __init__(self, motion: _Motion) -> None:
        self.motion = motion
        self.drivers = list(motion.laws.drivers(motion.steps))
        self.rank = {driver: at for at, driver in enumerate(self.drivers)}
        self.tried = _Drivers()
        self.held = _Drivers()  # They are enabled, and stay off.

    def curves(self) -> _Curves:
        """The curve of each fluent that moves. The watch has what they depend on."""
        at_first = self.motion.enabled(self.drivers, {})
        active, curves = self.search(at_first, set())
        stopped = self.tried - active
        if stopped and not active <= at_first:
            again, curves = self.search(at_first - stopped, stopped)
            self.require_none(again ^ active)
        if unproved := self.tried - active - self.held:
            proof = _Proof(self.motion, self.drivers, active, curves)
            self.require_none(unproved - proof.rightly_stopped(unproved))
        if self.motion.objections:
            raise self.motion.objections[0]
        return curves

    def search(self, presumed: _Drivers, barred: _Drivers) -> tuple[_Drivers, _Curves]:
        """The `barred` drivers do not start."""
        active, replaced = presumed, _Drivers()
        while True:
            curves, enabled = self.trial(active)
            if ended := active - enabled:
                barred = barred | (ended - presumed)
                active = presumed = presumed - ended
                continue
            self.held = self.shown_to_stay_off(enabled - active, active, curves)
            self.held -= replaced
            waiting = enabled - active - self.held
            if not waiting:
                return active, curves
            if waiting <= barred:
                # They can neither run nor stay off, so those that they enable take over.
                successors = self.trial(active | waiting)[1] - enabled - barred
                if waiting & replaced or not successors:
                    driver = self.in_order(waiting & replaced or waiting)[0]
                    cause = "would stop at once, and cannot be shown to stay off"
                    raise _Refusal("dynamics", f"Zeno point: {driver} {cause}")
                replaced |= waiting
                active, presumed = active | successors, presumed | successors
            active = active | (waiting - barred)

    def trial(self, active: _Drivers) -> tuple[_Curves, _Drivers]:
        """Their motion, and the drivers that it enables."""
        self.tried |= active
        curves = self.motion.follow(self.in_order(active))
        return curves, self.motion.enabled(self.drivers, curves)

    def shown_to_stay_off(
        self, waiting: _Drivers, active: _Drivers, curves: _Curves
    ) -> _Drivers:
        for kind in (_LastingProof, _Proof):
            if waiting:
                proof = kind(self.motion, self.drivers, active, curves)
                waiting = waiting & proof.held(waiting)
        return waiting

    def require_none(self, in_doubt: _Drivers) -> None:
        if in_doubt:
            driver = self.in_order(in_doubt)[0]
            raise _undecided(f"whether {driver} runs at its boundary")

    def in_order(self, chosen: Iterable[_Driver]) -> list[_Driver]:
        return sorted(chosen, key=self.rank.__getitem__)
