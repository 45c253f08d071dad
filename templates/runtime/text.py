"""Reading files, and saying what is wrong with them."""

from __future__ import annotations

import codecs
import io
import os
from collections.abc import Iterable
from importlib import import_module
from itertools import pairwise
from typing import Any, TextIO

_MAX_CHARACTERS = 2**26
_Path = str | os.PathLike[str]
_Scope = dict[str, str]  # The object that each variable stands for.
_Write = tuple[Any, Any, Any, Any]  # A _Watched, a key, the old value and the new.


class InputError(Exception):
    """Input that cannot be used. The message gives its place and the cause."""


def _error_at(source: str, text: str, at: int, cause: str, line: int = 1) -> InputError:
    *above, before = text[:at].split("\n")
    shown = before[-60:] + text[at : at + 60].partition("\n")[0]
    shown = "".join(c if c.isprintable() else " " for c in shown)
    place = f"{source}:{line + len(above)}:{len(before) + 1}"
    return InputError(f"{place}: {cause}\n  {shown}\n  {' ' * len(before[-60:])}^")


def _unknown(what: str, name: object, known: Iterable[str]) -> str:
    close = import_module("difflib").get_close_matches(str(name)[:80], list(known), 1)
    return f"unknown {what} '{name}'" + "".join(f"; did you mean '{c}'?" for c in close)


def _as_latin_1(error: Any) -> tuple[str, int]:
    return error.object[error.start : error.end].decode("latin-1"), error.end


def _open_text(path: _Path) -> TextIO:
    """Open UTF-8, UTF-16 or Latin-1 so that it can rewind. "-" is standard input."""
    try:
        raw: Any = io.BufferedReader(io.FileIO(os.dup(0) if path == "-" else path))
        if not raw.seekable() or raw.tell():
            with raw as pipe:
                raw = import_module("tempfile").TemporaryFile()
                raw.writelines(iter(pipe.read1, b""))
            raw.seek(0)
        head = raw.peek(2)[:2]
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from None
    codec = "utf-16" if head in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig"
    codec = ("utf-16-be", "utf-16-le")[head.index(0)] if 0 in head else codec
    codecs.register_error("else-latin-1", _as_latin_1)
    return io.TextIOWrapper(raw, codec, "else-latin-1")


def _read_text(path: _Path) -> str:
    with _open_text(path) as file:
        if len(text := file.read(_MAX_CHARACTERS)) == _MAX_CHARACTERS:
            raise InputError(f"{path}: over the limit of {_MAX_CHARACTERS} characters")
        return text


def _parse_object(text: str, source: str, line: int = 1) -> dict[str, Any]:
    def unique(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        if len(data := dict(pairs)) < len(keys := sorted(key for key, _ in pairs)):
            raise ValueError(f"{next(a for a, b in pairwise(keys) if a == b)} repeats")
        return data

    try:
        if not text.lstrip().startswith("{"):
            raise ValueError("expected an object, in braces")
        loads = import_module("json").loads
        return dict(loads(text.replace("\xa0", " "), object_pairs_hook=unique))
    except (ValueError, RecursionError) as error:
        at, cause = getattr(error, "pos", 0), getattr(error, "msg", error)
        raise _error_at(source, text, at, f"bad JSON: {cause}", line) from None


def _to_json(data: Any, sort_keys: bool = False) -> str:
    return str(import_module("json").dumps(data, sort_keys=sort_keys))
