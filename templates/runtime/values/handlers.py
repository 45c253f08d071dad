"""The function with which a caller carries out each step."""

from __future__ import annotations

from collections.abc import AsyncGenerator as _AsyncGenerator
from collections.abc import Callable
from collections.abc import Coroutine as _Coroutine
from collections.abc import Generator as _Generator
from warnings import warn as _warn

from ..text.errors import InputError
from .steps import Permit

_Handler = Callable[[Permit], object]


def _hand_over(handler: _Handler, permit: Permit) -> None:
    """A handler with `async` or `yield` returns before it has done anything."""
    returned = handler(permit)
    is_lazy = isinstance(returned, _Generator | _AsyncGenerator)
    if isinstance(returned, _Coroutine) or (is_lazy and _has_a_yield(handler)):
        cause = "it must do the step before it returns, with no async or yield"
        raise InputError(f"handler: {cause}")
    if is_lazy:  # It may well have done the step first, so this is no error.
        _warn("the handler returned a generator, which is not run", RuntimeWarning)


def _has_a_yield(handler: _Handler) -> bool:
    import inspect  # It is slow to import, and seldom needed.

    return any(
        inspect.isgeneratorfunction(each) or inspect.isasyncgenfunction(each)
        for each in (handler, type(handler).__call__)
    )
