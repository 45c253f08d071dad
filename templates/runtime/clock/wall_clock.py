"""The clock of `--serve --real-time`: seconds since the run began, across restarts."""

from __future__ import annotations

from time import monotonic as _monotonic
from time import time as _date

from ..text.numbers import Number


class _WallClock:
    """The date is read only at a start, so that setting it does not disturb a run."""

    def __init__(self) -> None:
        self.go_on(None, 0)

    def go_on(self, epoch: object, reached: Number) -> None:
        """`epoch` is the date of time 0, if known. Time never goes back."""
        known = _date() - epoch if isinstance(epoch, float) else 0
        elapsed = max(known, float(reached))
        self.epoch, self.origin = _date() - elapsed, _monotonic() - elapsed

    def __call__(self) -> float:
        return _monotonic() - self.origin
