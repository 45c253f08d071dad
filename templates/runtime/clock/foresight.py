"""Seeing, before a durative step is handed over, that an `after` rule will refuse it.

The plan is played on to the step's end, and taken back. Sensors cannot be read ahead of
time, so the rules of a later event that needs one are left out. Any var that those
rules could set is then unknown, and so is whatever is worked out from it.
Nothing is foreseen where change is continuous.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence

from ..engine.events import _END, _START, _TIMED, _Doom, _Event
from ..engine.patterns import _Named
from ..engine.run import _Run
from ..engine.savepoints import _taken_back
from ..explaining.explanations import _REFUSALS, _explain
from ..values.results import Failure


class _Foresight:
    def __init__(self, run: _Run) -> None:
        self.run = run
        self.unknown = _Named([], [])

    def doom(self, present: Sequence[_Event], later: Iterable[_Event]) -> _Doom | None:
        """The certain failure of a step that starts among the present events."""
        run = self.run
        awaited = {event.number for event in present if self.has_after_rules(event)}
        if not awaited or run.problem._domain.is_continuous:
            return None
        played, sensors = [], run.sensors
        with _taken_back(run):
            for event in present:
                if self.apply(event):
                    return None  # It is refused now, and so is never handed over.
                played.append(event)
                awaited.discard(event.number if event.phase == _END else 0)
            run.sensors = None
            try:
                return self.play_to_the_ends(awaited, later, played)
            finally:
                run.sensors = sensors

    def has_after_rules(self, event: _Event) -> bool:
        action = self.run.problem._domain.actions.get(event.call.name)
        end = action.end if action and event.phase == _START else None
        return end is not None and end.has_rules

    def play_to_the_ends(
        self, awaited: set[int], later: Iterable[_Event], played: list[_Event]
    ) -> _Doom | None:
        for event in later:
            if not awaited:
                break
            if event.time != played[-1].time:
                # Some conditions lapse.
                self.run.judge_invariants(self.run.progress.running)
            played.append(event)
            is_certain = not self.reads_the_unknown(event)
            failure = self.apply(event) if is_certain else None
            if failure and event.number in awaited:
                return _Doom(failure, played)
            if failure or not is_certain:
                self.apply_without_rules(event)
            if event.phase == _END:
                awaited.discard(event.number)
        return None

    def apply(self, event: _Event) -> Failure | None:
        try:
            self.run.apply(event)
        except _REFUSALS as error:
            failure = _explain(self.run, error, event)
            self.run.undo()
            return failure
        self.run.keep()
        return None

    def reads_the_unknown(self, event: _Event) -> bool:
        if event.phase == _TIMED:
            return False
        reads = self.run.schemas.named_by(
            event, self.run.schemas.phase_of(event).rules_read
        )
        return reads.overlaps(self.unknown, self.run.problem.objects)

    def apply_without_rules(self, event: _Event) -> None:
        world = self.run.world
        self.unknown.extend(
            self.run.schemas.named_by(event, self.run.schemas.phase_of(event).rules_set)
        )
        spec, world.spec = world.spec, None
        try:
            self.apply(event)
        finally:
            world.spec = spec


def _doom_of(
    run: _Run, present: Sequence[_Event], later: Iterable[_Event]
) -> _Doom | None:
    return _Foresight(run).doom(present, later)
