"""A value that changes with time, or is not known exactly, as a power series from now.

Curves stand in for numbers in the tables, so that compiled conditions and rules run on
them unchanged. A comparison says what holds just after now, and tells the `_Watch` of
the difference. Until one of those differences reaches zero, every comparison keeps its
answer, and so does all the code that made them.

A curve that is not exact has two lanes. The second is a twin, which each step of
integration nudges in proportion to its error, and which goes through all the same
arithmetic. So the gap between the lanes shows how far that error has grown in this very
value. Only a comparison whose sides are clear of their own error has an answer.

Where a function has no series, a simpler curve stands in for it. What that relies on is
stated as a comparison, so that the stretch ends when it stops being true.
"""

from __future__ import annotations

import math as _math
from collections.abc import Callable, Iterable, Sequence
from decimal import Context, Decimal
from fractions import Fraction
from itertools import islice
from itertools import zip_longest as _zip_longest

from ..text.division import _divide
from ..text.inexact import _Inexact
from ..text.numbers import Number, _whole
from ..text.showing import _show
from ..values.refusals import _Refusal
from .roots import _value_at
from .series import (
    _COSINE,
    _EXPONENTIAL,
    _ORDER,
    _POWER,
    _PRODUCT,
    _SINE,
    _SUM,
    _ZERO,
    _as_decimal,
    _Operation,
    _precisely,
    _raised,
    _Series,
    _settled_at,
    _total,
)

_Lanes = tuple[_Series, _Series]
# The twin is moved by only this share of each error. It then stays near enough to grow
# as an error does, long after the error itself has swallowed the value.
_NUDGE = Decimal("1e-8")
_MARGIN = 100  # By how many times their error the sides of a comparison must differ.
# The twin keeps fewer digits, so that the growth of rounding errors shows too.
_VALUE_DIGITS = Context(100)
_TWIN_DIGITS = Context(90)
_SHORT = Context(50)  # A value with no more digits than this was not rounded.
_LONGEST_DENOMINATOR = 10**700  # Of an exact value.
_MAX_MULTIPLIED = 1000  # The highest power that is worked out as a product.
_FIRST_STEP = Decimal("1e-20")  # From a point at which there is no series.
_BRINK = 10**5  # A falling base that is within this many errors of zero is about there.
# Below these, `exp` of a curve and of a constant is taken as 0, with an error.
_LEAST_EXPONENT = -230
_LEAST_CONSTANT_EXPONENT = -50_000


def _undecided(why: str) -> _Refusal:
    return _Refusal("dynamics", f"the integration cannot decide: {why}")


def _scattered(error: Decimal, origin: Iterable[Decimal]) -> Decimal:
    """The nudge for an error. It varies with its origin, so that two never cancel."""
    return _NUDGE * error * (1 + Decimal(hash(tuple(origin)) % 10**15) / 10**15)


def _error_of(value: Decimal, twin: Decimal) -> Decimal:
    return abs(value - twin) / _NUDGE


def _is_in_doubt(value: Decimal, twin: Decimal, more_error: Decimal = _ZERO) -> bool:
    return abs(value) < _MARGIN * (_error_of(value, twin) + more_error)


class _Watch:
    """Collects what the curves of a run have to report."""

    def __init__(self, tolerance: Decimal) -> None:
        self.tolerance = tolerance
        self.differences: list[_Curve] = []  # Those that comparisons looked at.
        self.has_no_series = False  # If so, the curves are good only for `_FIRST_STEP`.
        self.saw_a_close_call = False
        # While curves are unfinished: what is undefined only by how they seem to go on.
        self.deferred: list[_Refusal] | None = None
        # During a proof: the sign to give a difference that is zero now, if not its own.
        self.break_tie: Callable[[_Curve], int | None] | None = None

    def as_curve(self, value: _Curve | Number) -> _Curve:
        return value if isinstance(value, _Curve) else _Curve.exactly(self, [value])

    def constant(self, value: Decimal, twin: Decimal) -> _Curve | Number:
        """It is a plain number if it is known exactly."""
        value, twin = _VALUE_DIGITS.plus(value), _TWIN_DIGITS.plus(twin)
        if value == twin == _SHORT.plus(value):
            return _whole(Fraction(value))
        return _Curve.rounded(self, ([value], [twin]))

    def start_afresh(self) -> None:
        self.differences.clear()
        self.has_no_series = False


