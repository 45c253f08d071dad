"""The first root of a polynomial after 0. Its terms are listed from the constant up."""

from __future__ import annotations

from collections.abc import Sequence
from fractions import Fraction
from itertools import pairwise

from ..text.numbers import Number

_Coefficient = Number | float
_PRECISION = Fraction(1, 10**20)  # Of a time that is not rational.
_SIMPLE_DENOMINATOR = 10**9


def _size(value: _Coefficient) -> _Coefficient:
    """`abs`, through which mypy would lose track of the type."""
    return -value if value < 0 else value


def _as_fractions(terms: Sequence[_Coefficient]) -> list[Fraction]:
    return [Fraction(term) for term in terms]


def _value_at(terms: Sequence[_Coefficient], time: _Coefficient) -> _Coefficient:
    value: _Coefficient = 0
    for term in reversed(terms):
        value = value * time + term
    return value


def _derivative(terms: Sequence[_Coefficient]) -> list[_Coefficient]:
    return [power * term for power, term in enumerate(terms[1:], 1)]


def _stays_clear(
    terms: Sequence[_Coefficient], limit: _Coefficient, margin: float = 0
) -> bool:
    """A quick test that the constant outweighs all the rest, up to the limit."""
    rest = _value_at([0, *(_size(term) for term in terms[1:])], limit)
    return _size(terms[0]) - rest > margin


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
    chain = [terms, _as_fractions(_derivative(terms))]
    while rest := _long_division(chain[-2], chain[-1])[1]:
        chain.append([-term for term in rest])
    return [_long_division(each, chain[-1])[0] for each in chain]


def _sign_changes(chain: list[list[Fraction]], time: Number) -> int:
    values = (_value_at(each, time) for each in chain)
    return sum(a != b for a, b in pairwise(value > 0 for value in values if value))


def _first_exact_root(terms: list[Fraction], limit: Number) -> Number | None:
    """In (0, limit], where 0 is no root. An irrational one is rounded up.

    Sturm's theorem counts the roots in an interval, so a touch is found like a crossing.
    """
    if len(terms) == 2:
        root = -terms[0] / terms[1]
        return root if 0 < root <= limit else None
    if _stays_clear(terms, limit):
        return None
    chain = _sturm_chain(terms)
    at_zero = _sign_changes(chain, 0)
    if _sign_changes(chain, limit) == at_zero:
        return None
    low, high = Fraction(0), Fraction(1 << int(limit).bit_length())
    while high - low > _PRECISION:
        middle = (low + high) / 2
        if _sign_changes(chain, middle) < at_zero:
            high = middle
        else:
            low = middle
    simple = high.limit_denominator(_SIMPLE_DENOMINATOR)
    is_rational = low < simple <= high and not _value_at(terms, simple)
    return min(simple if is_rational else high, limit)


def _crossings(terms: Sequence[_Coefficient], limit: float) -> list[float]:
    """Each float just past a change of sign. There is one at most between two turns."""
    if len(terms) < 2 or _stays_clear(terms, limit):
        return []
    found = []
    turns = _crossings(_derivative(terms), limit)
    for low, high in pairwise([0.0, *turns, limit]):
        start = _value_at(terms, low)
        if start and start * _value_at(terms, high) <= 0:
            before, past = low, high
            while before < (middle := (before + past) / 2) < past:
                if start * _value_at(terms, middle) > 0:
                    before = middle
                else:
                    past = middle
            found.append(past)
    return found
