"""Reading JSON strictly."""

from __future__ import annotations

import re
from typing import Any

from .errors import _error_at
from .numbers import _MAX_DIGITS, _TOO_MANY_DIGITS

_Json = dict[str, Any]


def _without_repeats(pairs: list[tuple[str, object]]) -> _Json:
    data: _Json = {}
    for key, value in pairs:
        if key in data:
            raise ValueError(f"{key} repeats")
        data[key] = value
    return data


def _integer(text: str) -> int:
    if len(text.removeprefix("-")) > _MAX_DIGITS:
        raise ValueError(_TOO_MANY_DIGITS)
    return int(text)


def _with_plain_spaces(text: str) -> str:
    """A pasted text may be laid out with no-break spaces. Those in a string are its own."""
    if "\xa0" not in text:
        return text
    return re.sub(r'("(?:[^"\\]|\\.)*"?)|\xa0', lambda found: found[1] or " ", text)


def _parse_object(text: str, source: str, line: int = 1) -> _Json:
    """One JSON object. `line` is where the text starts in its source."""
    import json  # Only here, since most runs need none.

    if not text.lstrip().startswith("{"):
        cause = "bad JSON: expected an object, in braces"
        raise _error_at(source, text, 0, cause, line)
    try:
        data: _Json = json.loads(
            _with_plain_spaces(text),
            object_pairs_hook=_without_repeats,
            parse_int=_integer,
        )
    except json.JSONDecodeError as error:
        cause = f"bad JSON: {error.msg}"
        raise _error_at(source, text, error.pos, cause, line) from None
    except RecursionError:
        raise _error_at(source, text, 0, "bad JSON: nested too deep", line) from None
    except ValueError as error:
        raise _error_at(source, text, 0, f"bad JSON: {error}", line) from None
    return data
