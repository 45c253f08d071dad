"""What the minimal runtime may assume about the description. It is never inlined."""

from __future__ import annotations

from .domain import _Domain


def _domain() -> _Domain:
    """A checker describes its own domain here. This one is empty."""
    return _Domain("", {"object": ()}, {}, {})
