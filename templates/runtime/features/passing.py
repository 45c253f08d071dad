"""Time passing between two happenings: stretches of motion, and the events among them.

Each state on the way is handed to the caller to judge and keep. One of them stands for a
whole open stretch: it has curves for numbers, and for the time too, so whatever is
judged in it holds until the stretch ends.
"""

from __future__ import annotations

from collections import Counter as _Counter
from collections.abc import Iterator
from decimal import Context, Decimal
from fractions import Fraction
from functools import partial
from typing import cast

from ..engine.events import _Passage
from ..engine.run import _Run
from ..text.inexact import _settled
from ..text.numbers import Number
from ..text.showing import _show
from ..text.ticks import _from_ticks, _Ticks, _to_ticks
from ..values.keys import _text
from ..values.refusals import _Refusal
from .boundaries import _Choice
from .curves import _Curve
from .drivers import _Instance
from .integration import _Curves, _Integrator
from .motion import _Motion
from .series import _as_decimal, _precisely, _series_at
from .switches import _first_switch, _require_clear_at
from .trust import _BRACKETED, _INTEGRATED, _lose_accuracy, _review_writes

# The time, while that is not known exactly. As a mark, it is saved and taken back.
_NOW = ("now",)

_MAX_FIRINGS = 100  # Of one event at one instant.
_ZENO_GAP = Fraction(1, 10**6)
_MAX_SHORT_STRETCHES = 200  # Switches in a row, each within the Zeno gap of the last.
_MAX_STRETCHES = 20_000
_LARGEST = Decimal("1e300")  # Of a value that is not exact.
_PARTS = 8  # Into which a trace divides a curve, for drawing.
_TWO_DIGITS = Context(2, "ROUND_DOWN")


class _Passing:
    def __init__(self, run: _Run, motion: _Motion, end: _Ticks) -> None:
        self.run, self.world, self.motion = run, run.world, motion
        self.books = run.books
        self.watch, self.end = motion.watch, end
        self.firings: _Counter[_Instance] = _Counter()  # At the present instant.
        self.last_fired: dict[_Instance, _Ticks] = {}
        self.last_switch = run.progress.clock
        self.stretches = self.short_stretches = 0
        self.last_step: Decimal | None = None  # Of integration.

    def states(self) -> Iterator[_Passage]:
        """An event that holds only just after the end waits for that happening's steps."""
        while True:
            while ready := self.motion.enabled_events({}):
                yield from self.fire(ready)
            if self.run.progress.clock >= self.end:
                return
            curves = _Choice(self.motion).curves()
            if ready := self.motion.enabled_events(curves):
                self.horizon(curves)  # It checks what was assumed of just after now.
                yield from self.fire(ready)
            else:
                yield from self.stretch(curves)

    def fire(self, events: list[_Instance]) -> Iterator[_Passage]:
        now = self.run.progress.clock
        for event in events:
            self.firings[event] += 1
            if self.firings[event] > _MAX_FIRINGS:
                cause = f"endless events: {event} fires again and again at one instant"
                raise _Refusal("dynamics", cause)
            if 0 < _from_ticks(now - self.last_fired.get(event, now)) < _ZENO_GAP:
                cause = f"Zeno point: {event} fires twice within {_show(_ZENO_GAP)}"
                raise _Refusal("dynamics", cause)
            self.last_fired[event] = now
            effect = partial(event.law.effect, self.world, *event.args)
            effect()
            self.books.notes.clear()
            _review_writes(self.world, self.run.journal)
            yield _Passage("event", str(event), again=effect)

    def stretch(self, curves: _Curves) -> Iterator[_Passage]:
        run = self.run
        one = _Curve.exactly(self.watch, [1])
        time = one.integral(one.like(run.now()))
        self.wake_readers_of(curves)
        with self.motion.seeing(curves):
            run.progress.instant_is_open, run.stretch_time = False, cast("Number", time)
            try:
                yield _Passage("")
            finally:
                run.progress.instant_is_open, run.stretch_time = True, None
        # So the end is a switch like any other.
        time.compared_with(_from_ticks(self.end))
        length = self.length_of(curves)
        _require_clear_at(self.watch.differences, length)
        self.move(curves, time, length)
        self.wake_readers_of(curves)
        yield _Passage("flow", samples=partial(_samples, curves, length))

    def wake_readers_of(self, curves: _Curves) -> None:
        """Only a rule that is judged on a curve can end the stretch."""
        if self.run.agenda:
            self.run.agenda.wake_readers_of(curves)

    def horizon(self, curves: _Curves) -> Number | None:
        """For how long the series are good, if any was cut off."""
        integrator = _Integrator(self.watch, curves, self.motion.rates)
        if not integrator.cut_off:
            return None
        _lose_accuracy(self.world, _INTEGRATED)
        with _precisely():
            # It goes a little past the end, so that rounding cannot hide that switch.
            longest = _as_decimal(
                _from_ticks(self.end - self.run.progress.clock)
            ) * Decimal("1.2")
            step = integrator.step(min(longest, 4 * (self.last_step or longest)))
        self.last_step = step
        return Fraction(step)

    def length_of(self, curves: _Curves) -> _Curve:
        """The time until a comparison changes, or a series stops being good enough."""
        limit = self.horizon(curves) or 2 * _from_ticks(
            self.end - self.run.progress.clock
        )
        if switch := _first_switch(self.watch.differences, limit):
            length = switch.length(self.run.now())
            self.count_switch(length.present())
            return length
        # Short of the horizon, so as not to stop by chance within the error of a switch.
        step = _TWO_DIGITS.plus(_as_decimal(limit * Fraction(19, 20)))
        return _Curve.exactly(self.watch, [Fraction(step)])

    def move(self, curves: _Curves, time: _Curve, length: _Curve) -> None:
        self.stretches += 1
        if self.stretches > _MAX_STRETCHES:
            work = f"over {_MAX_STRETCHES} switches and integration steps"
            raise _Refusal("dynamics", f"{work} since the last step")
        now = min(_from_ticks(self.end), cast("Number", time.after(length)))
        values = {place: curve.after(length) for place, curve in curves.items()}
        for place, value in values.items():
            if isinstance(value, _Curve) and value.lanes[0][0].copy_abs() > _LARGEST:
                raise _Refusal("dynamics", f"{_text(*place)} blows up")
        if not (length.exact and all(curve.exact for curve in curves.values())):
            _lose_accuracy(self.world, _BRACKETED)
        for (name, key), value in values.items():
            self.motion.fluents[name][key] = cast("Number", value)
        self.books.derived.clear()
        if now is not _settled(now):
            self.books.marks[_NOW] = now
        elif _NOW in self.books.marks:
            del self.books.marks[_NOW]
        self.run.progress.clock = _to_ticks(_settled(now))
        self.firings.clear()
        _review_writes(self.world, self.run.journal)

    def count_switch(self, wait: Number) -> None:
        now = self.run.progress.clock + _to_ticks(wait)
        is_soon = _from_ticks(now - self.last_switch) < _ZENO_GAP
        self.short_stretches = self.short_stretches + 1 if is_soon else 0
        self.last_switch = now
        if self.short_stretches > _MAX_SHORT_STRETCHES:
            raise _Refusal("dynamics", "Zeno point: conditions switch ever faster")


def _samples(curves: _Curves, length: _Curve) -> dict[str, list[float]]:
    with _precisely():
        times = [length.lanes[0][0] * part / _PARTS for part in range(1, _PARTS)]
        return {
            _text(*place): [float(_series_at(curve.lanes[0], time)) for time in times]
            for place, curve in sorted(curves.items())
            if curve.length > 2
        }
