"""The file in which a served monitor survives a crash."""

from __future__ import annotations

import io
import os

from ..text.errors import InputError
from ..text.files import _Path, _read_text, _write_at
from ..text.json_data import _Json, _parse_object, _to_json


class _StateFile:
    """Holds one state, which is replaced whole. One process at a time may use it."""

    def __init__(self, path: _Path) -> None:
        from fcntl import LOCK_EX, LOCK_NB, flock

        self.path = os.path.realpath(path)
        self.lock = io.FileIO(f"{self.path}.lock", "a")
        try:
            flock(self.lock, LOCK_EX | LOCK_NB)
        except BlockingIOError:
            raise InputError("another process is using it") from None
        self.saved: _Json | None = None
        if os.path.exists(path):
            self.saved = _parse_object(_read_text(path), str(path))

    def save(self, state: _Json) -> None:
        if state == self.saved:
            return
        draft = f"{self.path}.new"
        _write_at(draft, 0, _to_json(state) + "\n", durable=True)
        os.replace(draft, self.path)
        self.saved = state
        folder = os.open(os.path.dirname(self.path), os.O_RDONLY)
        try:
            os.fsync(folder)
        finally:
            os.close(folder)
