"""Reading a file of sensor readings."""

from __future__ import annotations

from ..text.files import _Path, _read_text
from ..text.json_data import _Json, _parse_object


def _load_readings(path: _Path) -> list[_Json]:
    """Line k holds the readings for step k. An empty line holds none."""
    lines = enumerate(_read_text(path).split("\n"), 1)
    return [_parse_object(line.strip() or "{}", str(path), k) for k, line in lines]
