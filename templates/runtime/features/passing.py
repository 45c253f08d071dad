"""Time passing between two happenings: stretches of motion, and the events among them.

Each state on the way is handed to the caller to judge and keep. One of them stands for a
whole open stretch: it has curves for numbers, so whatever is judged in it holds until
the stretch ends.
"""

from __future__ import annotations

from collections import Counter as _Counter
from collections.abc import Iterator
from fractions import Fraction
from typing import cast

from ..engine.events import _Passage
from ..engine.run import _Run
from ..text.json_data import _show
from ..text.numbers import Number, _from_ticks, _Ticks, _to_ticks, _whole
from ..values.refusals import _Refusal
from ..values.tables import _text
from .curves import _as_number, _Curve
from .motion import _Curves, _Instance, _Motion, _safe_step
from .roots import (
    _as_fractions,
    _crossings,
    _derivative,
    _first_exact_root,
    _size,
    _stays_clear,
    _value_at,
)

# How exact a run has been so far. It is a mark, so that it is saved and taken back.
_ACCURACY = ("accuracy",)
_BRACKETED = 1
_INTEGRATED = 2

_MAX_FIRINGS = 100  # Of one event at one instant.
_ZENO_GAP = Fraction(1, 10**6)
_MAX_SHORT_STRETCHES = 200  # In a row, each shorter than the Zeno gap.
_MAX_STRETCHES = 20_000
_LEAST_STEP = 1e-12
_STEPS_TO_AN_ERROR = 1000  # One step may have only this share of the tolerance.
_PARTS = 8  # Into which a trace divides a curve, for drawing.
_FINEST = 10**80  # A larger denominator is rounded away.


