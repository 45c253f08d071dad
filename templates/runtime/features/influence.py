"""Which conditions are on a threshold, and which drivers could move them off it."""

from __future__ import annotations

from collections import defaultdict as _defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager as _contextmanager
from functools import partial

from ..values.refusals import _STOPS
from ..values.tables import _Place
from .curves import _Curve
from .drivers import _Driver, _Drivers
from .gradients import _CannotTell
from .integration import _ancestry, _Curves
from .motion import _Motion

_MAX_GUESSES = 40  # All the ways for three ties to go, when none can be told.
_Direction = Callable[[_Curve], int | None]  # Of a tie, or None for its real one.


def _or_guess(direction_of: _Direction, guesses: list[int], tie: _Curve) -> int | None:
    try:
        return direction_of(tie)
    except _CannotTell:
        if not guesses:
            raise
        return guesses.pop(0)


def _unknown_direction(tie: _Curve) -> int | None:
    raise _CannotTell


class _Survey:
    """Of one motion, and of all that the `given` drivers could set going beside it.

    A comparison whose sides are equal is on a threshold if `counts` accepts their
    difference, and one of those drivers could move it.
    """

    def __init__(
        self,
        motion: _Motion,
        drivers: Sequence[_Driver],
        given: _Drivers,
        curves: _Curves,
        counts: Callable[[_Curve], bool],
    ) -> None:
        self.motion = motion
        self.enabled: _Drivers = set()
        self.on_a_threshold: _Drivers = set()
        self.rates: dict[_Driver, _Curves] = {}
        self.moving: set[_Place] = set()
        # By fluent: who has a rate on it, who has a tie on it, and whose rates read it.
        self.movers: dict[_Place, list[_Driver]] = _defaultdict(list)
        self.watchers: dict[_Place, list[_Driver]] = _defaultdict(list)
        self.feeds: dict[_Place, set[_Place]] = _defaultdict(set)
        self.look_at(motion.at_rest() | curves)
        with self.looking():
            for driver in drivers:
                if driver.owner is None or driver.owner in self.enabled:
                    self.note_condition(driver, counts)
            self.spread([d for d in drivers if d in given or d in self.enabled])
        self.look_at({at: self.state[at] for at in self.state if at in self.moving})

    def look_at(self, state: _Curves) -> None:
        self.state = state
        self.places = {id(curve): place for place, curve in state.items()}

    @_contextmanager
    def looking(self) -> Iterator[None]:
        with self.motion.seeing(self.state), self.motion.deferring():
            yield

    def read_by(self, curves: Iterable[_Curve]) -> set[_Place]:
        ids = map(id, _ancestry(curves, past_whole=True))
        return {self.places[each] for each in ids if each in self.places}

    def outcomes(self, driver: _Driver, direction_of: _Direction) -> set[bool]:
        """What its condition could be, or nothing if not every way could be tried."""
        found = set()
        guesses: list[list[int]] = [[]]  # For the ties that cannot be told, in turn.
        for signs in guesses:
            try:
                guessing = partial(_or_guess, direction_of, signs.copy())
                with self.motion.breaking_ties(guessing):
                    found.add(self.motion.holds(driver))
            except _CannotTell:
                guesses += [[*signs, each] for each in (-1, 0, 1)]
            except _STOPS:
                return set()
            if len(guesses) > _MAX_GUESSES:
                return set()
        return found

    def could_hold(self, driver: _Driver) -> bool:
        if driver in self.enabled or driver in self.on_a_threshold:
            return True
        return self.outcomes(driver, _unknown_direction) != {False}

    def with_branches(self, driver: _Driver) -> list[_Driver]:
        """The driver, and those of its branches that could run if it did."""
        is_off = driver not in self.enabled
        return [driver, *(b for b in driver.branches if is_off or b in self.enabled)]

    def downstream(self, start: Iterable[_Place], found: set[_Place]) -> list[_Place]:
        """Add to `found` these fluents and all that they feed, and give the new ones."""
        line, added = list(start), []
        for place in line:
            if place not in found:
                found.add(place)
                added.append(place)
                line += sorted(self.feeds[place])
        return added

    def note_condition(self, driver: _Driver, counts: Callable[[_Curve], bool]) -> None:
        ties: list[_Curve] = []
        with self.motion.breaking_ties(ties.append):
            if self.motion.holds(driver):
                self.enabled.add(driver)
        for place in self.read_by(filter(counts, ties)):
            self.watchers[place].append(driver)

    def spread(self, line: list[_Driver]) -> None:
        """A driver moves fluents, which puts others on a threshold, and so on."""
        for driver in line:
            if driver not in self.rates:
                for place in self.downstream(self.note_rates(driver), self.moving):
                    for watcher in filter(self.could_hold, self.watchers[place]):
                        self.on_a_threshold.add(watcher)
                        line += self.with_branches(watcher)

    def note_rates(self, driver: _Driver) -> list[_Place]:
        """Give the fluents for which its rate is not zero, or may not stay so."""
        self.rates[driver], moved = self.motion.rates_of([driver]), []
        for place, rate in self.rates[driver].items():
            self.movers[place].append(driver)
            sources = self.read_by([rate])
            for source in sources:
                self.feeds[source].add(place)
            if not rate.is_zero() or sources & self.moving:
                moved.append(place)
        return moved
