"""Finding a long plan a few steps at a time, each time nearer to failing a property."""

from __future__ import annotations

from collections.abc import Sequence
from functools import reduce

import z3

from plancompile.symbolic import terms as t
from plancompile.symbolic.sums import added
from plancompile.symbolic.terms import Term, Value

from .counterexamples import Counterexample
from .encoding import Formula
from .searching import Search
from .solving import can_hold, switch

_STRIDES = (1, 2, 3, 4, 6, 8, 12)
_LONGEST = 500


def _least(distances: Sequence[Value]) -> Value:
    return reduce(lambda a, b: t.choice(t.compare("<=", a, b), a, b), distances)


def distance(value: Value, wanted: bool = True) -> Value:
    """0 if a condition is as wanted. Otherwise it is more, the more must change."""
    is_wrong = t.negation(value) if wanted else value
    if not isinstance(value, Term):
        return t.one_if(is_wrong)
    if value.operator == "not":
        return distance(value.args[0], not wanted)
    if value.operator in ("and", "or"):
        parts = [distance(each, wanted) for each in value.args]
        return added(parts) if (value.operator == "and") == wanted else _least(parts)
    if value.operator in t.COMPARISONS and not t.is_named(value.args[0]):
        gap = t.calculate("-", *value.args)
        size = t.choice(t.compare("<", gap, t.ZERO), t.calculate("-", t.ZERO, gap), gap)
        return t.choice(is_wrong, t.calculate("+", size, t.ONE), t.ZERO)
    return t.one_if(is_wrong)


def _distances(search: Search) -> dict[int, Formula]:
    """For each move that can fail the property, how far it is from that."""
    found = {}
    for index, move in enumerate(search.unrolling.system.moves):
        checks = [each for each in move.state.checks if each.refutes(search.name)]
        if checks:
            nearest = _least([distance(each.fails) for each in checks])
            found[index] = search.unrolling.frame.encode(nearest)
    return found


def climb(search: Search) -> Counterexample | None:
    """It never takes a step back, so finding nothing shows nothing."""
    unrolling, solver = search.unrolling, search.solver
    if not (distances := _distances(search)):
        return None
    best: Formula | None = None
    prefix: list[Formula] = []
    events = 0
    while events < _LONGEST:
        for stride in _STRIDES:
            if found := search.leap(events + stride, *prefix, after=events):
                return found
            place, far = events + stride - 1, z3.FreshReal()
            is_measured = z3.Or(
                [
                    z3.And(unrolling.chosen == index, far == each)
                    for index, each in distances.items()
                ]
            )
            goals = [search.reached[place + 1], unrolling.at(place, is_measured)]
            goals += [] if best is None else [far < best]
            if can_hold(
                solver, switch(solver, *prefix, *goals), *search.given, *search.tidy
            ):
                break
        else:
            return None
        model = solver.model()
        inputs = [c for p in range(events, place + 1) for c in unrolling.inputs_at(p)]
        prefix = [switch(solver, *prefix, *(c == model.eval(c, True) for c in inputs))]
        best, events = model.eval(far, True), place + 1
    return None
