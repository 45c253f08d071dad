"""Reading plans in the formats that planners and people write."""

from __future__ import annotations

import io
import re
import sys
from collections.abc import Iterator
from importlib import import_module
from itertools import chain
from typing import Any, TextIO

from .numbers import _exact, _numeral
from .results import Step, _ReadStep
from .text import _MAX_CHARACTERS, InputError, _error_at, _open_text, _Path


def _lines(file: TextIO) -> Iterator[str]:
    file.seek(0)
    blocks = iter(lambda: file.read(2**15) + file.readline(_MAX_CHARACTERS), "")
    return chain.from_iterable(b.lower().removesuffix("\n").split("\n") for b in blocks)


def _read_steps(file: TextIO, source: str) -> Iterator[Step]:
    """The steps of a plan. Whatever is not a step, comment or label is an error."""
    decimal = r"\d{1,99}(?:\.\d{0,99})?(?:e[-+]?\d\d?)?"
    stamp = rf"(step\s*)?({decimal})\s*:(?(2)|(?=\s*\S))"
    label = re.compile(rf"\s*(plan\s*=)?\s*(?:{stamp}|\d+[.)](?=\s*\S))?\s*")
    call = r"(?:\(\s*([^\s();,]+)(\s[^();,]*)?|([^\s();,]+)\(([^();]*))\)\s*"
    action = re.compile(rf"{call}(?:\[\s*(-?{decimal})\s*\]\)?)?\s*")
    text, first, listed, bare, stamped = "", 1, False, False, None
    for number, line in enumerate(chain(_lines(file), [None]), 1):
        first = first if text else number
        listed |= stamped is None and bool(line and re.match(r"\s*plan\s*=", line))
        if line and ("(" in line or not line.lstrip().startswith(("```", "~~~"))):
            text += line.replace(";", " ") if listed else line.partition(";")[0]
        is_open = text.rfind("(") > text.rfind(")")
        if is_open and line is not None and number < first + 999:
            text += "\n"
            continue
        start: Any = label.match(text)
        at, bare, time = start.end(), bare or start[2], start[3]
        if time and start[2]:  # Madagascar's STEP 1.10 comes after its STEP 1.9.
            time = re.sub(r"(?<=\.)\d+$", lambda digits: digits[0].zfill(6), time)
        time = time and import_module("decimal").Decimal(time)
        if bare and start[3] and text[at:] and "(" not in text:
            text = f"{text[:at]}({text[at:]})"  # FF writes no parentheses.
        while at < len(text):
            if not (found := action.match(text, at)):
                raise _error_at(source, text, at, "expected a step: (name ...)", first)
            if stamped == (time is None):
                raise _error_at(source, text, at, "only some steps have times", first)
            words = " ".join(found.groups("")[:4]).replace(",", " ").split()
            name, *args = map(sys.intern, words)  # So that they compare at a glance.
            # needs timed
            step = _ReadStep(
                name, tuple(args), _exact(time), found[5] and _numeral(found[5])
            )
            # unless timed
            step = _ReadStep(name, tuple(args), time)
            step.line = first + text.count("\n", 0, at) if first < number else first
            yield step
            at, stamped = found.end(), time is not None
        text = ""


def parse_plan(text: str) -> list[Step]:
    return list(_read_steps(io.StringIO(text.removeprefix("\ufeff"), None), "<plan>"))


def load_plan(path: _Path) -> list[Step]:
    with _open_text(path) as file:
        return list(_read_steps(file, str(path)))


def _as_step(step: Step | str) -> Step:
    if len(steps := [step] if isinstance(step, Step) else parse_plan(str(step))) != 1:
        raise InputError(f"expected one step, like (name ...), not {step!r}")
    return step if isinstance(step, Step) else Step(*steps[0])  # It has no line.
