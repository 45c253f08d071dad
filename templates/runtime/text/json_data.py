"""JSON, in and out. The module is imported late, since most runs need none."""

from __future__ import annotations

import re
from collections.abc import Mapping
from decimal import Context
from fractions import Fraction
from typing import Any

from .errors import _error_at
from .numbers import _MAX_DIGITS, Number, _divide, _exact, _truth, _why_not_a_number

_Json = dict[str, Any]
_LARGEST_FLOAT = 10**300


def _without_repeats(pairs: list[tuple[str, object]]) -> _Json:
    data: _Json = {}
    for key, value in pairs:
        if key in data:
            raise ValueError(f"{key} repeats")
        data[key] = value
    return data


def _integer(text: str) -> int:
    if cause := len(text) > _MAX_DIGITS and _why_not_a_number(text, ""):
        raise ValueError(cause)
    return int(text)


def _with_plain_spaces(text: str) -> str:
    """A pasted text may be laid out with no-break spaces. Those in a string are its own."""
    if "\xa0" not in text:
        return text
    return re.sub(r'("(?:[^"\\]|\\.)*"?)|\xa0', lambda found: found[1] or " ", text)


def _parse_object(text: str, source: str, line: int = 1) -> _Json:
    """One JSON object. `line` is where the text starts in its source."""
    import json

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


def _to_json(data: object, *, sort_keys: bool = False) -> str:
    import json

    return json.dumps(data, sort_keys=sort_keys)


def _sha256(text: str) -> str:
    import hashlib

    return hashlib.sha256(text.encode(errors="replace")).hexdigest()


def _checksum(data: object) -> str:
    return _sha256(_to_json(data, sort_keys=True))


def _plain_number(number: Number, *, exact: bool) -> int | float | str:
    if -_LARGEST_FLOAT < number < _LARGEST_FLOAT:
        if number.denominator == 1:
            return number.numerator
        rounded = float(number)
        if not exact or _exact(rounded) == number:
            return rounded
    return f"{hex(number.numerator)}/{hex(number.denominator)}"


def _plain(value: object, *, exact: bool = False) -> Any:
    """A value fit for JSON. With `exact`, what a float would round becomes text."""
    if isinstance(value, Mapping):
        return {key: _plain(item, exact=exact) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item, exact=exact) for item in value]
    if isinstance(value, str | float):
        return value
    if (number := _exact(value)) is not None:
        return _plain_number(number, exact=exact)
    return value if _truth(value) is None else bool(value)


def _from_plain(value: object) -> Any:
    """The inverse of `_plain` with `exact`."""
    if isinstance(value, Mapping):
        return {key: _from_plain(item) for key, item in value.items()}
    if isinstance(value, list):
        return [_from_plain(item) for item in value]
    if isinstance(value, float):
        return _exact(value)
    if isinstance(value, str) and re.fullmatch(r"-?0x[0-9a-f]+/0x[0-9a-f]+", value):
        numerator, denominator = value.split("/")
        return _divide(int(numerator, 16), int(denominator, 16))
    return value


def _show(value: object) -> str:
    """A value as a message gives it."""
    if isinstance(value, bool):
        return "true" if value else "false"
    if isinstance(value, int | Fraction):
        shown = _plain_number(value, exact=False)
        if isinstance(shown, str):  # It is too large for a float.
            return f"{Context(17).divide(value.numerator, value.denominator).normalize():e}"
        return str(shown)
    return str(value)
