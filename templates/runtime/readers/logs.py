"""Finding the plan in the whole output of a planner.

A log is known by its planner's own markers, and never by a comment. This only chooses
lines. They are then read like any other plan, so each of them must be a step. No other
line that could be a step is left out without an error or a warning.
"""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable
from typing import NamedTuple

from ..text.errors import InputError, _error_at
from ..values.declared_domain import _domain

_Line = tuple[int, str]  # With its number.
_NEVER = "(?!)"
_LABEL_IN_A_LOG = r"^\s*(?:(?:step\s*)?[\d.][\d.e+-]*\s*:|\d+[.)])"
_LIST = r"\s*plan\s*="  # From here on, a semicolon separates steps.
_COST = r"\s\([\d.]+\)$"
_LINES_NAMED = 5
_KAIROS_REMARK = r"kairos: |\[ *[\d.]+s\] \[\w+\] |(note|warning): .*\[[\w.]+\]$"


class _LogFormat(NamedTuple):
    """Regular expressions, each matched at the start of a line in lower case.

    None reaches into a comment, unless the planner's own marker is that comment.
    """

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
        opening=r"(\[t=[^;]*\] )?solution found!",
        closing=r"(\[t=[^;]*\] )?plan length: ",
        sign=r"\[t=[\d.e-]+s, \d+ kb\] |info +running translator|translate exit code",
        ignored=r"(\[t=[^;]*\] )?actual search time: ",
        length=r"[^;]*plan length: (\d+) step",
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
        opening=r"plan computed:|[^;]*goal can be simplified to true\. the empty plan",
        closing=r"solution (number|found):|[^;]*the empty plan solves it",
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
        opening=r"[^;]*;;;; solution found|; plan found with metric",
        closing=r" *\* all goal deadlines|resorting to |b \([\d.]+ \|[^;]*$",
        sign=r"number of literals: |constructing lookup tables|initial heuristic = "
        rf"|b \([\d.]+ \||{_KAIROS_REMARK}",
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


class _Excerpt(NamedTuple):
    log_format: _LogFormat
    lines: list[_Line]
    length: str | None  # How many steps the log says that there are.
    left_out: list[int]  # The other lines that name a step, such as an earlier plan's.

    def remarks(self) -> list[str]:
        said = f"this is output of {self.log_format.planner}"
        if self.lines:
            span = f"lines {self.lines[0][0]} to {self.lines[-1][0]}"
            remarks = [f"{said}, and the plan was read from {span}"]
        else:
            remarks = [f"{said}, and its plan is empty"]
        if self.left_out:
            listed = ", ".join(map(str, self.left_out[:_LINES_NAMED]))
            if len(self.left_out) > _LINES_NAMED:
                listed += f" and {len(self.left_out) - _LINES_NAMED} more"
            remarks.append(f"steps outside its last plan were left out: line {listed}")
        return remarks


def _before_comment(line: str) -> str:
    return line.partition(";")[0]


def _recognise(lines: Callable[[], Iterable[str]]) -> _LogFormat | None:
    """Of the planners that have left a mark, the first whose plan is there.

    With no plan it is the last, since Kairos's marks count for an earlier format too.
    """

    def has(marker: str, among: Iterable[str]) -> bool:
        return any(map(re.compile(marker).match, among))

    likely = [
        each
        for each in _LOG_FORMATS
        if has(f"{each.opening}|{each.sign}", map(_before_comment, lines()))
    ]
    with_a_plan = (each for each in likely if has(each.opening, lines()))
    return next(with_a_plan, likely[-1] if likely else None)


def _names_an_action(line: str) -> bool:
    """As any of its words. No line that does is passed over in silence."""
    words = re.findall(r"[^\s(),;:=`~\\\[\]]+", line)
    parts = [part.strip("_-") for part in re.findall(r"[\w-]+", line)]
    return not _domain().actions.keys().isdisjoint([*words, *parts])


