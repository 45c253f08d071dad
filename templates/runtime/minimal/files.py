"""Reading a file, and saying what only the full checker can read."""

from __future__ import annotations

import os

from ..text.errors import InputError

_Path = str | os.PathLike[str]
_MAX_CHARACTERS = 2**26


def _left_out(what: str) -> str:
    return f"this minimal checker leaves {what} to the full checker"


def _plain_text(text: str, source: str) -> str:
    """The text without a byte-order mark, and with one kind of line end."""
    if len(text) > _MAX_CHARACTERS:
        limit = f"over the limit of {_MAX_CHARACTERS} characters"
        raise InputError(
            f"{source}: {limit}; only the full checker takes a longer plan"
        )
    return text.removeprefix("\ufeff").replace("\r\n", "\n").replace("\r", "\n")


def _read_text(path: _Path) -> str:
    if path == "-":
        raise InputError(_left_out("standard input"))
    try:
        with open(path, encoding="utf-8") as file:
            text = file.read(_MAX_CHARACTERS + 1)
    except UnicodeDecodeError:
        raise InputError(f"{path}: {_left_out('text that is not UTF-8')}") from None
    except (OSError, ValueError) as error:
        raise InputError(f"{path}: cannot be read: {error}") from None
    if "\0" in text:  # UTF-16 can pass for UTF-8 with a zero beside each letter.
        raise InputError(f"{path}: {_left_out('UTF-16 or a zero byte')}")
    return _plain_text(text, str(path))
