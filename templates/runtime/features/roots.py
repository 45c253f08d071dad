"""The roots of a polynomial after 0. Its terms are listed from the constant up."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from decimal import Decimal
from fractions import Fraction
from itertools import pairwise

from ..text.numbers import Number
from .series import (
    _ZERO,
    _as_decimal,
    _change_within,
    _Series,
    _series_at,
    _settled_at,
    _slopes,
)

_SIMPLE_DENOMINATOR = 10**30  # Of a root that is recognised as rational.
_CONVERGED = Decimal("1e-96")  # One more step of Newton's then gives the last digits.
_MAX_NEWTON_STEPS = 1000


def _value_at(terms: Sequence[Number], time: Number) -> Number:
    value: Number = 0
    for term in reversed(terms):
        value = value * time + term
    return value


def _root_between(
    function: Callable[[Decimal], Decimal], slopes: _Series, low: Decimal, high: Decimal
) -> Decimal:
    """Where a function changes sign, by Newton's method, or by halving if that strays."""
    starts_above = function(low) > 0
    time, stride = (low + high) / 2, high - low
    for _ in range(_MAX_NEWTON_STEPS):
        value, slope = function(time), _series_at(slopes, time)
        if not value:
            break
        low, high = (time, high) if (value > 0) == starts_above else (low, time)
        if (
            slope
            and low <= time - value / slope <= high
            and 2 * abs(value / slope) < stride
        ):
            stride, time = abs(value / slope), time - value / slope
        else:
            stride, time = (high - low) / 2, (low + high) / 2
        if stride <= _CONVERGED * time:
            break
    return time


def _root_near(
    function: Callable[[Decimal], Decimal],
    slopes: _Series,
    time: Decimal,
    reach: Decimal,
) -> Decimal | None:
    """A root within reach of a time, if Newton's method finds one."""
    start = time
    for _ in range(_MAX_NEWTON_STEPS):
        slope = _series_at(slopes, time)
        if not slope:
            return None
        stride = function(time) / slope
        time -= stride
        if abs(time - start) > reach:
            return None
        if abs(stride) <= _CONVERGED * time:
            break
    return time


def _turns(series: _Series, limit: Decimal) -> list[Decimal]:
    """The times in (0, limit] at which a polynomial's slope is zero."""
    return list(_zeros(_slopes(series), limit))


def _zeros(series: _Series, limit: Decimal) -> Iterator[Decimal]:
    """There is one at most from each turn to the next. A touch is one too."""
    while series and not series[0]:
        series = series[1:]
    if len(series) < 2 or abs(series[0]) > 2 * _change_within(series, limit):
        return
    for low, high in pairwise([_ZERO, *_turns(series, limit), limit]):
        start, end = _settled_at(series, low), _settled_at(series, high)
        if start and not end:
            yield high
        elif start and (start > 0) != (end > 0):
            yield _root_between(
                lambda t: _series_at(series, t), _slopes(series), low, high
            )


def _long_division(
    dividend: Sequence[Fraction], divisor: Sequence[Fraction]
) -> tuple[list[Fraction], list[Fraction]]:
    quotient, rest = list[Fraction](), list(dividend)
    for shift in reversed(range(len(dividend) - len(divisor) + 1)):
        factor = rest.pop() / divisor[-1]
        quotient.insert(0, factor)
        for power, term in enumerate(divisor[:-1]):
            rest[shift + power] -= factor * term
    while rest and not rest[-1]:
        rest.pop()
    return quotient, rest


def _sturm_chain(terms: list[Fraction]) -> list[list[Fraction]]:
    """Divided through by its last member, so that a repeated root counts as one."""
    chain = [terms, [power * term for power, term in enumerate(terms[1:], 1)]]
    while rest := _long_division(chain[-2], chain[-1])[1]:
        chain.append([-term for term in rest])
    return [_long_division(each, chain[-1])[0] for each in chain]


def _sign_changes(chain: list[list[Fraction]], time: Number) -> int:
    values = (_value_at(each, time) for each in chain)
    return sum(a != b for a, b in pairwise(value > 0 for value in values if value))


def _first_exact_root(
    given: Sequence[Number], limit: Number
) -> Fraction | Decimal | None:
    """In (0, limit]. It is a decimal if it is not rational.

    Sturm's theorem counts the roots in an interval, so a touch is found like a crossing.
    """
    terms = [Fraction(term) for term in given]
    while not terms[0]:
        terms.pop(0)
    if len(terms) == 2:
        root = -terms[0] / terms[1]
        return root if 0 < root <= limit else None
    if 2 * abs(terms[0]) > _value_at([abs(term) for term in terms], limit):
        return None
    chain = _sturm_chain(terms)
    at_zero, low, high = _sign_changes(chain, 0), Fraction(0), Fraction(limit)
    if _sign_changes(chain, high) == at_zero:
        return None
    while _sign_changes(chain, high) < at_zero - 1:
        middle = (low + high) / 2
        is_before = _sign_changes(chain, middle) < at_zero
        low, high = (low, middle) if is_before else (middle, high)
    return _only_root(chain[0], low, high)


def _only_root(
    terms: list[Fraction], low: Fraction, high: Fraction
) -> Fraction | Decimal:
    """The one in (low, high], of a polynomial that crosses zero there."""
    if not _value_at(terms, high):
        return high
    root = _root_between(
        lambda time: _as_decimal(_value_at(terms, Fraction(time))),
        _slopes([_as_decimal(term) for term in terms]),
        _as_decimal(low),
        _as_decimal(high),
    )
    simple = Fraction(root).limit_denominator(_SIMPLE_DENOMINATOR)
    return simple if low < simple < high and not _value_at(terms, simple) else root
