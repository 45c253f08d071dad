"""Reading a trace file, for audit and report."""

from __future__ import annotations

import json
import re
from fractions import Fraction
from typing import Any

from plancompile.source import InputError, PathLike
from plancompile.templates.runtime.text.files import _open_text

Record = dict[str, Any]
FORMAT = 3
# What using a record that has been edited into the wrong shape can raise.
MALFORMED = (ArithmeticError, AttributeError, LookupError, TypeError, ValueError)


def read_records(path: PathLike) -> list[Record | None]:
    """One entry for each line, which is None if the line is not a record."""
    with _open_text(path) as file:
        records = [_parse(line) for line in file if line.strip()]
    version = records[0].get("format") if records and records[0] else None
    if not any(record and "record" in record for record in records):
        raise InputError(f"{path}:1:1: not a trace; a checker writes one with --trace")
    if isinstance(version, int) and version > FORMAT:
        raise InputError(
            f"{path}:1:1: trace format {version} is newer than this plancompile"
        )
    return records


def _parse(line: str) -> Record | None:
    try:
        record = json.loads(line)
    except (ValueError, RecursionError):
        return None
    return record if isinstance(record, dict) else None


def exact(value: Any) -> Any:
    """A JSON value with its decimals and fractions as exact numbers."""
    if isinstance(value, dict):
        return {key: exact(item) for key, item in value.items()}
    if isinstance(value, list):
        return [exact(item) for item in value]
    if isinstance(value, str) and re.fullmatch(r"-?0x[0-9a-f]+/0x[0-9a-f]+", value):
        return Fraction(*(int(part, 16) for part in value.split("/")))
    return Fraction(repr(value)) if isinstance(value, float) else value
