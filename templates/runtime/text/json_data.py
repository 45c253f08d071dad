"""Values as JSON data, and back. The module is imported late, since most runs need none."""

from __future__ import annotations

import re
from collections.abc import Mapping
from typing import Any

from .division import _divide
from .inexact import _settled
from .numbers import Number, _exact, _truth
from .showing import _as_hex, _rounded


def _to_json(data: object, *, sort_keys: bool = False) -> str:
    import json

    return json.dumps(data, sort_keys=sort_keys)


def _sha256(text: str) -> str:
    import hashlib

    return hashlib.sha256(text.encode(errors="replace")).hexdigest()


def _checksum(data: object) -> str:
    return _sha256(_to_json(data, sort_keys=True))


def _plain_number(number: Number, *, exact: bool) -> int | float | str:
    rounded = _rounded(number)
    is_lost = exact and isinstance(rounded, float) and _exact(rounded) != number
    return _as_hex(number) if is_lost else rounded


def _plain(value: object, *, exact: bool = False) -> Any:
    """A value fit for JSON. With `exact`, what a float would round becomes text."""
    if isinstance(value, Mapping):
        return {key: _plain(item, exact=exact) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item, exact=exact) for item in value]
    if isinstance(value, str | float):
        return value
    if (number := _exact(_settled(value))) is not None:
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
