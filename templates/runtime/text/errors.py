"""Saying what is wrong with an input, and where."""

from __future__ import annotations

from collections.abc import Iterable

_EXCERPT = 60  # How many characters are shown on each side of a fault.


class InputError(Exception):
    """Input that cannot be used. The message gives its place and the cause."""


def _error_at(source: str, text: str, at: int, cause: str, line: int = 1) -> InputError:
    """An error that points at an offset in a text, which starts on the given line."""
    *lines_above, before = text[:at].split("\n")
    place = f"{source}:{line + len(lines_above)}:{len(before) + 1}"
    before = before[-_EXCERPT:]
    after = text[at : at + _EXCERPT].partition("\n")[0]
    excerpt = "".join(c if c.isprintable() else " " for c in before + after)
    pointer = " " * len(before) + "^"
    return InputError(f"{place}: {cause}\n  {excerpt}\n  {pointer}")


def _unknown(what: str, name: object, known: Iterable[str]) -> str:
    """A message for a name that is not known, with the likeliest one that is."""
    from difflib import get_close_matches

    message = f"unknown {what} '{name}'"
    close = get_close_matches(str(name)[:80], list(known), n=1)
    if close:
        return f"{message}; did you mean '{close[0]}'?"
    return message
