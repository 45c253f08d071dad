"""Sensors in an export, which take the readings that are given."""

from __future__ import annotations

from collections.abc import Mapping
from fractions import Fraction
from typing import Any

from plancompile.reference.properties import Evaluator, entry_in
from plancompile.spec.model import BOOL, Scalar
from plancompile.symbolic import terms as t
from plancompile.symbolic.states import State
from plancompile.symbolic.tables import STEPS, Tables
from plancompile.symbolic.terms import Table, Unsupported, Value
from plancompile.templates.runtime.readers.configs import _as_kind
from plancompile.templates.runtime.values.objects import _Objects


class GivenReadings:
    """`given` has the readings for every step, or is a list with those for each."""

    def __init__(self, tables: Tables, given: Any) -> None:
        self.tables, self.given = tables, given
        self.accept = Evaluator(tables.first.world, {}, {}).accept

    def __call__(self, state: State, table: Table, args: tuple[Value, ...]) -> Value:
        if not isinstance(self.given, Mapping | list):
            raise Unsupported(f"no readings are given for the sensor {table.name}")
        lines: list[tuple[Value, Any]] = [(True, self.given)]
        if isinstance(self.given, list):
            if self.tables.domain.is_timed:
                raise Unsupported("readings by step, in a durative domain")
            done = state.before(STEPS, ())
            lines = [
                (t.equal(done, Fraction(n)), each) for n, each in enumerate(self.given)
            ]
        times: dict[t.Constant, list[Value]] = {}
        for is_now, line in lines:
            for key in self.tables.keys(table) if isinstance(line, Mapping) else ():
                given = entry_in(line.get(table.name), key, table.indexes)
                if isinstance(table.type, Scalar):  # Just as a checker takes it.
                    given = _as_kind(given, table.type.name, _Objects())
                reading = self.accept(given, table.type)
                if reading is not None:
                    times.setdefault(reading, []).append(
                        t.both(is_now, t.all_equal(args, key))
                    )
        state.fail_if(t.negation(t.some(map(t.some, times.values()))))
        value: Value = next(iter(times), self.any_value(table))
        for reading, when in list(times.items())[1:]:
            value = t.choice(t.some(when), reading, value)
        return value

    def any_value(self, table: Table) -> Value:
        if isinstance(table.type, Scalar):
            return False if table.type == BOOL else t.ZERO
        return next(iter(self.tables.members(table.type)), "")
