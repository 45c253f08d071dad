"""Reading text however it was saved, and writing it safely."""

from __future__ import annotations

import codecs
import io
import os
from typing import TextIO

from .errors import InputError

_MAX_CHARACTERS = 2**26
_Path = str | os.PathLike[str]


class _WriteError(InputError):
    """A file could not be written."""


def _encoding(head: bytes) -> str:
    """Guess from the first two bytes. ASCII in UTF-16 has a zero in one of them."""
    if head in (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE):
        return "utf-16"
    if head[:1] == b"\0":
        return "utf-16-be"
    if head[1:] == b"\0":
        return "utf-16-le"
    return "utf-8-sig"


def _as_latin_1(error: UnicodeError) -> tuple[str, int]:
    """Read the bytes that could not be decoded as Latin-1, and go on after them."""
    if not isinstance(error, UnicodeDecodeError):
        raise error
    return error.object[error.start : error.end].decode("latin-1"), error.end


codecs.register_error("else-latin-1", _as_latin_1)


def _rewindable(file: io.FileIO) -> io.FileIO:
    """The file itself, or for a pipe, a temporary copy of what is left in it."""
    if file.seekable() and file.tell() == 0:
        return file
    import shutil
    import tempfile

    with file, tempfile.TemporaryFile() as copy:
        shutil.copyfileobj(file, copy)
        copy.seek(0)
        return io.FileIO(os.dup(copy.fileno()))


def _open_text(path: _Path) -> TextIO:
    """Open UTF-8, UTF-16 or Latin-1 so that it can rewind. "-" is standard input."""
    try:
        raw = io.FileIO(os.dup(0) if path == "-" else path)
        file = io.BufferedReader(_rewindable(raw))
        head = file.peek(2)[:2]
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from None
    except ValueError:
        raise InputError(f"{path!r} cannot be the name of a file") from None
    return io.TextIOWrapper(file, _encoding(head), errors="else-latin-1")


def _require_short(text: str, place: str) -> None:
    if len(text) > _MAX_CHARACTERS:
        raise InputError(f"{place}: over the limit of {_MAX_CHARACTERS} characters")


def _read_text(path: _Path) -> str:
    with _open_text(path) as file:
        text = file.read(_MAX_CHARACTERS + 1)
    _require_short(text, str(path))
    return text


def _write_at(path: _Path, offset: int, text: str, *, durable: bool) -> int:
    """Replace all that a file holds from the offset on, and give its size."""
    try:
        with open(path, "ab") as file:
            offset = file.truncate(min(offset, file.tell()))  # It may have been moved.
            file.write(text.encode())
            file.flush()
            if durable:
                os.fsync(file.fileno())
    except OSError as error:
        raise _WriteError(f"{path}: cannot be written: {error.strerror}") from None
    return offset + len(text)
