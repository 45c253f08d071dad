"""What a step leaves to be reported as a warning."""

from __future__ import annotations

from .keys import _text

_Note = str | tuple[str, ...]  # A spec's warning, or an atom both added and deleted.


def _note_text(note: _Note) -> str:
    if isinstance(note, str):
        return note
    return f"adds and deletes {_text(note[0], note[1:])}"
