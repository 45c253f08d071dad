"""A plan that may fail a property, and the checker's word on it."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

from plancompile.symbolic.deadlines import require_time, seconds_left, trying_for
from plancompile.symbolic.loading import Loaded

_SECONDS_TO_SHORTEN = 2


@dataclass(frozen=True)
class Counterexample:
    plan: tuple[str, ...] = ()
    sensors: tuple[dict[str, Any], ...] = ()

    def without(self, start: int, end: int) -> Counterexample:
        plan, sensors = self.plan, self.sensors
        return Counterexample(
            plan[:start] + plan[end:], sensors[:start] + sensors[end:]
        )


@dataclass(frozen=True)
class Referee:
    loaded: Loaded

    def failure(self, found: Counterexample) -> Any:
        checker, readings = self.loaded.checker, list(found.sensors) or None
        plan = checker.parse_plan("\n".join(found.plan))
        problem, config = self.loaded.problem, self.loaded.config
        return checker.check(problem, plan, config, readings).failure

    def failure_at_the_start(self) -> Any:
        """One that comes before any step is looked at, even a step that is no action's."""
        names = [each.name for each in self.loaded.task.domain.actions]
        no_action = "-".join(["none", "of", *names])
        failure = self.failure(Counterexample((f"0: ({no_action})",)))
        return failure if failure and failure.kind != "action" else None

    def confirms(self, name: str, found: Counterexample) -> bool:
        try:
            failure = self.failure(found)
        except self.loaded.checker.InputError:  # Such as a stamp with too many digits.
            return False
        return bool(failure and failure.property == name and failure.kind != "sensor")

    def shortened(self, name: str, found: Counterexample) -> Counterexample:
        """Without the steps, or pairs of steps, that the failure does not need."""
        with trying_for(min(_SECONDS_TO_SHORTEN, seconds_left())):
            for place in reversed(range(len(found.plan))):
                for length in (2, 1):
                    require_time()
                    if self.confirms(
                        name, shorter := found.without(place, place + length)
                    ):
                        found = shorter
                        break
        return found
