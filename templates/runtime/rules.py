"""What the generated rules call."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from importlib import import_module
from typing import Any, TypeVar

from .numbers import Number
from .results import _show
from .specialised import _PROPERTIES
from .tables import _Refusal

# needs unread
_UNREAD = object()  # Stands for evidence that a condition did not get as far as.
# needs extremes
_Ordered = TypeVar("_Ordered")


def _violation(rule: str, message: str, evidence: dict[str, Any]) -> _Refusal:
    # needs unread
    evidence = {name: value for name, value in evidence.items() if value is not _UNREAD}
    return _Refusal("property", message, rule=rule, evidence=evidence)


def _say(template: str, *values: Any) -> str:
    return template.format(*map(_show, values))


def _property_at_fault(error: BaseException) -> str | None:
    frames = import_module("traceback").walk_tb(error.__traceback__)
    names = (_PROPERTIES.get(frame.f_code.co_name) for frame, _ in frames)
    return next(filter(None, names), None)


# needs reals
def _real(function: Callable[..., Any], *values: Number) -> Number:
    """Calls abs, min or max, through which mypy loses track of a Number."""
    result: Number = function(*values)
    return result


# needs extremes
def _extreme(pick: Callable[..., Any], values: Iterable[_Ordered]) -> _Ordered:
    best: _Ordered | None = pick(values, default=None)
    if best is None:
        raise _Refusal("undefined", f"{pick.__name__} of no values")
    return best
