"""The fast path for timed plans, which can only answer "valid"."""

from __future__ import annotations

import re
from collections.abc import Iterable
from operator import itemgetter
from typing import Any

from .clock import _TICKS, _from_ticks, _to_ticks
from .numbers import _numeral
from .results import Result, Step
from .run import _REFUSALS
from .specialised import _ENDS, _INVARIANTS
from .tables import Unmet
from .timed import _Row, _TimedRun


class _SkimmingRun(_TimedRun):
    plain: Any = None  # The world's own tables, without the journal.

    def read_rows(self, steps: Iterable[Any]) -> list[_Row]:
        """Rows from steps, or from lines like `1.5: (name ...) [2]`, a column at a time."""
        given = list(steps)
        if not given or type(given[0]) is not str:
            return [self.row(step, number) for number, step in enumerate(given, 1)]
        lines = [line.partition(":") for line in given if line and line[0] != ";"]
        stamps = ":".join([*map(itemgetter(0), lines), ""])
        places = len(lines[0][0].partition(".")[2]) if lines else 0
        if places <= 9 and re.fullmatch(rf"(?:\d{{1,99}}\.\d{{{places}}}:)*", stamps):
            scale, digits = _TICKS // 10**places, stamps.replace(".", "").split(":")
            times: list[Any] = [int(stamp) * scale for stamp in digits[:-1]]
        elif re.fullmatch(r"(?:\d{1,99}(?:\.\d{0,99})?:)*", stamps):
            times = [_to_ticks(_numeral(stamp) or 0) for stamp, _, _ in lines]
        else:
            raise Unmet
        known = self.problem._rows.get
        parts = [known(rest) or self.read_row(rest) for _, _, rest in lines]
        return list(zip(times, range(1, len(times) + 1), *zip(*parts)))

    def read_row(self, text: str) -> Any:
        if not (
            found := re.fullmatch(r"\s*\(([^();,]+)\)\s*(?:\[([\d.]+)\])?\s*", text)
        ):
            raise Unmet
        words, duration = found[1].split(), found[2] and _numeral(found[2])
        if not words or (found[2] and duration is None):
            raise Unmet
        if len(self.problem._rows) > 4096:
            self.problem._rows.clear()
        _, _, step, length, _ = self.row(
            Step(words[0], tuple(words[1:]), 0, duration), 0
        )
        call = step.name in _ENDS and self.functions(step)
        return self.problem._rows.setdefault(text, (step, length, call))

    def skim(self, steps: Iterable[Any]) -> Result | None:
        """The fast path: an action that overlaps nothing needs no bookkeeping."""
        try:
            rows = self.read_rows(steps)
        except _REFUSALS:
            return None
        plain: Any = object.__new__(type(self.world))
        vars(plain).update(vars(self.world))
        if self.begin():
            return None
        # Rules over time must see every state.
        # needs watch
        plain = None
        # needs constraints
        plain = None if self.problem._constraints else plain
        self.is_quick, self.plain = True, plain
        try:
            for events in self.schedule(rows):
                if self.attempt(events):
                    return None
                self.keep()
        except (*_REFUSALS, KeyError):
            return None
        return self.finish() or None

    def functions(self, step: Step) -> Any:
        start, args = self.bind(step)
        return start, _INVARIANTS[step.name][0], _ENDS[step.name][0], args

    def run_alone(self, rows: list[_Row], first: int, literal: Any) -> int:
        """Carry out steps for as long as each is clear of all else. Gives the next."""
        world, margin = self.plain, self.margin or 1
        if not world or (self.has_begun and rows[first][0] < self.clock + margin):
            return first
        notes, held = world.notes, world.held
        row, done, lone = rows[first], first, (world,)
        for following in range(first + 1, len(rows)):
            time, number, step, length, call = row
            row = rows[following]
            if not length or length < margin or time + length + margin > row[0]:
                break
            if literal is not None and time + length + margin > literal:
                break
            start, invariant, end, args = call or self.functions(step)
            world.duration, args = step.duration, lone + args
            # needs spec
            world.step = number
            # needs clock
            world.time = _from_ticks(time)
            start(*args)
            if notes:
                self.warn(step, number, self.take_notes())
            invariant(*args)
            # needs clock
            world.time = _from_ticks(time + length)
            end(*args)
            if notes:
                self.warn(step, number, self.take_notes())
            if held:
                held.clear()
            done = following
        if done > first:
            self.steps += done - first
            self.clock = self.makespan = rows[done - 1][0] + rows[done - 1][3]
            self.has_begun = True
            self.journal.clear()
        return done
