"""The processes that are enabled, and yet stay off, because they could not last.

Each needs a proof that holds whichever of the other drivers on a threshold run: that its
own motion would end it, and that nothing else would. Only a tie can come out otherwise
than on the real motion. It goes the way of its first derivative that is not zero. That is
a curve like any other, so the stretch ends where the proof would.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence

from ..values.refusals import _STOPS
from .curves import _Curve
from .drivers import _Driver, _Drivers
from .gradients import _CannotTell, _gradient
from .influence import _reached, _Survey
from .integration import _Curves
from .motion import _Motion

_MAX_DERIVATIVES = 3


class _Holding:
    """`curves` is the motion while the `active` drivers run."""

    def __init__(
        self,
        motion: _Motion,
        drivers: Sequence[_Driver],
        active: _Drivers,
        curves: _Curves,
    ) -> None:
        self.motion, self.drivers = motion, drivers
        self.active, self.curves = active, curves
        self.unsure: _Drivers = set()  # They might run or not.
        self.joining: _Drivers = set()  # They are on trial, beside the active ones.

    def held(self, waiting: _Drivers) -> _Drivers:
        """Those that are shown to stay off, with their branches."""
        try:
            self.survey = self.survey_with(self.active | waiting)
            if not waiting & self.survey.tied:
                return set()
            while more := self.in_doubt() - self.survey.rates.keys():
                self.survey = self.survey_with({*self.survey.rates, *more})
        except _STOPS:  # Rates that cannot be worked out might do anything.
            return set()
        self.unsure = waiting | self.in_doubt()
        with self.survey.looking():
            self.rule_out()
            return {
                each
                for process in self.drivers
                if process in waiting and not (process.owner or process in self.unsure)
                if self.outcome(process, set()) is True
                for each in (process, *process.branches)
            }

    def survey_with(self, given: _Drivers) -> _Survey:
        return _Survey(self.motion, self.drivers, given, self.curves)

    def in_doubt(self) -> _Drivers:
        """Those that are tied, and any branch that could start or stop with one."""
        tied, enabled = self.survey.tied, self.survey.enabled
        return tied | {
            branch
            for owner in tied
            for branch in owner.branches
            if branch in enabled or owner not in enabled
        }

    def rule_out(self) -> None:
        """Each that cannot run leaves fewer that could help another to."""
        tied, enabled = self.survey.tied, self.survey.enabled
        idle = [
            each for each in self.drivers if each in tied and each not in self.active
        ]
        count = None
        while count != len(self.unsure):
            count = len(self.unsure)
            for driver in filter(self.unsure.__contains__, idle):
                sure = {b for b in driver.branches if b in enabled and b not in tied}
                if self.outcome(driver, {driver, *sure}) is False:
                    self.unsure -= {driver, *driver.branches}

    def outcome(self, driver: _Driver, joining: _Drivers) -> bool | None:
        """Whether its condition would hold if these ran too, or None if that depends."""
        self.joining = joining
        try:
            with self.motion.breaking_ties(self.direction_of):
                return self.motion.holds(driver)
        except (_CannotTell, *_STOPS):
            return None

    def direction_of(self, tie: _Curve) -> int:
        if self.is_left_alone(tie):
            return 0
        for _ in range(_MAX_DERIVATIVES):
            gradient = _gradient(tie, self.survey.places)
            movers = dict.fromkeys(d for at in gradient for d in self.survey.movers[at])
            sways = {
                self.slope(gradient, [each]).compared_with(0)
                * (-1 if each in self.active else 1)
                for each in movers
                if each in self.unsure and each not in self.joining
            }
            running = [d for d in movers if d in self.active or d in self.joining]
            tie = self.slope(gradient, running)
            sign = tie.compared_with(0)
            if sign and sways <= {0, sign}:
                return sign
            if sways:
                break
        raise _CannotTell

    def is_left_alone(self, tie: _Curve) -> bool:
        """Whether all that it depends on would move just as it really does."""
        survey = self.survey
        return not any(
            survey.rates[each][place].compared_with(0)
            for place in sorted(_reached(survey.read_by([tie]), survey.fed_by))
            for each in survey.movers[place]
            if each in self.unsure or each in self.joining
        )

    def slope(self, gradient: _Curves, drivers: Iterable[_Driver]) -> _Curve:
        terms = (
            gradient[place] * rate
            for driver in drivers
            for place, rate in self.survey.rates[driver].items()
            if place in gradient
        )
        return sum(terms, self.motion.watch.as_curve(0))
