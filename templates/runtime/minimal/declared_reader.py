"""What the minimal runtime may assume about its reader. It is never inlined."""

from __future__ import annotations

from ..values.objects import _Objects
from .formulas import _Reader


def _new_reader(objects: _Objects) -> _Reader:
    """A checker names the reader that its domain needs here."""
    return _Reader(objects)
