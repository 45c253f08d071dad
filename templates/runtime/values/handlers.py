"""The function with which a caller carries out each step."""

from __future__ import annotations

from collections.abc import AsyncGenerator as _AsyncGenerator
from collections.abc import Callable
from collections.abc import Coroutine as _Coroutine
from collections.abc import Generator as _Generator

from ..text.errors import InputError
from .steps import Permit

_Handler = Callable[[Permit], object]


def _hand_over(handler: _Handler, permit: Permit) -> None:
    """A handler with `async` or `yield` returns before it has done anything."""
    returned = handler(permit)
    if isinstance(returned, _Coroutine) or (
        isinstance(returned, _Generator | _AsyncGenerator) and _has_a_yield(handler)
    ):
        cause = "it must do the step before it returns, with no async or yield"
        raise InputError(f"handler: {cause}")


def _has_a_yield(handler: _Handler) -> bool:
    """A handler without one may do its step, and then return a generator."""
    import inspect  # It is slow to import, and seldom needed.

    return any(
        inspect.isgeneratorfunction(each) or inspect.isasyncgenfunction(each)
        for each in (handler, type(handler).__call__)
    )
