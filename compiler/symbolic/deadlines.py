"""A time limit that work on terms keeps to, since grounding can take very long."""

from __future__ import annotations

import math
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar

_DEADLINE = ContextVar("deadline", default=math.inf)


class GaveUp(Exception):
    """The time ran out, or a solver could not decide."""


def seconds_left() -> float:
    return _DEADLINE.get() - time.monotonic()


def require_time() -> None:
    if seconds_left() <= 0:
        raise GaveUp


@contextmanager
def trying_for(seconds: float) -> Iterator[None]:
    """The block is left if it gives up. An outer limit still holds."""
    token = _DEADLINE.set(min(_DEADLINE.get(), time.monotonic() + seconds))
    try:
        with suppress(GaveUp):
            yield
    finally:
        _DEADLINE.reset(token)
