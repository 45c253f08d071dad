"""Which drivers run. That is plain, unless the state is on a condition's boundary.

A set of drivers is right if its own motion enables just those, apart from any that stay
off. The search for one starts with those that are enabled at the instant, and lets others
start as the motion enables them. Whenever the motion ends one at once, the search starts
again without it, so that nothing owes its start to a driver that does not run.

Where one change bears on another, it must also come about if it is the last. Otherwise
more than one set is right, and the motion is refused.
"""

from __future__ import annotations

from typing import NamedTuple

from .curves import _undecided
from .drivers import _Driver, _Drivers
from .holding import _Holding, _zeno_point
from .influence import _Survey
from .integration import _Curves
from .motion import _Motion


class _Found(NamedTuple):
    curves: _Curves
    active: _Drivers
    enabled: _Drivers  # Those that are active, and those that stay off.


class _Choice:
    def __init__(self, motion: _Motion) -> None:
        self.motion = motion
        self.drivers = list(motion.laws.drivers(motion.steps))

    def curves(self) -> _Curves:
        """The curve of each fluent that moves. The watch has what they depend on."""
        at_first = self.motion.enabled(self.drivers, {})
        holding = self.holding(at_first, {})
        found = self.search(holding.wanted())
        for driver in self.in_doubt(at_first, found):
            given = self.with_one_change_undone(driver, found, holding)
            if given is not None:
                again = self.search(self.holding(given, {}).wanted())
                if again.active != found.active:
                    raise _undecided(f"whether {driver} runs at its boundary")
                found = again
        if self.motion.objections:
            raise self.motion.objections[0]
        return found.curves

    def search(self, presumed: _Drivers) -> _Found:
        active, barred = presumed, _Drivers()
        while True:
            curves = self.motion.follow(self.in_order(active))
            enabled = self.motion.enabled(self.drivers, curves)
            if enabled == active:
                return _Found(curves, active, enabled)
            if ended := active - enabled:
                barred |= ended - presumed  # It was started, and did not last.
                active = presumed = presumed - ended
                continue
            holding = self.holding(enabled, curves)
            wanted = holding.wanted()
            if starting := wanted - active - barred:
                active = active | starting
                continue
            holding.require_to_start_none()
            if wanted != active:
                raise _zeno_point(wanted ^ active)
            return _Found(curves, active, enabled)

    def in_doubt(self, at_first: _Drivers, found: _Found) -> list[_Driver]:
        """Those that stop or start, where that might depend on which change comes first."""
        changed = (at_first - found.enabled) | (found.active - at_first)
        if len(changed) < 2:
            return []
        swayed = _Drivers()
        for curves in ({}, found.curves):
            survey = _Survey(self.motion, self.drivers, at_first | changed, curves)
            swayed |= survey.swayed_by_another(changed)
        return self.in_order(swayed)

    def with_one_change_undone(
        self, driver: _Driver, found: _Found, first: _Holding
    ) -> _Drivers | None:
        """A successor is undone with the one that it follows, and a branch with its owner."""
        family = {driver, *driver.branches}
        if driver not in found.active:
            others = found.active - first.successors.get(driver, set())
            has_no_owner = driver.owner and driver.owner not in others
            return None if has_no_owner else others | (family & first.given)
        if any(driver in each for each in first.successors.values()):
            return None
        return found.active - family

    def holding(self, given: _Drivers, curves: _Curves) -> _Holding:
        return _Holding(_Survey(self.motion, self.drivers, given, curves), given)

    def in_order(self, chosen: _Drivers) -> list[_Driver]:
        return [each for each in self.drivers if each in chosen]
