"""What the runtime may assume about the generated set-up. It is never inlined."""

from __future__ import annotations

from .live import _LiveRun


def _live_class() -> type[_LiveRun]:
    """A checker names the one that its domain needs here."""
    return _LiveRun
