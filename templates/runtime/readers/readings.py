"""Reading a file of sensor readings."""

from __future__ import annotations

from typing import NamedTuple

from ..text.files import _Path, _read_text
from ..text.json_input import _Json, _parse_object


class _ReadingsFile(NamedTuple):
    by_step: list[_Json]
    warnings: list[str]


def _load_readings(path: _Path) -> _ReadingsFile:
    """Line k holds the readings for step k. A blank line holds none."""
    readings, blanks = [], []
    for number, line in enumerate(_read_text(path).rstrip().split("\n"), 1):
        readings.append(_parse_object(line.strip() or "{}", str(path), number))
        if not line.strip():
            blanks.append(number)
    if not blanks or len(readings) == 1:
        return _ReadingsFile(readings, [])
    shift = f"counts as step {blanks[0]}, so the next line is for step {blanks[0] + 1}"
    cure = "write {} for a step with no readings, or remove the line"
    return _ReadingsFile(
        readings, [f"{path}:{blanks[0]}: this blank line {shift}; {cure}"]
    )
