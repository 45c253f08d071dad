"""What the runtime may assume about the generated set-up. It is never inlined."""

from __future__ import annotations

from .timekeepers import _Timekeeper


def _timekeeper_class() -> type[_Timekeeper]:
    """A checker names the one that its domain needs here."""
    return _Timekeeper
