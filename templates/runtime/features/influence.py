"""Which conditions are on a threshold, and which drivers could move them off it."""

from __future__ import annotations

from collections import defaultdict as _defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager as _contextmanager

from ..values.tables import _Place
from .curves import _Curve
from .drivers import _Driver, _Drivers
from .integration import _ancestry, _Curves
from .motion import _Motion


def _reached(
    start: Iterable[_Place], links: Mapping[_Place, set[_Place]]
) -> set[_Place]:
    line = list(start)
    found = set(line)
    for each in line:
        line += links[each] - found
        found |= links[each]
    return found


class _Survey:
    """Of one motion, in which each fluent that a `given` driver moves is a curve."""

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
        self.poised: _Drivers = set()  # The sides of some comparison are equal now.
        self.tied: _Drivers = set()  # They also stay equal.
        self.rates: dict[_Driver, _Curves] = {}
        self.movers: dict[_Place, list[_Driver]] = _defaultdict(list)
        # By fluent: those whose rates read it, and those that its own rates read.
        self.feeds: dict[_Place, set[_Place]] = _defaultdict(set)
        self.fed_by: dict[_Place, set[_Place]] = _defaultdict(set)
        with self.looking():
            for driver in drivers:
                if driver.owner is None or driver.owner in self.enabled:
                    self.note_condition(driver)
            for driver in ordered:
                self.note_rates(driver)

    @_contextmanager
    def looking(self) -> Iterator[None]:
        with self.motion.seeing(self.state), self.motion.deferring():
            yield

    def read_by(self, curves: Iterable[_Curve]) -> set[_Place]:
        ids = map(id, _ancestry(curves, past_whole=True))
        return {self.places[each] for each in ids if each in self.places}

    def note_condition(self, driver: _Driver) -> None:
        ties: list[_Curve] = []
        with self.motion.breaking_ties(ties.append):
            if self.motion.holds(driver):
                self.enabled.add(driver)
        if self.read_by(ties):
            self.poised.add(driver)
        if self.read_by(each for each in ties if each.leading_power() is None):
            self.tied.add(driver)

    def note_rates(self, driver: _Driver) -> None:
        self.rates[driver] = self.motion.rates_of([driver])
        for place, rate in self.rates[driver].items():
            self.movers[place].append(driver)
            for source in self.read_by([rate]):
                self.feeds[source].add(place)
                self.fed_by[place].add(source)
