"""The ways to look for a counterexample, and what is known when none is found."""

from __future__ import annotations

from collections.abc import Callable

from plancompile.symbolic.deadlines import seconds_left, trying_for
from plancompile.symbolic.expressions import table_of
from plancompile.symbolic.rules import owners
from plancompile.symbolic.tables import Tables
from plancompile.symbolic.terms import Unsupported

from .answers import OUT_OF_TIME, REFUTED, UNKNOWN, Proof
from .climbing import climb
from .compressing import compressed
from .counterexamples import Counterexample, Referee
from .models import Models
from .planning import planned_steps
from .searching import Search

SHALLOW = 8  # Most counterexamples have no more events than this.
_LONGEST_LEAP = 128
_BY_LENGTHS = "it may hold only by the lengths of actions, which a proof does not use"


class Refuter:
    """It keeps each property's search, so that a later turn goes on from an earlier one."""

    def __init__(self, models: Models, referee: Referee) -> None:
        self.models, self.referee = models, referee
        self.searches: dict[str, Search] = {}
        self.unsupported: dict[str, str] = {}

    def search(self, name: str) -> Search:
        if name not in self.searches:
            try:
                unrolling = self.models.unrolling_to_search
                if name in unrolling.system.partial:
                    raise Unsupported(unrolling.system.partial[name])
            except Unsupported as error:
                self.unsupported[name] = str(error)
                raise
            except RecursionError:
                self.unsupported[name] = "a formula that is too deep for these objects"
                raise
            self.searches[name] = Search(unrolling, name, self.referee)
        return self.searches[name]

    def unknown(self, name: str) -> Proof:
        reason, search = OUT_OF_TIME, self.searches.get(name)
        if name in self.unsupported:
            reason = f"not supported: {self.unsupported[name]}"
        elif search and search.has_doubts:
            reason = self.why_unconfirmed(name)
        elif search and search.needs_lengths:
            reason = _BY_LENGTHS
        searched = search.searched if search else None
        return Proof(UNKNOWN, reason=reason, searched=searched)

    def why_unconfirmed(self, name: str) -> str:
        """A message is not encoded, but the checker needs the readings that it shows."""
        spec = self.models.task.spec
        read = {x for o in owners(spec) if o.property == name for x in o.inputs()}
        try:
            for sensor in spec.sensors if spec else ():
                if f"sensor {sensor.name}" in read:
                    table_of(sensor)
        except Unsupported as error:
            return f"not supported: {error}"
        return "the checker confirmed none of the plans that were found"

    def refutation(self, name: str, found: Counterexample) -> Proof:
        shorter = self.referee.shortened(name, found)
        return Proof(REFUTED, plan=shorter.plan, sensors=shorter.sensors)

    def by_length(
        self, name: str, events: int, on_progress: Callable[[str], object]
    ) -> Proof | None:
        search = self.search(name)
        while search.tried <= events:
            if found := search.deepen():
                return self.refutation(name, found)
            on_progress(name)
        return None

    def by_climbing(self, name: str) -> Proof | None:
        found = climb(self.search(name))
        return self.refutation(name, found) if found else None

    def by_leaps(self, name: str) -> Proof | None:
        search = self.search(name)
        events = max(search.tried, SHALLOW // 2)
        while (events := events * 3 // 2) <= _LONGEST_LEAP:
            with trying_for(seconds_left() / 2):
                if found := search.leap(events):
                    return self.refutation(name, found)
        return None

    def by_planning(self, name: str, guards: list[str]) -> Proof | None:
        task = self.models.task
        is_timed = task.domain.is_timed
        if not (plain := compressed(task) if is_timed else task):
            return None
        for plan in planned_steps(Tables(plain, self.models.config), name, guards):
            if not is_timed and self.referee.confirms(name, Counterexample(plan)):
                return self.refutation(name, Counterexample(plan))
            is_incomplete = is_timed or (task.spec and task.spec.sensors)
            if is_incomplete and (found := self.search(name).completed(plan)):
                return self.refutation(name, found)
        return None
