"""The function with which a caller carries out each step."""

from __future__ import annotations

from collections.abc import Callable

from ..text.errors import InputError
from .steps import Permit

_Handler = Callable[[Permit], object]


def _require_plain(handler: _Handler | None) -> None:
    """To call one of these kinds does nothing, so its steps would only seem to be done."""
    from inspect import isasyncgenfunction, iscoroutinefunction, isgeneratorfunction

    kinds = iscoroutinefunction, isgeneratorfunction, isasyncgenfunction
    if any(is_of_the_kind(handler) for is_of_the_kind in kinds):
        raise InputError("handler: expected a plain function, with no async or yield")
