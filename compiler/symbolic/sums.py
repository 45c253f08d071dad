"""Sums over objects, and what a step adds to one."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from itertools import product

from . import terms as t
from .terms import Term, Value, Variable


def added(values: Iterable[Value]) -> Value:
    """As a balanced tree, so that a long sum is not a deep one."""
    parts = [each for each in values if not t.same(each, t.ZERO)]
    if len(parts) < 2:
        return parts[0] if parts else t.ZERO
    half = len(parts) // 2
    return t.calculate("+", added(parts[:half]), added(parts[half:]))


def singled_out(
    body: Value, variable: Variable, among: Sequence[Variable]
) -> dict[Value, Value]:
    """Each test `variable == object` in a term, with that object."""
    terms = [each for each in t.parts_of(body) if isinstance(each, Term)]
    inner = {*among, *(each for term in terms for each in term.bound)}
    return {
        term: other
        for term in terms
        if term.operator == "=="
        for one, other in (term.args, term.args[::-1])
        if one == variable and inner.isdisjoint(t.parts_of(other))
    }


def split(total: Term) -> tuple[Value, Value]:
    """A sum that singles out some objects, as one that does not and the difference.

    After a step, these are the sum before the step and what the step adds to it.
    """
    (body,), bound = total.args, total.bound
    tests = [singled_out(body, each, bound) for each in bound]
    plain, *others = (t.substitute(body, dict.fromkeys(each, False)) for each in tests)
    if not all(tests) or not all(t.same(plain, each) for each in others):
        return total, t.ZERO
    points = list(product(*(dict.fromkeys(each.values()) for each in tests)))
    differences = []
    for index, point in enumerate(points):
        is_summed = t.every(map(t.is_of, point, (each.kinds for each in bound)))
        is_repeated = t.some(t.all_equal(point, other) for other in points[:index])
        new, old = (
            t.substitute(each, dict(zip(bound, point))) for each in (body, plain)
        )
        counts = t.both(is_summed, t.negation(is_repeated))
        differences.append(t.choice(counts, t.calculate("-", new, old), t.ZERO))
    return t.total(bound, plain), added(differences)
