"""Reading a plan. Each line has one step in brackets, a comment, both, or nothing."""

from __future__ import annotations

import re

from ..text.errors import InputError, _error_at
from ..values.steps import Step, _foreign_step
from .files import _left_out, _Path, _plain_text, _read_text

_STEP = re.compile(r"\(\s*([^\s(),][^(),]*)\)")


class _ReadStep(Step):
    """A step that knows its line in a plan file."""

    line: int | None = None


def _steps_in(text: str, source: str) -> list[Step]:
    steps: list[Step] = []
    for number, line in enumerate(text.split("\n"), 1):
        written = line.partition(";")[0].strip()
        if not written:
            continue
        found = _STEP.fullmatch(written)
        if not found:
            others = "a time stamp, a planner's log, or any other form of plan"
            cause = f"expected one step, like (name ...); {_left_out(others)}"
            raise _error_at(source, line, 0, cause, number)
        name, *args = found[1].lower().split()
        step = _ReadStep(name, tuple(args))
        step.line = number
        steps.append(step)
    return steps


def parse_plan(text: str) -> list[Step]:
    """Read a plan from its text. Raises `InputError` if some line is not a step."""
    return _steps_in(_plain_text(text, "<plan>"), "<plan>")


def load_plan(path: _Path) -> list[Step]:
    """Read a plan from a file. Raises `InputError` if some line is not a step."""
    return _steps_in(_read_text(path), str(path))


def _as_step(given: Step | str) -> Step:
    """A plan in Python may hold steps, or texts like "(drive taxi1 loc1 loc2)"."""
    if step := given if isinstance(given, Step) else _foreign_step(given):
        if step.time is not None or step.duration is not None:
            raise InputError(f"{step}: {_left_out('a time or a duration')}")
        return step
    match parse_plan(str(given)):
        case [read]:
            return Step(read.name, read.args)  # It is on no line of a file.
    raise InputError(f"expected one step, like (name ...), not {given!r}")
