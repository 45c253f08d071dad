"""Traces: JSON Lines, in which each record's checksum covers all before it."""

from __future__ import annotations

import os
from importlib import import_module
from typing import Any

from .results import _plain
from .tables import _text
from .text import InputError, _Path, _to_json, _Write


def _digest(data: Any) -> Any:
    text = data if isinstance(data, str) else _to_json(data, sort_keys=True)
    return import_module("hashlib").sha256(text.encode(errors="replace")).hexdigest()


def _changes(journal: list[_Write]) -> dict[str, Any]:
    before = {_text(t.name, key): old for t, key, old, _ in journal[::-1] if t.name}
    after = {_text(t.name, key): new for t, key, _, new in journal if t.name}
    net = sorted(atom for atom in after if after[atom] != before[atom])
    changes: dict[str, Any] = {"added": [atom for atom in net if after[atom] is True]}
    # needs fluents
    numbers = [a for a in net if after[a] is not None and after[a] is not True]
    # needs fluents
    changes["values"] = {fluent: after[fluent] for fluent in numbers}
    return changes | {"removed": [atom for atom in net if after[atom] is None]}


class _Trace:
    def __init__(self, path: _Path, durable: bool) -> None:
        self.path, self.durable, self.size, self.chain = path, durable, 0, ""

    def write(self, *records: dict[str, Any]) -> None:
        """Add all the records or none, in place of any that were never confirmed."""
        text, last = "", self.chain
        for record in records:
            # needs numbers
            record = _plain(record, exact=True)
            last = _digest([last, record])[:16]
            text += _to_json(record | {"chain": last}) + "\n"
        _write_at(self.path, self.size, text, self.durable)
        self.size, self.chain = self.size + len(text), last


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