class _Passing:
    def __init__(
        self, run: _Run, motion: _Motion, events: list[_Instance], tolerance: float
    ) -> None:
        self.run, self.world, self.motion = run, run.world, motion
        self.watch = motion.watch
        self.events, self.tolerance = events, tolerance
        self.firings: _Counter[_Instance] = _Counter()  # At the present instant.
        self.last_fired: dict[_Instance, _Ticks] = {}
        self.stretches = self.short_stretches = 0

    def until(self, end: _Ticks) -> Iterator[_Passage]:
        """An event that holds only just after the end waits for that happening's steps."""
        while True:
            while ready := self.enabled_events({}):
                yield from self.fire(ready)
            if self.run.clock >= end:
                return
            curves = self.motion.solve()
            if ready := self.enabled_events(curves):
                yield from self.fire(ready)
            else:
                yield from self.stretch(curves, end)

    def enabled_events(self, curves: _Curves) -> list[_Instance]:
        with self.motion.seeing(curves):
            return list(filter(self.motion.is_enabled, self.events))

    def fire(self, events: list[_Instance]) -> Iterator[_Passage]:
        now = self.run.clock
        for event in events:
            self.firings[event] += 1
            if self.firings[event] > _MAX_FIRINGS:
                cause = f"endless events: {event} fires again and again at one instant"
                raise _Refusal("dynamics", cause)
            if 0 < _from_ticks(now - self.last_fired.get(event, now)) < _ZENO_GAP:
                cause = f"Zeno point: {event} fires twice within {_show(_ZENO_GAP)}"
                raise _Refusal("dynamics", cause)
            self.last_fired[event] = now
            event.law.effect(self.world, *event.args)
            self.world.notes.clear()
            with self.motion.seeing({}):
                yield _Passage("event", str(event))

    def stretch(self, curves: _Curves, end: _Ticks) -> Iterator[_Passage]:
        run, world = self.run, self.world
        if run.agenda:
            run.agenda.wake_all()  # Only a rule that is judged now can end the stretch.
        with self.motion.seeing(curves):
            world._instant_is_open = False
            world._elapsed = cast("Number", _Curve([0, 1], self.watch))
            try:
                yield _Passage("")
            finally:
                world._instant_is_open, world._elapsed = True, 0
        limit = _from_ticks(end - run.clock)
        if run.agenda and (alarm := run.agenda.next_alarm(run.now())) is not None:
            limit = min(limit, alarm - run.now())
        length = self.length_of(curves, limit)
        self.move(curves, length)
        with self.motion.seeing({}):
            yield _Passage("flow", samples=_samples(curves, length))

    def length_of(self, curves: _Curves, limit: Number) -> Number:
        """The time until a comparison changes, or a series stops being good enough."""
        differences = self.watch.differences
        named = [(_text(*place), curve) for place, curve in curves.items()]
        for name, series in [*named, *(("a condition", each) for each in differences)]:
            if not series.is_exact:
                self.lose_accuracy(_INTEGRATED)
                step = _safe_step(series, self.tolerance / _STEPS_TO_AN_ERROR)
                if not step > _LEAST_STEP:
                    raise _Refusal("dynamics", f"{name} blows up: it is {series}")
                limit = min(limit, _as_number(float(f"{step:.2g}")))
        roots = [(self.first_root(each, limit), each) for each in differences]
        length = min((root for root, _ in roots if root is not None), default=limit)
        self.warn_of_near_misses(length)
        misses = [
            _size(_value_at(d.terms, length)) for root, d in roots if root == length
        ]
        self.watch.blur = 2 * max(misses, default=0)
        if any(root == length and not d.is_exact for root, d in roots):
            sizes = (_size(_value_at(each.terms, length)) for each in curves.values())
            self.watch.blur += 1e-14 * max(sizes, default=0)  # The rounding of floats.
        if self.watch.blur:
            self.lose_accuracy(_BRACKETED)
        return length

    def first_root(self, difference: _Curve, limit: Number) -> Number | None:
        terms = self.watch.leading(difference)
        if len(terms) < 2:
            return None
        if difference.is_exact:
            return _first_exact_root(_as_fractions(terms), limit)
        crossings = _crossings(terms, float(limit))
        return min(Fraction(crossings[0]), limit) if crossings else None

    def warn_of_near_misses(self, length: Number) -> None:
        """A curve that turns this close to a threshold could be on either side of it."""
        for difference in self.watch.differences:
            terms = difference.terms
            if difference.is_exact or _stays_clear(terms, length, self.tolerance):
                continue
            # It may cross a threshold just before it turns, so look a little further.
            for turn in _crossings(
                _derivative(terms), float(length) + self.tolerance**0.5
            ):
                if _size(_value_at(terms, turn)) <= self.tolerance:
                    self.run.warn_of_a_close_call(self.run.now() + _as_number(turn))

    def lose_accuracy(self, level: int) -> None:
        if self.world.marks.get(_ACCURACY, 0) < level:
            self.world.marks[_ACCURACY] = level

    def move(self, curves: _Curves, length: Number) -> None:
        self.count_stretch(length)
        for (name, key), curve in curves.items():
            value = _as_number(_value_at(curve.terms, length))
            if value.denominator > _FINEST:
                value = _whole(Fraction(round(value * _FINEST), _FINEST))
                self.watch.blur += Fraction(10**20, _FINEST)
                self.lose_accuracy(_BRACKETED)
            self.motion.fluents[name][key] = value
        self.world.derived.clear()
        self.motion.blurred = list(curves) if self.watch.blur else []
        self.run.clock += _to_ticks(length)
        self.firings.clear()

    def count_stretch(self, length: Number) -> None:
        self.stretches += 1
        self.short_stretches = self.short_stretches + 1 if length < _ZENO_GAP else 0
        if self.short_stretches > _MAX_SHORT_STRETCHES:
            raise _Refusal("dynamics", "Zeno point: conditions switch ever faster")
        if self.stretches > _MAX_STRETCHES:
            cause = f"over {_MAX_STRETCHES} switches and integration steps since the last step"
            raise _Refusal("dynamics", cause)


def _samples(curves: _Curves, length: Number) -> dict[str, list[float]]:
    times = [float(length) * part / _PARTS for part in range(1, _PARTS)]
    return {
        _text(*place): [float(_value_at(curve.terms, time)) for time in times]
        for place, curve in sorted(curves.items())
        if len(curve.terms) > 2
    }
