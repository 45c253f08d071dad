"""Naming the limit on a number, where that is why a word is not one."""

from __future__ import annotations

import re

from .numbers import _MAX_DIGITS, _TOO_MANY_DIGITS


def _why_not_a_number(text: str, otherwise: str) -> str:
    """The limit, if a number in the text is over it, or else the other cause."""
    long_exponent = r"(?<![\w.-])-?[\d.]+[eE][-+]?\d{4,}(?![\w-])"
    if re.search(rf"(?<!\d)\d{{{_MAX_DIGITS + 1}}}|{long_exponent}", text):
        return _TOO_MANY_DIGITS
    return otherwise
