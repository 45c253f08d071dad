"""Which conditions are on a threshold, and which drivers could move them off it."""

from __future__ import annotations

from collections import defaultdict as _defaultdict
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager as _contextmanager

from ..values.tables import _Place
from .curves import _Curve
from .drivers import _Driver, _Drivers
from .integration import _ancestry, _Curves
from .motion import _Motion
from .nudges import _Nudge


class _Survey:
    """Of one state, in which each fluent that a `given` driver moves is a curve."""

    def __init__(
        self,
        motion: _Motion,
        drivers: Sequence[_Driver],
        given: _Drivers,
        curves: _Curves,
    ) -> None:
        self.motion, self.state = motion, curves
        ordered = [each for each in drivers if each in given]
        with self.looking():
            driven = motion.rates_of(ordered)
        self.state = {place: motion.at_rest(place) for place in driven} | curves
        self.places = {id(curve): place for place, curve in self.state.items()}
        self.enabled: _Drivers = set()
        self.ties: dict[_Driver, set[_Place]] = {}
        # By fluent: the drivers that it ties, and those whose threshold it is leaving.
        self.tied_by: dict[_Place, list[_Driver]] = _defaultdict(list)
        self.left_by: dict[_Place, list[_Driver]] = _defaultdict(list)
        self.rates: dict[_Driver, _Curves] = {}
        self.feeds: dict[_Place, set[_Place]] = _defaultdict(set)
        with self.looking():
            for driver in drivers:
                if driver.owner is None or driver.owner in given:
                    self.note_condition(driver)
            if self.tied_by or self.left_by:
                for driver in ordered:
                    self.note_rates(driver)

    @_contextmanager
    def looking(self) -> Iterator[None]:
        with self.motion.seeing(self.state), self.motion.deferring():
            yield

    def nudge(self, *rates: _Curves) -> _Nudge:
        return _Nudge(self.motion, self.places, rates)

    def read_by(self, curves: Iterable[_Curve]) -> set[_Place]:
        ids = map(id, _ancestry(curves, past_whole=True))
        return {self.places[each] for each in ids if each in self.places}

    def note_condition(self, driver: _Driver) -> None:
        nudge, seen = self.nudge(), self.motion.watch.differences
        first = len(seen)
        if nudge.leaves_true(driver):
            self.enabled.add(driver)
        if nudge.tied:
            self.ties[driver] = nudge.tied
        for place in nudge.tied:
            self.tied_by[place].append(driver)
        if leaving := [each for each in seen[first:] if each.leading_power()]:
            self.motion.world.derived.clear()  # Or the next reader would not compare.
            for place in self.read_by(leaving):
                self.left_by[place].append(driver)

    def note_rates(self, driver: _Driver) -> None:
        self.rates[driver] = self.motion.rates_of([driver])
        for place, rate in self.rates[driver].items():
            for source in self.read_by([rate]):
                self.feeds[source].add(place)

    def downstream(self, places: Iterable[_Place]) -> set[_Place]:
        """These, the fluents whose rates read them, and so on."""
        line = list(places)
        found = set(line)
        for place in line:
            line += self.feeds[place] - found
            found |= self.feeds[place]
        return found

    def swayed_by_another(self, drivers: _Drivers) -> _Drivers:
        """Those with a threshold that another of them could move a fluent across."""
        return {
            other
            for driver in drivers
            for place in self.downstream(self.rates.get(driver, ()))
            for other in self.tied_by[place] + self.left_by[place]
            if other in drivers and other is not driver
        }
