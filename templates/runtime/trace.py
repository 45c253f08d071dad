"""The trace: JSON Lines, in which each record's checksum covers all before it."""

from __future__ import annotations

import os
from typing import Any

from .problem import Problem
from .results import _plain
from .specialised import _INPUTS
from .tables import _text, _Write
from .text import InputError, _Path


def _digest(data: Any) -> str:
    import hashlib
    import json

    text = data if isinstance(data, str) else json.dumps(data, sort_keys=True)
    return hashlib.sha256(text.encode(errors="replace")).hexdigest()


def _inputs(problem: Problem) -> dict[str, str | None]:
    return _INPUTS | {"problem": _digest(problem.text)}


def _changes(journal: list[_Write]) -> dict[str, Any]:
    writes = [(_text(t.name, key), old, new) for t, key, old, new in journal if t.name]
    before = {atom: old for atom, old, _ in reversed(writes)}
    after = {atom: new for atom, _, new in writes}
    net = {atom: after[atom] for atom in sorted(after) if after[atom] != before[atom]}
    return {
        "added": [atom for atom in net if net[atom] is True],
        "removed": [atom for atom in net if net[atom] is None],
        # needs fluents
        "values": {
            a: _plain(n, exact=True)
            for a, n in net.items()
            if n is not None and n is not True
        },
    }


class _Trace:
    def __init__(self, path: _Path, live: bool) -> None:
        self.path, self.live, self.size, self.chain = path, live, 0, ""

    def write(self, *records: dict[str, Any]) -> None:
        """Add all the records or none, in place of any that were never confirmed."""
        import json

        text, chain = "", self.chain
        for record in records:
            chain = _digest([chain, record])[:16]
            text += json.dumps(record | {"chain": chain}) + "\n"
        _write_at(self.path, self.size, text, self.live)
        self.size, self.chain = self.size + len(text), chain


def _write_at(path: _Path, offset: int, text: str, durable: bool) -> None:
    try:
        with open(path, "ab") as file:
            file.truncate(offset)
            file.write(text.encode())
            file.flush()
            if durable:
                os.fsync(file.fileno())
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {error.strerror}") from None
