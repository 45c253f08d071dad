"""What the minimal runtime may assume about the generated World. It is never inlined."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from .tables import _Books, _Tables


class World:
    """One table for each predicate and function, and these."""

    def __init__(
        self, objects: Mapping[str, Any], tables: _Tables | None = None
    ) -> None:
        self._tables = tables or _Tables()
        self._books = _Books()