def _without_trimmings(line: str) -> str:
    """Without any stamp or number, and any cost, duration or comment."""
    text = re.split(r"[;\[]", re.sub(_LABEL_IN_A_LOG, "", line))[0].strip()
    return re.sub(_COST, "", text)


def _words_of(line: str) -> list[str]:
    return re.findall(r"[^\s(),]+", _without_trimmings(line))


def _starts_as_a_step(line: str, *, any_name: bool) -> bool:
    """With `any_name`, one in brackets counts even if it is misspelt."""
    text, (name, *args) = _without_trimmings(line), _words_of(line) or [""]
    action = _domain().actions.get(name)
    if action is None:
        return any_name and text.startswith("(") and name[:1].isalpha()
    if text.startswith(("(", f"{name}(")):
        return True
    # Bare words are a step only with a stamp or a cost, or "search time: 0" would be.
    is_marked = re.search(f"{_LABEL_IN_A_LOG}|{_COST}", line.rstrip())
    return len(args) == len(action.parameters) and bool(is_marked or not args)


class _LogReader:
    """Sorts the lines of a log into its plans and the rest."""

    def __init__(
        self, lines: Iterable[str], log_format: _LogFormat, source: str
    ) -> None:
        self.log_format = log_format
        self.source = source
        self.plans: list[list[_Line]] = []
        self.others: list[_Line] = []
        self.is_open = self.has_a_list = False
        self.last_opening = 0
        self.after_opening: _Line | None = None  # The rest of the marker's line.
        self.length: str | None = None
        self.number = 0
        for self.number, line in enumerate(lines, 1):
            self.take(line)

    def take(self, line: str) -> None:
        self.has_a_list |= bool(re.match(_LIST, line))
        log_format = self.log_format
        text = line if self.has_a_list else _before_comment(line)
        opens = re.match(log_format.opening, line)
        if opens:
            self.plans.append([])
            self.is_open, self.last_opening, self.length = True, self.number, None
            self.after_opening = self.number, _before_comment(line[opens.end() :])
            self.others.append(self.after_opening)
        if re.match(log_format.closing, line):
            self.is_open = False
        if self.length is None and (stated := re.match(log_format.length, line)):
            self.length = stated[1].lstrip("0") or "0"
        is_ignored = re.match(log_format.ignored, line)
        if is_ignored and _starts_as_a_step(text, any_name=False):
            is_ignored = None  # The domain has an action of that name.
        if self.is_open and not opens and not is_ignored:
            if text.strip():
                self.plans[-1].append((self.number, line))
        elif text.strip():
            self.others.append((self.number, text))

    def last_plan(self) -> _Excerpt:
        output = f"output of {self.log_format.planner}"
        if not self.log_format.must_close and any(self.plans) and not self.plans[-1]:
            cause = f"this {output} is cut off before its last plan"
            raise InputError(f"{self.source}:{self.last_opening}: {cause}")
        if not self.plans:
            raise InputError(f"{self.source}: this is {output}, with no plan")
        if self.is_open and self.log_format.must_close:
            cause = f"this {output} is cut off inside its plan"
            raise InputError(f"{self.source}:{self.number}: {cause}")
        *earlier, plan = self.plans
        left_out = [number for lines in earlier for number, _ in lines]
        left_out += self.stray_steps(plan)
        return _Excerpt(self.log_format, plan, self.length, sorted(left_out))

    def stray_steps(self, plan: list[_Line]) -> list[int]:
        """A step that is in no plan is an error, unless the last plan is given again."""
        steps = [
            (number, text)
            for number, text in self.others
            if _starts_as_a_step(text, any_name=number > self.last_opening)
            or ((number, text) == self.after_opening and _names_an_action(text))
        ]
        strays, ours = ([_words_of(line) for _, line in each] for each in (steps, plan))
        if strays and strays != ours:
            planner, (number, text) = self.log_format.planner, steps[0]
            cause = f"this step is outside the plan in this output of {planner}"
            raise _error_at(self.source, text, 0, cause, number)
        named = {number for number, text in self.others if _names_an_action(text)}
        return list(named.union(number for number, _ in steps))
