"""The drivers that stay off, because they would at once end their own condition.

This is a function of the state alone. On curves, all that it rests on is watched, so it
has the same answer at every moment of the stretch.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator

from ..values.refusals import _Refusal
from .curves import _undecided
from .drivers import _Driver, _Drivers
from .influence import _Survey
from .integration import _Curves


def _zeno_point(drivers: Iterable[_Driver]) -> _Refusal:
    name = min(map(str, drivers))
    return _Refusal("dynamics", f"Zeno point: {name} goes on and off without end")


class _Holding:
    """Of the given drivers, some are `blocked`. Each may have `successors`."""

    def __init__(self, survey: _Survey, given: _Drivers) -> None:
        self.survey, self.given = survey, given
        self.blocked: _Drivers = set()
        self.successors: dict[_Driver, _Drivers] = {}
        if tied := [d for d in survey.ties if d in given and d in survey.enabled]:
            with survey.looking():
                others = self.settle(tied)
                for each in tied:
                    if each in self.blocked and each.owner not in self.blocked:
                        self.successors[each] = self.successors_of(each, others)

    def wanted(self) -> _Drivers:
        running = {each for each in self.given if not self.is_off(each)}
        return running.union(*self.successors.values())

    def is_off(self, driver: _Driver) -> bool:
        return driver in self.blocked or driver.owner in self.blocked

    def lasts(self, driver: _Driver, *rates: _Curves) -> bool:
        return self.survey.nudge(*rates).leaves_true(driver)

    def own_rates(self, driver: _Driver) -> list[_Curves]:
        branches = (each for each in driver.branches if each not in self.blocked)
        return [self.survey.rates[d] for d in (driver, *branches) if d in self.given]

    def settle(self, tied: list[_Driver]) -> _Curves:
        """Block until nothing changes, and give the rates of those that are left."""
        tried = [self.blocked]
        while True:
            running = [each for each in self.survey.rates if not self.is_off(each)]
            total = self.survey.motion.rates_of(running)
            blocked = {each for each in tied if self.ends_itself(each, total)}
            if blocked == self.blocked:
                return total
            if blocked in tried:
                raise _zeno_point(blocked ^ self.blocked)
            tried.append(blocked)
            self.blocked = blocked

    def ends_itself(self, driver: _Driver, total: _Curves) -> bool:
        """Both by its own rates, and beside those of the others."""
        own = self.own_rates(driver)
        joint = [total, *own] if self.is_off(driver) else [total]
        return not (self.lasts(driver, *own) or self.lasts(driver, *joint))

    def successors_of(self, driver: _Driver, others: _Curves) -> _Drivers:
        """Those that are enabled just across its boundary, if only it would cross that."""
        if not self.lasts(driver, others):
            return set()
        crossing = self.survey.nudge(*self.own_rates(driver))
        crossing.leaves_true(driver)
        boundary = self.survey.ties[driver] | crossing.tied
        across = [
            {place: rate for place, rate in rates.items() if place in boundary}
            for rates in crossing.rates
        ]
        return {
            each
            for successor in self.started_by(across)
            for each in (successor, *successor.branches)
            if self.lasts(each, *across)
        }

    def started_by(self, rates: list[_Curves]) -> Iterator[_Driver]:
        for place in {place for each in rates for place in each}:
            for other in self.survey.tied_by[place]:
                is_idle = not (other in self.survey.enabled or self.is_off(other))
                if is_idle and self.lasts(other, *rates):
                    yield other

    def require_to_start_none(self) -> None:
        """What a blocked driver would start might have kept it running."""
        survey = self.survey
        with survey.looking():
            for driver in self.successors:
                own = self.own_rates(driver)
                direct = {place for rates in own for place in rates}
                started = list(self.started_by(own)) or [
                    other
                    for place in survey.downstream(direct) - direct
                    for other in survey.tied_by[place]
                    if other not in survey.enabled
                ]
                if started:
                    why = f"it would stop at once, but could start {min(map(str, started))}"
                    raise _undecided(f"whether {driver} runs: {why}")
