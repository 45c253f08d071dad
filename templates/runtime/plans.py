"""Reading plans in the formats that planners and people write."""

from __future__ import annotations

import io
import re
from collections.abc import Iterator
from itertools import chain
from typing import Any, TextIO

from .numbers import _numeral
from .results import Step, _ReadStep
from .text import _MAX_CHARACTERS, InputError, _error_at, _open_text, _Path

_DECIMAL = r"\d{1,99}(?:\.\d{0,99})?(?:e[-+]?\d\d?)?"
_LABEL = rf"\s*(plan\s*=)?\s*(?:(step)?\s*({_DECIMAL})\s*:|\d+[.)])?\s*"
_ACTION = r"(?:\(\s*([^\s();,]+)([^();,]*)|([^\s();,]+)\(([^();]*))\)\s*"
_DURATION = rf"(?:\[\s*(-?{_DECIMAL})\s*\]\)?)?\s*"


def _lines(file: TextIO) -> Iterator[str]:
    """The lines of a file from its start, in lower case, read a block at a time."""
    file.seek(0)
    blocks = iter(lambda: file.read(2**15) + file.readline(_MAX_CHARACTERS), "")
    return chain.from_iterable(b.lower().removesuffix("\n").split("\n") for b in blocks)


def _read_steps(file: TextIO, source: str) -> Iterator[Step]:
    """The steps of a plan. Whatever is not a step, comment or label is an error."""
    label, action = re.compile(_LABEL), re.compile(_ACTION + _DURATION)
    separator = bare = stamped = None
    text, first = "", 1
    for number, line in enumerate(_lines(file), 1):
        first = first if text else number
        if stamped is None and re.match(r"\s*plan\s*=", line):
            separator = True
        if not line.lstrip().startswith(("```", "~~~")):
            text += line.replace(";", " ") if separator else line.partition(";")[0]
        if text.rfind("(") > text.rfind(")") and number < first + 1000:
            text += "\n"
            continue
        head: Any = label.match(text)
        at, bare = head.end(), bare or head[2]
        if bare and head[3] and text[at:] and "(" not in text:
            text = f"{text[:at]}({text[at:]})"  # FF writes no parentheses.
        while at < len(text):
            if not (found := action.match(text, at)):
                raise _error_at(source, text, at, "expected a step: (name ...)", first)
            if stamped is not None and stamped != bool(head[3]):
                cause = "only some steps have a time stamp"
                raise _error_at(source, text, at, cause, first)
            args = tuple((found[2] or found[4] or "").replace(",", " ").split())
            step = _ReadStep(found[1] or found[3], args, head[3] and _stamp(head))
            # needs timed
            step = step._replace(duration=found[5] and _numeral(found[5]))
            step.line = first + text.count("\n", 0, at) if first < number else first
            yield step
            at, stamped = found.end(), bool(head[3])
        text = ""
    if text:
        raise _error_at(
            source, text, text.rfind("("), "this '(' is never closed", first
        )


def _stamp(label: re.Match[str]) -> Any:
    # needs timed
    if not label[2]:
        return _numeral(label[3])
    from fractions import Fraction

    whole, _, part = label[3].partition(".")
    if label[2] and part.isdigit():  # Madagascar's STEP 1.10 comes after STEP 1.9.
        return int(whole) + Fraction(int(part), 10 ** max(6, len(part)))
    return int(label[3]) if label[3].isdigit() else Fraction(label[3])


def parse_plan(text: str) -> list[Step]:
    """Read a plan from text."""
    return list(_read_steps(io.StringIO(text.removeprefix("\ufeff"), None), "<plan>"))


def _as_step(step: Step | str) -> Step:
    steps = [step] if isinstance(step, Step) else parse_plan(str(step))
    if len(steps) != 1:
        raise InputError(f"expected one step, like (name ...), not {step!r}")
    return steps[0]


def load_plan(path: _Path) -> list[Step]:
    """Read a plan from a file."""
    with _open_text(path) as file:
        return list(_read_steps(file, str(path)))
