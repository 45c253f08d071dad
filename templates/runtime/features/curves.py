"""A value that changes with time, as a power series in the time from now.

Curves stand in for numbers in the tables, so that compiled conditions and rules run on
them unchanged. A comparison says what holds just after now, and tells the `_Watch` of
the difference. Until one of those differences reaches zero, every comparison keeps its
answer, and so does all the code that made them.
"""

from __future__ import annotations

import math as _math
from collections.abc import Iterable
from fractions import Fraction
from itertools import zip_longest as _zip_longest

from ..text.json_data import _show
from ..text.numbers import Number, _whole
from ..values.refusals import _Refusal
from .roots import _Coefficient, _derivative, _size

_ORDER = 16  # A series is cut off after this power.


class _Watch:
    """Collects the differences that comparisons looked at."""

    def __init__(self) -> None:
        self.differences: list[_Curve] = []
        # Just past a root that was rounded, a difference this small is still zero.
        self.blur: _Coefficient = 0

    def sign(self, difference: _Curve) -> int:
        self.differences.append(difference)
        terms = self.leading(difference)
        return (1 if terms[0] > 0 else -1) if terms else 0

    def leading(self, difference: _Curve) -> list[_Coefficient]:
        """The terms from the first that is not zero. They have the same later roots."""
        terms = difference.terms
        first = 1 if _size(terms[0]) <= self.blur else 0
        while first < len(terms) and not terms[first]:
            first += 1
        return terms[first:]


class _Curve:
    """Exact if it is a whole polynomial. A series that was cut off holds floats."""

    __slots__ = ("is_exact", "terms", "watch")
    __hash__ = object.__hash__

    def __init__(
        self, terms: Iterable[_Coefficient], watch: _Watch, is_exact: bool = True
    ) -> None:
        self.terms, self.watch = list(terms), watch
        self.is_exact = is_exact and not any(self.terms[_ORDER + 1 :])
        if not self.is_exact:
            self.terms = list(map(float, self.terms[: _ORDER + 1]))
        while len(self.terms) > 1 and not self.terms[-1]:
            self.terms.pop()

    def like(self, other: _Curve | Number) -> _Curve:
        return other if isinstance(other, _Curve) else _Curve([other], self.watch)

    def present(self) -> Number:
        return _as_number(self.terms[0])

    def is_constant(self) -> bool:
        return self.is_exact and len(self.terms) == 1

    def integral(self, start: Number) -> _Curve:
        terms = (
            Fraction(term) / power if self.is_exact else term / power
            for power, term in enumerate(self.terms, 1)
        )
        return _Curve([start, *terms], self.watch, self.is_exact)

    def __str__(self) -> str:
        slope = next((term for term in self.terms[1:] if term), 0)
        trend = " and rising" if slope > 0 else " and falling" if slope < 0 else ""
        return _show(self.present()) + trend

    def __add__(self, other: _Curve | Number) -> _Curve:
        other = self.like(other)
        sums = (a + b for a, b in _zip_longest(self.terms, other.terms, fillvalue=0))
        return _Curve(sums, self.watch, self.is_exact and other.is_exact)

    def __neg__(self) -> _Curve:
        return _Curve((-term for term in self.terms), self.watch, self.is_exact)

    def __sub__(self, other: _Curve | Number) -> _Curve:
        return self + -other

    def __rsub__(self, other: Number) -> _Curve:
        return -self + other

    def __mul__(self, other: _Curve | Number) -> _Curve:
        other = self.like(other)
        is_exact = self.is_exact and other.is_exact
        left, right = (
            each.terms if is_exact else list(map(float, each.terms))
            for each in (self, other)
        )
        terms: list[_Coefficient] = [0] * (len(left) + len(right) - 1)
        for first, a in enumerate(left):
            for power, b in enumerate(right, first):
                terms[power] += a * b
        return _Curve(terms, self.watch, is_exact)

    __radd__, __rmul__ = __add__, __mul__

    def __truediv__(self, other: _Curve | Number) -> _Curve:
        return self * self.like(other) ** -1

    def __rtruediv__(self, other: Number) -> _Curve:
        return self**-1 * other

    def __floordiv__(self, other: _Curve | Number) -> int:
        """The comparisons end the stretch where the answer would change."""
        quotient = self / other
        whole = _math.floor(quotient.terms[0]) - 1
        while quotient >= whole + 1:
            whole += 1
        return whole

    def __rfloordiv__(self, other: Number) -> int:
        return self.like(other) // self

    def __mod__(self, other: _Curve | Number) -> _Curve:
        return self - other * (self // other)

    def __rmod__(self, other: Number) -> _Curve:
        return self.like(other) % self

    def __pow__(self, other: _Curve | Number) -> _Curve:
        if not self.like(other).is_constant():
            raise _Refusal("dynamics", "not supported: an exponent that changes")
        exponent, base = self.like(other).present(), self.terms[0]
        if exponent.denominator == 1 and 0 <= exponent <= _ORDER:
            return _math.prod([self] * int(exponent), start=self.like(1))
        if exponent == -1 and self.is_constant():
            return self.like(1 / Fraction(base))
        if exponent.denominator != 1 and self <= 0:
            if self == 0 and exponent > 0:
                return self.like(0)
            raise _Refusal("undefined", f"{self} has no power {_show(exponent)}")
        # From y' x = p x' y, a term at a time.
        power, terms = float(exponent), [float(base) ** float(exponent)]
        for n in range(1, 1 if self.is_constant() else _ORDER + 1):
            known = enumerate(self.terms[1 : n + 1], 1)
            total = sum((power * k - n + k) * x * terms[n - k] for k, x in known)
            terms.append(total / (n * float(base)))
        return self.function_with(terms)

    def __rpow__(self, other: Number) -> _Curve:
        return self.like(other) ** self

    def function_with(self, terms: list[float]) -> _Curve:
        if self.is_constant():
            return self.like(_as_number(terms[0]))
        return _Curve(terms, self.watch, is_exact=False)

    def next_term(self, outer_slope: list[float]) -> float:
        """The next term of f(self), by the chain rule, from those of f'(self)."""
        pairs = zip(_derivative(self.terms), reversed(outer_slope))
        return sum(float(a) * b for a, b in pairs) / len(outer_slope)

    def exponential(self) -> _Curve:
        terms = [_math.exp(self.terms[0])]
        for _ in range(_ORDER):
            terms.append(self.next_term(terms))
        return self.function_with(terms)

    def sine_and_cosine(self) -> tuple[_Curve, _Curve]:
        sine, cosine = [_math.sin(self.terms[0])], [_math.cos(self.terms[0])]
        for _ in range(_ORDER):
            rise, fall = self.next_term(cosine), self.next_term(sine)
            sine.append(rise)
            cosine.append(-fall)
        return self.function_with(sine), self.function_with(cosine)

    def __lt__(self, other: _Curve | Number) -> bool:
        return self.watch.sign(self - other) < 0

    def __le__(self, other: _Curve | Number) -> bool:
        return self.watch.sign(self - other) <= 0

    def __gt__(self, other: _Curve | Number) -> bool:
        return self.watch.sign(self - other) > 0

    def __ge__(self, other: _Curve | Number) -> bool:
        return self.watch.sign(self - other) >= 0

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, _Curve | int | Fraction):
            return False
        return self.watch.sign(self - other) == 0


def _as_number(value: _Coefficient) -> Number:
    if isinstance(value, float) and not _math.isfinite(value):
        raise OverflowError
    return _whole(Fraction(repr(value)) if isinstance(value, float) else value)
