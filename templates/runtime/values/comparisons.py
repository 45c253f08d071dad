"""PDDL's comparisons of two numbers."""

from __future__ import annotations

import operator
from collections.abc import Callable

from ..text.numbers import Number

_COMPARISONS: dict[str, Callable[[Number, Number], bool]] = {
    "<": operator.lt,
    "<=": operator.le,
    "=": operator.eq,
    ">=": operator.ge,
    ">": operator.gt,
}
