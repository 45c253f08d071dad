"""Finding the plan in the whole output of a planner.

A log is known by its planner's own markers. This only chooses lines. They are then read
like any other plan, so each of them must be a step.
"""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable
from typing import NamedTuple

from ..text.errors import InputError

_Line = tuple[int, str]  # With its number.
_NEVER = "(?!)"
_LOOKS_LIKE_A_STEP = r"\s*([\d.]+\s*:\s*)?\([^()]*\)\s*(\[.*\]|;.*)?\s*$"
_KAIROS_REMARK = r"kairos: |\[ *[\d.]+s\] \[\w+\] |(note|warning): .*\[[\w.]+\]$"


class _LogFormat(NamedTuple):
    """Regular expressions, each matched at the start of a line in lower case."""

    planner: str
    opening: str  # The line before a plan.
    closing: str  # The line after one.
    sign: str = _NEVER  # Another line that only this planner writes.
    ignored: str = _NEVER  # What it writes between its steps.
    length: str = _NEVER  # A later line that gives the number of steps.
    must_close: bool = True  # Otherwise its output may end with the last step.


_LOG_FORMATS = (
    _LogFormat(
        "Fast Downward",
        opening=r"(\[t=.*\] )?solution found!",
        closing=r"(\[t=.*\] )?plan length: ",
        sign=r"\[t=[\d.e-]+s, \d+ kb\] |info +running translator|translate exit code",
        ignored=r"(\[t=.*\] )?actual search time: ",
        length=r".*plan length: (\d+) step",
    ),
    _LogFormat(
        "FF",
        opening=r"ff: (found legal plan|goal can be simplified to true)",
        closing=r"time spent:|plan cost:|ff: goal can be simplified to true",
        sign=r"ff: ",
        # FF adds this step of its own for a goal that is not a conjunction.
        ignored=r"(step)? *\d+: reach-goal *$|step *$",
    ),
    _LogFormat(
        "LPG",
        opening=r"plan computed:",
        closing=r"solution (number|found):",
        sign=r"numeric_threats_mode: |modality: .* planner",
        ignored=r" *time: \(action\)",
        length=r"actions: +(\d+)",
    ),
    _LogFormat(
        "ENHSP",
        opening=r"found plan:|problem solved",
        closing=r"plan-length:",
        sign=r"domain parsed|aibr preprocessing",
    ),
    _LogFormat(
        "POPF or OPTIC",
        opening=r".*;;;; solution found|; plan found with metric",
        closing=r" *\* all goal deadlines|resorting to |b \([\d.]+ \|[^;]*$",
        sign=r"number of literals: |constructing lookup tables|;; problem unsolvable",
        ignored=_KAIROS_REMARK,  # Kairos can write this format too.
        must_close=False,
    ),
    _LogFormat(
        "Kairos",
        opening=r"; cost = [\d.e+-]+ *$",
        closing=r"kairos: ",
        sign=_KAIROS_REMARK,
        ignored=_KAIROS_REMARK,
        must_close=False,
    ),
    _LogFormat(
        "unified-planning",
        opening=r"(plan: )?(sequential|timetriggered)plan:",
        closing=_NEVER,
        must_close=False,
    ),
)


def _may_open_a_plan(comment: str) -> bool:
    """Some planners mark their plans with comments alone. This is a quick first look."""
    return "found" in comment or comment.startswith("; cost = ") and "(" not in comment


class _Excerpt(NamedTuple):
    log_format: _LogFormat
    lines: list[_Line]
    length: int | None  # How many steps the log says that there are.

    def remark(self) -> str:
        planner = self.log_format.planner
        if not self.lines:
            return f"this is output of {planner}, and its plan is empty"
        span = f"lines {self.lines[0][0]} to {self.lines[-1][0]}"
        return f"this is output of {planner}, and the plan was read from {span}"


def _recognise(lines: Callable[[], Iterable[str]]) -> _LogFormat | None:
    """A format whose opening is there comes before one that only has a sign."""
    by_opening = [(each, each.opening) for each in _LOG_FORMATS]
    for log_format, marker in by_opening + [(f, f.sign) for f in _LOG_FORMATS]:
        if any(map(re.compile(marker).match, lines())):
            return log_format
    return None


def _last_plan(
    lines: Iterable[str], log_format: _LogFormat, source: str
) -> _Excerpt | None:
    """None if the markers are only comments among the steps of an ordinary plan."""
    plan: list[_Line] = []
    has_opened = is_open = has_steps = has_steps_outside = False
    length, number = None, 0
    for number, line in enumerate(lines, 1):
        opens = re.match(log_format.opening, line)
        if opens:
            plan, has_opened, is_open, length = [], True, True, None
        if re.match(log_format.closing, line):
            is_open = False
        elif is_open and not opens and not _is_filler(line, log_format):
            plan.append((number, line))
            has_steps = True
        elif not has_opened and re.match(_LOOKS_LIKE_A_STEP, line):
            has_steps_outside = True
        if length is None and (stated := re.match(log_format.length, line)):
            length = int(stated[1])
    if not log_format.must_close and (has_steps_outside or (has_steps and not plan)):
        return None
    if not has_opened:
        raise InputError(
            f"{source}: this is output of {log_format.planner}, with no plan"
        )
    if is_open and log_format.must_close:
        cause = f"this output of {log_format.planner} is cut off inside its plan"
        raise InputError(f"{source}:{number}: {cause}")
    return _Excerpt(log_format, plan, length)


def _is_filler(line: str, log_format: _LogFormat) -> bool:
    is_blank_or_comment = line.strip()[:1] in ("", ";")
    return is_blank_or_comment or bool(re.match(log_format.ignored, line))
