"""Reading files, and saying what is wrong with them."""

from __future__ import annotations

import codecs
import io
import os
import sys
from collections.abc import Iterable
from typing import Any, TextIO

_MAX_CHARACTERS = 2**26
_Path = str | os.PathLike[str]
# Bytes that are not UTF-8 are Latin-1, as older editors save them.
codecs.register_error("pddl", lambda error: _as_latin_1(error))


class InputError(Exception):
    """Input that cannot be used. The message gives its place and the cause."""


def _as_latin_1(error: Any) -> tuple[str, int]:
    return error.object[error.start : error.end].decode("latin-1"), error.end


def _error_at(source: str, text: str, at: int, cause: str, line: int = 1) -> InputError:
    """An error at an offset in some text, which starts on the given line."""
    column = at - text.rfind("\n", 0, at)
    before = text[at - min(column - 1, 60) : at]
    shown = before + text[at : at + 60].partition("\n")[0]
    shown = "".join(c if c.isprintable() else " " for c in shown)
    place = f"{source}:{line + text.count(chr(10), 0, at)}:{column}"
    return InputError(f"{place}: {cause}\n  {shown}\n  {' ' * len(before)}^")


def _unknown(what: str, name: object, known: Iterable[str]) -> str:
    from difflib import get_close_matches

    close = get_close_matches(str(name)[:80], list(known), 1)
    return f"unknown {what} '{name}'" + "".join(f"; did you mean '{c}'?" for c in close)


def _open_text(path: _Path) -> TextIO:
    """Open UTF-8 or UTF-16 text, or "-" for standard input, so that it can rewind."""
    try:
        raw: Any = io.FileIO(
            sys.stdin.fileno() if path == "-" else path, "r", path != "-"
        )
        if not raw.seekable() or raw.tell():
            import shutil
            import tempfile

            with raw as pipe, tempfile.TemporaryFile(buffering=0) as spool:
                shutil.copyfileobj(pipe, spool)
                raw = io.FileIO(os.dup(spool.fileno()))
        raw.seek(0)
        head = raw.read(2)
        raw.seek(0)
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from None
    codec = "utf-16-be" if head[:1] == b"\0" else "utf-8-sig"
    codec = "utf-16-le" if head[1:] == b"\0" else codec
    codec = "utf-16" if head in (b"\xff\xfe", b"\xfe\xff") else codec
    return io.TextIOWrapper(io.BufferedReader(raw), codec, "pddl")


def _read_text(path: _Path) -> str:
    with _open_text(path) as file:
        text = file.read(_MAX_CHARACTERS + 1)
    if len(text) > _MAX_CHARACTERS:
        raise InputError(f"{path}: over the limit of {_MAX_CHARACTERS} characters")
    return text


def _parse_object(text: str, source: str, line: int = 1) -> dict[str, Any]:
    """Read a JSON object. A repeated key is an error, since one value would be lost."""
    import json

    def unique(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        seen: dict[str, Any] = {}
        for key, value in pairs:
            if key in seen:
                raise ValueError(f"the key '{key}' is given twice")
            seen[key] = value
        return seen

    try:
        data = json.loads(text.replace("\xa0", " "), object_pairs_hook=unique)
    except (ValueError, RecursionError) as error:
        at, cause = getattr(error, "pos", 0), getattr(error, "msg", error)
        raise _error_at(source, text, at, f"bad JSON: {cause}", line) from None
    if not isinstance(data, dict):
        raise _error_at(source, text, 0, "expected a JSON object", line)
    return data
