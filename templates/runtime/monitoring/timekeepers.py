"""What a monitor's calls about time come to, in a domain that has none."""

from __future__ import annotations

from collections.abc import Callable

from ..engine.events import _Event
from ..text.errors import InputError
from ..text.numbers import Number
from ..text.ticks import _Ticks
from ..values.results import Failure
from ..values.steps import Step
from .live import _LiveRun
from .open_steps import _not_running
from .permits import _Request

_Clock = Callable[[], Number | float]


class _Timekeeper:
    """See `_DurativeTimekeeper` for a domain with time."""

    request_class = _Request

    def __init__(self, clock: _Clock | None) -> None:
        self.clock: _Clock | None = None  # Steps are only counted, so none is kept.
        self.highest: _Ticks = 0  # Of its readings.

    @staticmethod
    def wall_clock() -> _Clock | None:
        return None

    def read(self, live: _LiveRun) -> _Ticks | None:
        """The clock's time, if there is a clock."""
        return None

    def present(self, live: _LiveRun) -> _Ticks:
        return max(self.read(live) or 0, live.present)

    def reported(self, live: _LiveRun, given: object) -> _Ticks:
        """The time from which a host's report counts."""
        raise InputError("time: this domain has no durative actions, and no clock")

    def clear_of_recent(self, live: _LiveRun) -> _Ticks:
        """The first time from now on that is not too close to an earlier event."""
        return live.present

    def next_end(
        self, live: _LiveRun, number: int, time: object
    ) -> tuple[Step, _Event]:
        raise _not_running(number)

    def report_end(self, live: _LiveRun, number: int, time: object) -> Failure | None:
        raise _not_running(number)

    def report_cancel(
        self, live: _LiveRun, number: int, *, undo: bool
    ) -> Failure | None:
        raise _not_running(number)

    def epoch(self) -> float | None:
        """The date of time 0, if the clock is a wall clock."""
        return None

    def go_on(self, epoch: object, reached: Number) -> None:
        """Set a wall clock by a saved state."""
