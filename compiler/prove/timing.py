"""What makes a row of events a stamped plan: each end belongs to a start, and is on time."""

from __future__ import annotations

from fractions import Fraction

import z3

from .encoding import Formula
from .interference import Interference
from .moves import DURATION, ENDS_THE_INSTANT, EPSILON, NOW
from .unrolling import Unrolling, copy_of

_GAP = Fraction(1, 100)


class Timing:
    """Only some interference is encoded. A plan that `is_spread_out` has none."""

    def __init__(self, unrolling: Unrolling) -> None:
        self.unrolling, self.moves = unrolling, unrolling.system.moves
        self.starts = [
            at for at, move in enumerate(self.moves) if move.phase == "start"
        ]
        self.interference = Interference(unrolling)
        self.keeps_lengths = z3.FreshBool()
        self.is_spread_out = z3.FreshBool()
        self.is_prompt = z3.FreshBool()  # No step waits to start.

    def time(self, place: int) -> Formula:
        return copy_of(self.unrolling.frame.encode(NOW), place)

    def duration(self, place: int) -> Formula:
        return copy_of(self.unrolling.frame.encode(DURATION), place)

    def closes(self, place: int) -> Formula:
        return copy_of(self.unrolling.frame.encode(ENDS_THE_INSTANT), place)

    def is_move(self, place: int, index: int) -> Formula:
        return copy_of(self.unrolling.chosen, place) == index

    def arguments(self, place: int, index: int) -> list[Formula]:
        encode = self.unrolling.frame.encode
        return [copy_of(encode(each), place) for each in self.moves[index].parameters]

    def is_running(self, start: int, events: int) -> Formula:
        """That one event starts a step, which the first so many events do not end."""
        goes_on = [_start_of(place) != start for place in range(start + 1, events)]
        return z3.And(
            z3.Or([self.is_move(start, each) for each in self.starts]), *goes_on
        )

    def is_idle(self, events: int) -> Formula:
        return z3.And(
            [z3.Not(self.is_running(start, events)) for start in range(events)]
        )

    def of_event(self, place: int) -> Formula:
        is_an_end = z3.Or([self.is_move(place, each + 1) for each in self.starts])
        has_a_start = z3.And(_start_of(place) >= 0, _start_of(place) < place)
        rules = [is_an_end == has_a_start, self.lengths(place), self.spread(place)]
        earliest = self.time(place - 1) + z3.RealVal(_GAP) if place else 0
        rules.append(
            z3.Implies(self.is_prompt, z3.Or(is_an_end, self.time(place) == earliest))
        )
        for start in range(place):
            rules.append(z3.Implies(_start_of(place) == start, self.ends(start, place)))
        for start in range(place + 1):
            is_judged = z3.And(self.closes(place), self.is_running(start, place + 1))
            rules.append(z3.Implies(is_judged, self.over_all(start, place + 1)))
        rules.append(z3.Implies(self.closes(place), self.is_clear(place)))
        if place:
            is_later = self.time(place) > self.time(place - 1)
            rules.append(z3.Implies(self.closes(place - 1), is_later))
        return z3.And(rules)

    def is_clear(self, place: int) -> Formula:
        """Of the events before it. A rule on a step may fail before that is tested."""
        return z3.And(
            [
                z3.Implies(
                    self.interference.between(earlier, place),
                    self.time(place) - self.time(earlier) >= z3.RealVal(EPSILON),
                )
                for earlier in range(place)
            ]
        )

    def ends(self, start: int, place: int) -> Formula:
        """An action's end is the move after its start."""
        same_step = [
            z3.And(
                self.is_move(start, index),
                self.is_move(place, index + 1),
                *(
                    a == b
                    for a, b in zip(
                        self.arguments(start, index), self.arguments(place, index)
                    )
                ),
            )
            for index in self.starts
        ]
        return z3.And(self.is_running(start, place), z3.Or(same_step))

    def over_all(self, start: int, events: int) -> Formula:
        tests = []
        for index in self.starts:
            objects = zip(self.arguments(events, index), self.arguments(start, index))
            holds = self.unrolling.at(events, self.unrolling.over_all[index])
            tests.append(
                z3.Implies(self.is_move(start, index), z3.substitute(holds, *objects))
            )
        return z3.And(tests)

    def lengths(self, place: int) -> Formula:
        now, rules = self.time(place), [self.within_limits(place, EPSILON)]
        for start in range(place + 1):
            due = self.time(start) + self.duration(start)
            is_in_time = z3.If(self.closes(place), now < due, now <= due)
            rules.append(z3.Implies(self.is_running(start, place + 1), is_in_time))
            if start < place:
                is_due = z3.And(
                    now == due, self.duration(place) == self.duration(start)
                )
                rules.append(z3.Implies(_start_of(place) == start, is_due))
        return z3.Implies(self.keeps_lengths, z3.And(rules))

    def within_limits(self, place: int, tolerance: Fraction) -> Formula:
        tests, slack = [], z3.RealVal(tolerance)
        for index, limits in enumerate(self.unrolling.limits):
            for relation, bound in limits:
                excess = self.duration(place) - self.unrolling.at(place, bound)
                sides = {"<=": [excess], ">=": [-excess], "=": [excess, -excess]}[
                    relation
                ]
                is_within = z3.And([side <= slack for side in sides])
                tests.append(z3.Implies(self.is_move(place, index), is_within))
        return z3.And(tests)

    def spread(self, place: int) -> Formula:
        """Each event is well apart from the others, and each step as long as it should be."""
        now, gap = self.time(place), z3.RealVal(_GAP)
        rules = [self.within_limits(place, Fraction(0))]
        rules += [now >= self.time(place - 1) + gap] if place else []
        for start in range(place + 1):
            due = self.time(start) + self.duration(start)
            rules.append(
                z3.Implies(self.is_running(start, place + 1), now + gap <= due)
            )
        return z3.Implies(self.is_spread_out, z3.And(rules))


def _start_of(place: int) -> Formula:
    """The place of the start that an event ends."""
    return z3.Int(f"start of @{place}")
