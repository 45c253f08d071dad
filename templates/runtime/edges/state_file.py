"""The file in which a served monitor survives a crash."""

from __future__ import annotations

import io
import os
import sys

from ..text.errors import InputError
from ..text.files import _Path, _read_text, _write_at, _WriteError
from ..text.json_data import _to_json
from ..text.json_input import _Json, _parse_object


def _take_lock(file: io.FileIO) -> None:
    if sys.platform == "win32":
        import msvcrt

        msvcrt.locking(file.fileno(), msvcrt.LK_NBLCK, 1)
    else:
        from fcntl import LOCK_EX, LOCK_NB, flock

        flock(file, LOCK_EX | LOCK_NB)


class _StateFile:
    """Holds one state, which is replaced whole. One process at a time may use it."""

    def __init__(self, path: _Path) -> None:
        self.path = os.path.realpath(path)
        self.lock = io.FileIO(f"{self.path}.lock", "a")
        try:
            _take_lock(self.lock)
        except (BlockingIOError, PermissionError):
            raise InputError("another process is using it") from None
        except ImportError:
            risk = "nothing stops a second process from using it"
            print(
                f"warning: {path}: this system has no file locks, so {risk}",
                file=sys.stderr,
            )
        self.saved: _Json | None = None
        if os.path.exists(path):
            self.saved = _parse_object(_read_text(path), str(path))

    def save(self, state: _Json) -> str | None:
        """Raises if the file is still as it was. Gives a warning if it may not last."""
        if state == self.saved:
            return None
        draft = f"{self.path}.new"
        _write_at(draft, 0, _to_json(state) + "\n", durable=True)
        try:
            os.replace(draft, self.path)
        except OSError as error:
            cause = f"{self.path}: cannot be written: {error.strerror}"
            raise _WriteError(cause) from None
        self.saved = state
        try:
            self.sync_folder()
        except OSError as error:
            return f"the state is saved, but may not survive a power cut: {error}"
        return None

    def sync_folder(self) -> None:
        if os.name != "posix":
            return  # Elsewhere a folder cannot be opened.
        folder = os.open(os.path.dirname(self.path), os.O_RDONLY)
        try:
            os.fsync(folder)
        finally:
            os.close(folder)
