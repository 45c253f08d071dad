"""Which drivers run. That is plain, unless the state is on a condition's boundary.

A set of drivers is right if its own motion enables just those, apart from any that stay
off. The search for one starts with those that are enabled at the instant, and lets others
start as the motion enables them. Whenever the motion ends one at once, the search starts
again without it, so that nothing owes its start to a driver that does not run.

Where one change bears on another, it must also come about if it is the last. Otherwise
more than one set is right, and the motion is refused.
"""

from __future__ import annotations

from collections import defaultdict as _defaultdict
from collections.abc import Iterator
from itertools import zip_longest as _zip_longest
from typing import NamedTuple

from ..values.refusals import _Refusal
from .curves import _undecided
from .drivers import _Driver, _Drivers
from .holding import _Holding
from .influence import _reached, _Survey
from .integration import _Curves
from .motion import _Motion


class _Solution(NamedTuple):
    curves: _Curves
    active: _Drivers
    held: _Drivers
    replaced: _Drivers  # Others took over from these.


def _zeno_point(driver: _Driver) -> _Refusal:
    cause = f"{driver} would stop at once, and cannot be shown to stay off"
    return _Refusal("dynamics", f"Zeno point: {cause}")


class _Choice:
    def __init__(self, motion: _Motion) -> None:
        self.motion = motion
        self.drivers = list(motion.laws.drivers(motion.steps))
        self.rank = {driver: at for at, driver in enumerate(self.drivers)}

    def curves(self) -> _Curves:
        """The curve of each fluent that moves. The watch has what they depend on."""
        at_first = self.motion.enabled(self.drivers, {})
        found = self.search(at_first)
        for start in list(self.other_starts(at_first, found)):
            again = self.search(start)
            if differing := self.in_order(again.active ^ found.active):
                raise _undecided(f"whether {differing[0]} runs at its boundary")
            found = again
        if self.motion.objections:
            raise self.motion.objections[0]
        return found.curves

    def search(self, presumed: _Drivers) -> _Solution:
        active, barred, replaced = presumed, _Drivers(), _Drivers()
        while True:
            curves, enabled = self.trial(active)
            if enabled == active:
                return _Solution(curves, active, set(), replaced)
            if ended := active - enabled:
                barred |= ended - presumed  # They were started, and did not last.
                active = presumed = presumed - ended
                continue
            holding = _Holding(self.motion, self.drivers, active, curves)
            held = holding.held(enabled - active) - replaced
            waiting = enabled - active - held
            if not waiting:
                return _Solution(curves, active, held & enabled, replaced)
            if waiting <= barred:
                # They can neither run nor stay off, so those that they enable take over.
                successors = self.trial(active | waiting)[1] - enabled - barred
                if waiting & replaced or not successors:
                    raise _zeno_point(self.in_order(waiting & replaced or waiting)[0])
                replaced |= waiting
                active, presumed = active | successors, presumed | successors
            active = active | (waiting - barred)

    def trial(self, active: _Drivers) -> tuple[_Curves, _Drivers]:
        """Their motion, and the drivers that it enables."""
        curves = self.motion.follow(self.in_order(active))
        return curves, self.motion.enabled(self.drivers, curves)

    def other_starts(self, at_first: _Drivers, found: _Solution) -> Iterator[_Drivers]:
        """From each of these, the search must find the same."""
        stopped = at_first - found.active - found.held
        if stopped and found.held & at_first:
            yield at_first - found.held
        # Groups that do not bear on each other can each have a change undone at once.
        for changes in _zip_longest(*self.groups(at_first, stopped, found)):
            start = set(found.active)
            for driver in filter(None, changes):
                family = {driver, *driver.branches}
                if driver in found.active:
                    start -= family
                elif driver.owner is None or driver.owner in found.active:
                    start |= family & at_first
            yield start

    def groups(
        self, at_first: _Drivers, stopped: _Drivers, found: _Solution
    ) -> Iterator[list[_Driver]]:
        """The drivers that stop or start, where another such could sway them."""
        changed = stopped | found.replaced | (found.active - at_first)
        swayed = _Drivers()
        links: dict[_Driver, _Drivers] = _defaultdict(set)
        for curves in ({}, found.curves) if len(changed) > 1 else ():
            survey = _Survey(self.motion, self.drivers, at_first | changed, curves)
            for driver in changed:
                for other in survey.swayed_by(driver) & changed:
                    swayed.add(other)
                    links[driver].add(other)
                    links[other].add(driver)
        for driver in self.in_order(swayed):
            if driver in swayed:
                group = _reached([driver], links) & swayed
                swayed -= group
                yield self.in_order(group)

    def in_order(self, chosen: _Drivers) -> list[_Driver]:
        return sorted(chosen, key=self.rank.__getitem__)
