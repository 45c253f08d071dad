"""The proof that a driver could not last, whichever of the others on a threshold ran.

Only a comparison whose sides are equal can come out otherwise than on the real motion.
It goes the way of its first derivative that is not zero.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence

from ..values.refusals import _STOPS
from ..values.tables import _Place
from .curves import _Curve
from .drivers import _Driver, _Drivers
from .gradients import _CannotTell, _gradient
from .influence import _Survey
from .integration import _Curves
from .motion import _Motion

_MAX_DERIVATIVES = 3


class _Proof:
    """For the present instant. `curves` is the motion while the `active` drivers run."""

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

    def counts(self, tie: _Curve) -> bool:
        return True

    def sign_of(self, slope: _Curve) -> int:
        return slope.like(slope.frozen()).compared_with(0)

    def rule_out(self, wanted: _Drivers) -> bool:
        """Leave in `unsure` only those that might run or not. Say whether that worked."""
        given = self.active | wanted
        try:
            self.survey = _Survey(
                self.motion, self.drivers, given, self.curves, self.counts
            )
        except _STOPS:  # Rates that cannot be worked out might do anything.
            return False
        self.unsure = self.in_doubt()
        if wanted & self.survey.on_a_threshold:
            with self.survey.looking():
                self.narrow_down()
        return True

    def rightly_stopped(self, stopped: _Drivers) -> _Drivers:
        """Those that could not last, or whose rates bear on no threshold."""
        if not self.rule_out(stopped):
            return set()
        doubtful = stopped & self.unsure
        thresholds = self.thresholds() if doubtful else set()
        return stopped - {each for each in doubtful if self.moved_by(each) & thresholds}

    def moved_by(self, driver: _Driver) -> set[_Place]:
        rates = (self.survey.rates.get(each, ()) for each in (driver, *driver.branches))
        return set(self.survey.downstream((at for each in rates for at in each), set()))

    def thresholds(self) -> set[_Place]:
        """The fluents that a condition has on a threshold, even behind another tie."""
        found: set[_Place] = set()

        def note(tie: _Curve) -> int | None:
            found.update(self.survey.read_by([tie]))
            raise _CannotTell

        with self.survey.looking():
            is_whole = all(self.survey.outcomes(each, note) for each in self.in_doubt())
        return found if is_whole else set(self.survey.state)

    def held(self, waiting: _Drivers) -> _Drivers:
        """The processes that could not last, and that no other would end either."""
        if not self.rule_out(waiting):
            return set()
        with self.survey.looking():
            return {
                each
                for process in self.drivers
                if process in waiting and process not in self.unsure
                if not process.owner and self.must_hold(process)
                for each in (process, *process.branches)
            }

    def in_doubt(self) -> _Drivers:
        """Those that wait or are on a threshold, and any branch that could go with one."""
        survey = self.survey
        poised = map(survey.with_branches, survey.on_a_threshold)
        return (survey.enabled - self.active).union(*poised)

    def narrow_down(self) -> None:
        """Each that must run, or cannot, leaves fewer that could sway another."""
        count = None
        while count != len(self.unsure):
            count = len(self.unsure)
            for driver in filter(self.unsure.__contains__, self.drivers):
                if driver in self.active:
                    if driver.owner not in self.unsure and self.must_hold(driver):
                        self.unsure.remove(driver)
                elif driver in self.survey.on_a_threshold and self.cannot_last(driver):
                    self.unsure -= {driver, *driver.branches}

    def must_hold(self, driver: _Driver) -> bool:
        self.joining = set()
        return self.survey.outcomes(driver, self.direction_of) == {True}

    def cannot_last(self, driver: _Driver) -> bool:
        branches = filter(self.survey.enabled.__contains__, driver.branches)
        self.joining = {driver, *filter(self.must_hold, branches)}
        return self.survey.outcomes(driver, self.direction_of) == {False}

    def direction_of(self, tie: _Curve) -> int | None:
        if self.is_left_alone(tie):
            return None
        for _ in range(_MAX_DERIVATIVES):
            gradient = _gradient(tie, self.survey.places)
            movers = dict.fromkeys(d for at in gradient for d in self.survey.movers[at])
            running = [d for d in movers if d in self.active or d in self.joining]
            tie = self.slope(gradient, running)
            # What each of the others would add, if it started or stopped.
            sways = [
                self.slope(gradient, [each]) * (-1 if each in self.active else 1)
                for each in movers
                if each in self.unsure and each not in self.joining
            ]
            if sign := self.sign_of(tie):
                against = (each for each in sways if self.sign_of(each) == -sign)
                if self.sign_of(sum(against, tie)) == sign:
                    return sign
            if sways:
                break
        raise _CannotTell

    def is_left_alone(self, tie: _Curve) -> bool:
        """Whether all that it depends on would move just as it really does."""
        survey = self.survey
        found = survey.read_by([tie])
        line = sorted(found)
        for place in line:
            for driver in survey.movers[place]:
                rate = survey.rates[driver][place]
                may_differ = driver in self.unsure or driver in self.joining
                # The comparison has the stretch check that it stays zero.
                if may_differ and not (rate.leading_power() is None and rate == 0):
                    return False
                if may_differ or driver in self.active:
                    line += sorted(sources := survey.read_by([rate]) - found)
                    found |= sources
        return True

    def slope(self, gradient: _Curves, drivers: Iterable[_Driver]) -> _Curve:
        terms = (
            gradient[place] * rate
            for driver in drivers
            for place, rate in self.survey.rates[driver].items()
            if place in gradient
        )
        return sum(terms, self.motion.watch.as_curve(0))


class _LastingProof(_Proof):
    """For each later moment. Its slopes are watched, so the stretch ends where it fails."""

    def counts(self, tie: _Curve) -> bool:
        return tie.leading_power() is None

    def sign_of(self, slope: _Curve) -> int:
        return slope.compared_with(0)

    def direction_of(self, tie: _Curve) -> int | None:
        return None if tie.leading_power() else super().direction_of(tie)