class _Curve(_Inexact):
    """It is `whole` if it is a polynomial, and not a series that was cut off."""

    __hash__ = object.__hash__
    exact: list[Number] | None = None
    is_whole = True
    is_a_fluent = False  # One that has a rate, even if that is zero for now.
    # How it was made, unless that was from constants alone. A stand-in has no operation.
    operation: _Operation | None = None
    operands: Sequence[_Curve] = ()
    _lanes: _Lanes | None = None

    def __init__(self, watch: _Watch) -> None:
        self.watch = watch

    @staticmethod
    def exactly(watch: _Watch, terms: Iterable[Number]) -> _Curve:
        curve, exact = _Curve(watch), list(terms)
        while len(exact) > 1 and not exact[-1]:
            exact.pop()
        curve.exact = exact
        return curve if len(exact) <= _ORDER + 1 else _Curve.rounded(watch, curve.lanes)

    @staticmethod
    def rounded(
        watch: _Watch, lanes: Iterable[_Series], is_whole: bool = True
    ) -> _Curve:
        curve = _Curve(watch)
        pairs = list(_zip_longest(*lanes, fillvalue=_ZERO))
        while len(pairs) > 1 and not any(pairs[-1]):
            pairs.pop()
        curve.is_whole = is_whole and len(pairs) <= _ORDER + 1
        del pairs[_ORDER + 1 :]
        curve._lanes = [value for value, _ in pairs], [twin for _, twin in pairs]
        return curve

    @property
    def lanes(self) -> _Lanes:
        if self._lanes is None:
            series = [_as_decimal(term) for term in self.exact or ()]
            self._lanes = series, series
        return self._lanes

    @property
    def length(self) -> int:
        return len(self.exact or self.lanes[0])

    def is_constant(self) -> bool:
        return self.is_whole and self.length == 1

    def is_zero(self) -> bool:
        return self.is_constant() and self.leading_power() is None

    def like(self, other: _Curve | Number) -> _Curve:
        return self.watch.as_curve(other)

    def present(self) -> Number:
        return _whole(self.exact[0] if self.exact else Fraction(self.lanes[0][0]))

    def frozen(self) -> _Curve | Number:
        if self.exact:
            return self.present()
        return _Curve.rounded(self.watch, (lane[:1] for lane in self.lanes))

    def twin(self) -> Number:
        return self.present() if self.exact else Fraction(self.lanes[1][0])

    def after(self, length: _Curve) -> _Curve | Number:
        """The value that it has by then."""
        if self.exact and (length.exact or self.length == 1):
            number = _whole(
                _value_at(self.exact, length.exact[0] if length.exact else 0)
            )
            if number.denominator <= _LONGEST_DENOMINATOR:
                return number
        with _precisely():
            pairs = zip(self.lanes, length.lanes)
            return self.watch.constant(
                *(_settled_at(lane, time) for lane, (time,) in pairs)
            )

    def integral(self, start: _Curve) -> _Curve:
        if self.exact and start.exact:
            later = (_divide(term, n) for n, term in enumerate(self.exact, 1))
            curve = _Curve.exactly(self.watch, [start.exact[0], *later])
        else:
            with _precisely():
                lanes = [
                    [first[0], *(term / n for n, term in enumerate(lane, 1))]
                    for first, lane in zip(start.lanes, self.lanes)
                ]
            curve = _Curve.rounded(self.watch, lanes, self.is_whole)
        curve.is_a_fluent = True
        return curve

    def is_same_as(self, other: _Curve) -> bool:
        if self.exact and other.exact:
            return self.exact == other.exact
        with _precisely():
            return self.is_whole == other.is_whole and not any(
                _total([ours, -theirs])
                for lanes in zip(self.lanes, other.lanes)
                for ours, theirs in _zip_longest(*lanes, fillvalue=_ZERO)
            )

    def __str__(self) -> str:
        slope = next((term for term in self.lanes[0][1:] if term), 0)
        trend = " and rising" if slope > 0 else " and falling" if slope < 0 else ""
        value = self.lanes[0][0]
        is_tiny = value and not float(value)
        return (f"{value:.3e}" if is_tiny else _show(self.present())) + trend

    # Arithmetic.

    def made_by(self, operation: _Operation | None, *operands: _Curve) -> _Curve:
        if any(o.is_a_fluent or o.operands or not o.is_constant() for o in operands):
            self.operation, self.operands = operation, operands
        return self

    def zero_that_reads_it(self) -> _Curve:
        """For a result that depends on this curve in a way that no operation shows."""
        return self.like(0).made_by(None, self)

    def apply(self, operation: _Operation, *others: _Curve, length: int = 0) -> _Curve:
        """With a length, the result is a polynomial with that many terms at most."""
        operands = self, *others
        if all(each.is_constant() for each in operands):
            length = 1
        is_whole = 0 < length <= _ORDER + 1
        with _precisely():
            lanes = [
                list(islice(operation.terms(*each), length if is_whole else _ORDER + 1))
                for each in zip(*(operand.lanes for operand in operands))
            ]
        result = _Curve.rounded(self.watch, lanes, is_whole)
        if result.is_constant():
            result = self.like(self.watch.constant(*(lane[0] for lane in result.lanes)))
        return result.made_by(operation, *operands)

    def __add__(self, other: _Curve | Number) -> _Curve:
        other = self.like(other)
        if self.exact and other.exact:
            sums = (
                a + b for a, b in _zip_longest(self.exact, other.exact, fillvalue=0)
            )
            return _Curve.exactly(self.watch, sums).made_by(_SUM, self, other)
        is_whole = self.is_whole and other.is_whole
        length = max(self.length, other.length) if is_whole else 0
        return self.apply(_SUM, other, length=length)

    def __mul__(self, other: _Curve | Number) -> _Curve:
        other = self.like(other)
        length = self.length + other.length - 1
        if self.exact and other.exact:
            terms: list[Number] = [0] * length
            for first, a in enumerate(self.exact):
                for power, b in enumerate(other.exact, first):
                    terms[power] += a * b
            return _Curve.exactly(self.watch, terms).made_by(_PRODUCT, self, other)
        if self.is_zero() or other.is_zero():
            return self.like(0).made_by(_PRODUCT, self, other)
        is_whole = self.is_whole and other.is_whole
        return self.apply(_PRODUCT, other, length=length if is_whole else 0)

    __radd__, __rmul__ = __add__, __mul__

    def __neg__(self) -> _Curve:
        return self * -1

    def __sub__(self, other: _Curve | Number) -> _Curve:
        return self + -other

    def __rsub__(self, other: Number) -> _Curve:
        return -self + other

    def __truediv__(self, other: _Curve | Number) -> _Curve:
        return self * self.like(other) ** -1

    def __rtruediv__(self, other: Number) -> _Curve:
        return self**-1 * other

    def __floordiv__(self, other: _Curve | Number) -> int:
        """The comparisons end the stretch where the answer would change."""
        quotient = self / other
        whole = _math.floor(quotient.present()) - 1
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
        exponent = self.like(other)
        if not exponent.is_constant():
            raise _Refusal("dynamics", "not supported: an exponent that changes")
        result = self.raised_to(exponent)
        is_fixed = not (exponent.is_a_fluent or exponent.operands)
        return result if is_fixed else result + exponent.zero_that_reads_it()

    def raised_to(self, exponent: _Curve) -> _Curve:
        power = exponent.present()
        is_integer = power.denominator == 1 and exponent == power
        if is_integer and 0 <= power <= _MAX_MULTIPLIED:
            return self.times_itself(int(power))
        if 2 * power == 1 and (root := self.root_of_a_square()):
            return root
        if not is_integer and self < 0:
            refusal = _Refusal("undefined", f"{self} has no power {_show(power)}")
            if self.watch.deferred is None or self.frozen() < 0:
                raise refusal
            self.watch.deferred.append(refusal)
            return self.zero_that_reads_it()
        self.compared_with(0)  # The stretch must end where the base reaches zero.
        if self.frozen() == 0:
            if power < 0:
                raise ZeroDivisionError
            return self.power_from_zero(exponent).made_by(None, self)
        if (
            is_integer
            and self.exact
            and self.length == 1
            and -_MAX_MULTIPLIED <= power < 0
        ):
            result = self.like(Fraction(self.exact[0]) ** int(power))
            return result.made_by(_POWER, self, exponent)
        if power.denominator == 2 and (root := self.whole_square_root()):
            return root if 2 * power == 1 else root ** int(2 * power)
        if not is_integer and power > 0 and (last := self.power_at_the_brink(exponent)):
            return last.made_by(None, self)
        return self.apply(_POWER, exponent)

    def __rpow__(self, other: Number) -> _Curve:
        return self.like(other) ** self

    def times_itself(self, count: int) -> _Curve:
        if count < 2:
            return self if count else self.like(1)
        half = self.times_itself(count // 2)
        return half * half * self if count % 2 else half * half

    def root_of_a_square(self) -> _Curve | None:
        """If this is one curve times itself, as for a speed with one component."""
        if self.operation is _PRODUCT and self.operands[0] is self.operands[1]:
            return self.operands[0].absolute()
        if self.operation is _SUM:
            for part, other in (self.operands, self.operands[::-1]):
                if other.is_zero() and (root := part.root_of_a_square()):
                    return root + other.zero_that_reads_it()
        return None

    def whole_square_root(self) -> _Curve | None:
        """If it is a polynomial's square, as a draining tank's level is."""
        if not self.is_whole or self.length % 2 == 0:
            return None
        half = self.like(Fraction(1, 2))
        root = self.apply(_POWER, half, length=self.length // 2 + 1)
        return root if (root * root).is_same_as(self) else None

    def power_from_zero(self, exponent: _Curve) -> _Curve:
        """There may be no series. Then it is one term, which is right at `_FIRST_STEP`."""
        order = self.leading_power()
        if order is None:
            return self.like(0)
        rest = _Curve.rounded(
            self.watch, (lane[order:] for lane in self.lanes), self.is_whole
        )
        wanted = order * exponent.present()
        zeros = [_ZERO] * min(_math.ceil(wanted), _ORDER)
        if len(zeros) == wanted and (factor := rest**exponent).is_whole:
            return _Curve.rounded(self.watch, (zeros + lane for lane in factor.lanes))
        self.watch.has_no_series = True
        with _precisely():
            scale = _FIRST_STEP ** _as_decimal(wanted - len(zeros))
            lanes = [
                [*zeros, _raised(lane[0], power) * scale]
                for lane, (power,) in zip(rest.lanes, exponent.lanes)
            ]
        return _Curve.rounded(self.watch, lanes, is_whole=False)

    def power_at_the_brink(self, exponent: _Curve) -> _Curve | None:
        """No series reaches the point where its base is zero.

        For the last of the way the power lies between 0 and what it is now. So it stands
        still, and all of it counts as error.
        """
        (value, slope, *_), (twin, *_) = [*self.lanes[0], _ZERO], self.lanes[1]
        with _precisely():
            brink = max(_BRINK * _error_of(value, twin), -slope * _FIRST_STEP)
            power = _raised(value, exponent.lanes[0][0]) if value <= brink else None
            if power is None or self >= self.frozen():
                return None
            lanes = [power], [power * (1 - _NUDGE)]
        return _Curve.rounded(self.watch, lanes, is_whole=False)

    def absolute(self) -> _Curve:
        # If the sign of a constant is in doubt, either is about right.
        is_negative = self.lanes[0][0] < 0 if self.is_constant() else self < 0
        size = -self if is_negative else self
        return size if self.leading_power() == 0 else size + self.zero_that_reads_it()

    def exponential(self) -> _Curve:
        least = _LEAST_CONSTANT_EXPONENT if self.is_constant() else _LEAST_EXPONENT
        if self >= least:
            return self.apply(_EXPONENTIAL)
        with _precisely():
            origin = map(_SHORT.plus, self.lanes[0])
            lanes = [_ZERO], [_scattered(Decimal(least).exp(), origin)]
        return _Curve.rounded(self.watch, lanes, self.is_constant()).made_by(None, self)

    def sine(self) -> _Curve:
        return self.apply(_SINE)

    def cosine(self) -> _Curve:
        return self.apply(_COSINE)

    # Comparisons.

    def leading_power(self) -> int | None:
        """That of the first term that is not zero."""
        if self.exact:
            return next((n for n, term in enumerate(self.exact) if term), None)
        return next((n for n, terms in enumerate(zip(*self.lanes)) if any(terms)), None)

    def compared_with(self, other: _Curve | Number) -> int:
        """The sign of the difference, just after now."""
        other = self.like(other)
        difference = self - other
        if not difference.is_constant():
            self.watch.differences.append(difference)
        power = difference.leading_power()
        if power != 0 and self.watch.break_tie:
            sign = self.watch.break_tie(difference)
            if sign is not None:
                return sign
        if power is None:
            return 0
        if difference.exact:
            return 1 if difference.exact[power] > 0 else -1
        value, twin = (lane[power] for lane in difference.lanes)
        with _precisely():
            if _is_in_doubt(value, twin):
                raise _undecided(f"{self} is within its error of {other}")
            size = max(abs(each.lanes[0][0]) for each in (self, other))
            if power == 0 and abs(value) <= self.watch.tolerance * size:
                self.watch.saw_a_close_call = True
        return 1 if value > 0 else -1

    def __lt__(self, other: _Curve | Number) -> bool:
        return self.compared_with(other) < 0

    def __le__(self, other: _Curve | Number) -> bool:
        return self.compared_with(other) <= 0

    def __gt__(self, other: _Curve | Number) -> bool:
        return self.compared_with(other) > 0

    def __ge__(self, other: _Curve | Number) -> bool:
        return self.compared_with(other) >= 0

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, _Curve | int | Fraction):
            return False
        return self.compared_with(other) == 0
