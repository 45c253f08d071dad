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
    is_lazy = isinstance(returned, _Coroutine | _Generator | _AsyncGenerator)
    # A generator expression is a value, which a handler may return once its work is done.
    if is_lazy and getattr(returned, "__name__", "") != "<genexpr>":
        cause = "it must do the step before it returns, with no async or yield"
        raise InputError(f"handler: {cause}")
