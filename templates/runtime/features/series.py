"""Power series in long decimals, listed from the constant up, and operations on them.

Rounding is kept far below what matters. A sum whose parts cancel to 60 digits is zero,
so what should be equal still is, however it was worked out.
"""

from __future__ import annotations

import decimal as _decimal
import operator
from collections.abc import Callable, Iterator
from contextlib import contextmanager as _contextmanager
from decimal import Context, Decimal
from itertools import count as _count
from typing import NamedTuple

from ..text.numbers import Number
from ..values.refusals import _Refusal

_Series = list[Decimal]
_ORDER = 20  # A series is cut off after this power.
_ZERO = Decimal(0)
_NEGLIGIBLE = Decimal("1e-60")
_OUT_OF_RANGE = (_decimal.Overflow, _decimal.Underflow)
_PRECISE = Context(
    114,
    _decimal.ROUND_HALF_EVEN,
    Emin=-99999,
    Emax=9999,
    traps=[_decimal.InvalidOperation, _decimal.DivisionByZero, *_OUT_OF_RANGE],
)


@_contextmanager
def _precisely() -> Iterator[None]:
    """Whatever context the host program has set, work in ours."""
    try:
        with _decimal.localcontext(_PRECISE):
            yield
    except _OUT_OF_RANGE:
        raise _Refusal(
            "dynamics", "a value blows up, or is too small to hold"
        ) from None


def _as_decimal(number: Number) -> Decimal:
    return _PRECISE.divide(number.numerator, number.denominator)


def _total(parts: list[Decimal]) -> Decimal:
    total = sum(parts, _ZERO)
    if total and abs(total) <= _NEGLIGIBLE * max(map(abs, parts)):
        return _ZERO
    return total


def _series_at(series: _Series, time: Decimal) -> Decimal:
    value = _ZERO
    for term in reversed(series):
        value = value * time + term
    return value


def _settled_at(series: _Series, time: Decimal) -> Decimal:
    """The same, but zero if the terms cancel."""
    value = _series_at(series, time)
    return value if abs(value) > _NEGLIGIBLE * _change_within(series, time) else _ZERO


def _change_within(series: _Series, time: Decimal) -> Decimal:
    """The most that it can change in this much time, be that complex or real."""
    return time * _series_at([abs(term) for term in series[1:]], time)


def _slopes(series: _Series) -> _Series:
    return [power * term for power, term in enumerate(series[1:], 1)]


def _sine_and_cosine(angle: Decimal) -> tuple[Decimal, Decimal]:
    """From the series for a small part of the angle, doubled again and again."""
    halvings = max(0, 4 * angle.adjusted() + 14)
    with _decimal.localcontext() as context:
        context.prec += halvings
        small = angle / 2**halvings
        square, term, sine, power = small * small, small, _ZERO, 1
        while sine + term != sine:
            sine += term
            power += 2
            term *= -square / (power * (power - 1))
        cosine = (1 - sine * sine).sqrt()
        for _ in range(halvings):
            sine, cosine = 2 * sine * cosine, 1 - 2 * sine * sine
    return +sine, +cosine


# Each of these gives the terms of a result one by one. For a term it reads none of a
# higher power, so its operands may still be growing.


def _sum_terms(left: _Series, right: _Series) -> Iterator[Decimal]:
    for n in _count():
        parts = left[n : n + 1] + right[n : n + 1]
        yield parts[0] if len(parts) == 1 else _total(parts)


def _product_term(left: _Series, right: _Series, n: int) -> Decimal:
    first, last = max(0, n + 1 - len(right)), min(n, len(left) - 1)
    if first >= last:
        return left[first] * right[n - first] if first == last else _ZERO
    others = reversed(right[n - last : n - first + 1])
    return _total(list(map(operator.mul, left[first : last + 1], others)))


def _product_terms(left: _Series, right: _Series) -> Iterator[Decimal]:
    for n in _count():
        yield _product_term(left, right, n)


def _chained_term(inner: _Series, outer_slope: _Series) -> Decimal:
    """The next term of f(inner), by the chain rule, from those of f'(inner)."""
    n = len(outer_slope)
    return _product_term(_slopes(inner[: n + 1]), outer_slope, n - 1) / n


def _exp_terms(inner: _Series) -> Iterator[Decimal]:
    terms = [inner[0].exp()]
    while True:
        yield terms[-1]
        terms.append(_chained_term(inner, terms))


def _wave_terms(inner: _Series) -> Iterator[tuple[Decimal, Decimal]]:
    # At a multiple of a right angle, what is left of one of them is only rounding.
    least = _NEGLIGIBLE * min(abs(inner[0]), Decimal(1))
    first = _sine_and_cosine(inner[0])
    sine, cosine = ([each if abs(each) > least else _ZERO] for each in first)
    while True:
        yield sine[-1], cosine[-1]
        rise, fall = _chained_term(inner, cosine), _chained_term(inner, sine)
        sine.append(rise)
        cosine.append(-fall)


def _raised(base: Decimal, exponent: Decimal) -> Decimal:
    return base.sqrt() if 2 * exponent == 1 else base**exponent


def _power_terms(base: _Series, exponent: _Series) -> Iterator[Decimal]:
    """From y' x = p x' y, for a constant exponent and a base that is not zero."""
    power, terms = exponent[0], [_raised(base[0], exponent[0])]
    for n in _count(1):
        yield terms[-1]
        known = enumerate(base[1 : n + 1], 1)
        total = _total([(power * k - n + k) * x * terms[n - k] for k, x in known])
        terms.append(total / (n * base[0]))


class _Disc(NamedTuple):
    """All the complex numbers within a radius of a real one."""

    centre: Decimal
    radius: Decimal


def _product_radius(left: _Disc, right: _Disc) -> Decimal:
    reach = abs(left.centre) + left.radius
    return reach * right.radius + abs(right.centre) * left.radius


def _wave_radius(inner: _Disc) -> Decimal:
    return inner.radius * inner.radius.exp()


def _power_radius(base: _Disc, exponent: _Disc) -> Decimal:
    """The radius times the steepest slope within it."""
    size, power = abs(base.centre), exponent.centre
    if not base.radius < size:
        return Decimal("Infinity")
    steepest_at = size + base.radius if power > 1 else size - base.radius
    return base.radius * abs(power) * steepest_at ** (power - 1)


class _Operation(NamedTuple):
    terms: Callable[..., Iterator[Decimal]]
    value: Callable[..., Decimal]
    # How far the result can be from its centre, if each operand stays in its disc.
    radius: Callable[..., Decimal]


_SUM = _Operation(_sum_terms, operator.add, lambda a, b: a.radius + b.radius)
_PRODUCT = _Operation(_product_terms, operator.mul, _product_radius)
_POWER = _Operation(_power_terms, _raised, _power_radius)
_EXPONENTIAL = _Operation(
    _exp_terms, Decimal.exp, lambda a: a.radius * (a.centre + a.radius).exp()
)
_SINE = _Operation(
    lambda inner: (sine for sine, _ in _wave_terms(inner)),
    lambda angle: _sine_and_cosine(angle)[0],
    _wave_radius,
)
_COSINE = _Operation(
    lambda inner: (cosine for _, cosine in _wave_terms(inner)),
    lambda angle: _sine_and_cosine(angle)[1],
    _wave_radius,
)
