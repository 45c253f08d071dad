"""A trace as unified-planning's states, held to the bounds of its numeric types."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from fractions import Fraction
from itertools import groupby
from typing import Any, NamedTuple

from unified_planning.exceptions import UPException
from unified_planning.model import UPState

from plancompile.traces import Record, exact

# Where that library puts the initial state of a timed plan.
_BEFORE_TIME_0 = Fraction(-1)


class OutOfBounds(NamedTuple):
    message: str
    step: int


class History:
    """PDDL has no bounded types, so the states end before one that breaks a bound."""

    def __init__(
        self,
        problem: Any,
        writer: Any,
        records: Iterable[Record | None],
        is_timed: bool,
    ) -> None:
        self.expressions, self.writer = problem.environment.expression_manager, writer
        self.out_of_bounds: OutOfBounds | None = None
        state = UPState(problem.explicit_initial_values, problem)
        by_time = {_BEFORE_TIME_0: state}
        kinds = ("step", "flow", "event") if is_timed else ("step",)
        steps = [each for each in records if each and each["record"] in kinds]
        key = "time" if is_timed else "step"
        for time, happening in groupby(steps, lambda each: Fraction(exact(each[key]))):
            if (changes := self.changes_in(list(happening))) is None:
                break
            by_time[time] = state = state.make_child(changes)
        self.states = by_time if is_timed else list(by_time.values())

    def changes_in(self, happening: list[Record]) -> dict[Any, Any] | None:
        latest = {
            fluent: (value, record.get("step", 0))
            for record in happening
            for fluent, value in self.assignments(record)
        }
        for fluent, (value, step) in latest.items():
            if not _is_within(value, fluent.type):
                message = (
                    f"{fluent} becomes {value}, which is outside its type {fluent.type}"
                )
                self.out_of_bounds = OutOfBounds(message, step)
                return None
        promote = self.expressions.auto_promote
        return {fluent: promote(value)[0] for fluent, (value, _) in latest.items()}

    def assignments(self, record: Record) -> Iterator[tuple[Any, Any]]:
        values = dict.fromkeys(record["removed"], False) | dict.fromkeys(
            record["added"], True
        )
        for text, value in (values | exact(record["values"])).items():
            try:
                fluent, *objects = map(self.writer.get_item_named, text[1:-1].split())
            except UPException:
                continue  # The writer made it up, as it does total-cost.
            yield fluent(*objects), value


def _is_within(value: Any, kind: Any) -> bool:
    if not (kind.is_int_type() or kind.is_real_type()):
        return True
    is_too_low = kind.lower_bound is not None and value < kind.lower_bound
    is_too_high = kind.upper_bound is not None and value > kind.upper_bound
    return not (is_too_low or is_too_high)
