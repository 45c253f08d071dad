"""Reading plans, in the formats that planners and people write.

An entry is a line, or several if a bracket stays open. It is a label, such as a time
stamp, and then steps. Whatever is not an entry, a comment or a fence is an error.
"""

from __future__ import annotations

import io
import re
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain, islice
from typing import TextIO

from ..text.errors import InputError, _error_at
from ..text.files import _MAX_CHARACTERS, _open_text, _Path, _require_short
from ..text.long_numbers import _why_not_a_number
from ..text.numbers import _DECIMAL
from ..text.numerals import _require_number
from ..text.ticks import _numeral_in_ticks, _Ticks, _to_ticks
from ..values.calls import _Call, _Plan, _ReadStep
from ..values.declared_domain import _domain
from ..values.steps import Step, _foreign_step
from .logs import (
    _LIST,
    _Excerpt,
    _Line,
    _LogReader,
    _names_an_action,
    _recognise,
    _without_trimmings,
)

_LABEL = re.compile(
    rf"""\s* (?P<list> plan \s* = )? \s*
    (?: step \s* (?P<step> {_DECIMAL} ) \s* :     # step 0:
      | (?P<time> {_DECIMAL} ) \s* : (?= \s*\S )  # 0.5:
      | \d+ [.)] (?= \s*\S )                      # 1. or 1)
    )? \s*""",
    re.VERBOSE,
)
_TIME = re.compile(_DECIMAL)
_STEP = re.compile(
    rf"""(?: \( \s* (?P<words> [^\s();,] [^();,]* )       # (go a b)
           | (?P<name> [^\s();,]+ ) (?<!:) \( (?P<args> [^();]* )  # go(a,b)
         ) \) \s*
    (?: \[ \s* (?P<duration> -?{_DECIMAL} ) \s* \] \)? \s* )?""",
    re.VERBOSE,
)
# Fast Downward's "go a b (1)", and unified-planning's "ring [2]".
_BARE_WITH_A_COST = rf"([^\s();,][^();,]*)\s\({_DECIMAL}\)\s*"
_BARE_NAME = r"([^\s();,\[]+)\s*(\[.*)?"
_CLOSING_LINE = (
    r"\s*((total|search|planning|plan)[ -])?(time|cost|length|makespan|metric)"
    rf"\s*([:=]\s*)?{_DECIMAL}(\s*(m?s|secs?|seconds|steps?))?\.?\s*"
)
# ENHSP's two ways to say that time goes on. The plan then ends with a step of this name.
_PLAN_END = "@planend"
_WAIT = (
    rf"\s*(?:({_DECIMAL})\s*:\s*\(?{_PLAN_END}\)?"
    rf"|{_DECIMAL}\s*:\s*-+waiting-+\s*\[\s*({_DECIMAL})\s*\])\s*"
)
_FENCES = ("```", "~~~")
_LINES_IN_A_PIECE = 8192
_MAX_OPEN_LINES = 1000
_MIXED_STAMPS = "only some steps have times"
_LONE_STAMP = (
    "'step N:' on a line of its own gives no time, so the steps were read one after"
    " another; put those that happen together on its line"
)
_SEVERAL_PLANS = (
    "its comments suggest several plans, but all the steps were read as one;"
    " to check the last, save it alone, or with the rest of the planner's output"
)


def _lines(file: TextIO, source: str) -> Iterator[str]:
    """The lines of a file from its start, in lower case and without their ends."""

    def blocks() -> Iterator[list[str]]:
        file.seek(0)
        count = 0
        while block := file.read(2**15) + file.readline(_MAX_CHARACTERS + 1):
            lines = block.lower().removesuffix("\n").split("\n")
            count += len(lines)
            _require_short(lines[-1], f"{source}:{count}")
            yield lines

    return chain.from_iterable(blocks())


class _KnownTexts(dict[str, _Call | None]):
    """The step of each text that is just one, in brackets. Each text is parsed once."""

    def __missing__(self, text: str) -> _Call | None:
        step = _STEP.fullmatch(text.lstrip())
        call = self[text] = _call_in(step) if step and step["words"] else None
        return call


class _PlanReader:
    """One pass over the lines of a plan."""

    def __init__(self, lines: Iterable[_Line], source: str, known: _KnownTexts) -> None:
        self.lines = iter(lines)
        self.source = source
        self.known = known
        self.plan = _Plan([], [], [])
        self.is_stamped: bool | None = None
        self.is_list = False  # After `plan =`, a semicolon separates steps.
        self.brackets_are_optional = False  # After `step 0:`, as FF writes it.
        self.has_a_lone_stamp = False  # Madagascar writes one for an empty step.
        self.last_minors: dict[str, int] = {}  # For each N, the last M of `step N.M`.
        self.headings: list[int] = []  # How many steps came before each `; cost =`.
        self.count = 0  # Of the steps in earlier pieces.
        self.wait: tuple[_Ticks, int] | None = None  # The latest end, and its line.
        self.remarks: list[str] = []

    def pieces(self) -> Iterator[_Plan]:
        """The plan in pieces, or whole if it has stamps, which can be in any order."""
        while self.read_some_lines():
            if self.is_stamped is False and self.plan.calls:
                yield self.plan
                self.count += len(self.plan.calls)
                self.plan = _Plan([], [], [])
        if self.wait:
            end, line = self.wait
            self.require_alike(end, "", 0, line)
            self.add(_Call(_PLAN_END), end, line)
        if self.may_be_several_plans():
            self.remarks.append(_SEVERAL_PLANS)
        if self.has_a_lone_stamp and self.is_stamped is False:
            self.remarks.append(_LONE_STAMP)
        if self.plan.calls or not self.count:
            yield self.plan

    def may_be_several_plans(self) -> bool:
        """An anytime planner heads each plan with its cost."""
        total = self.count + len(self.plan.calls)
        return 0 in self.headings and any(0 < each < total for each in self.headings)

    def read_some_lines(self) -> bool:
        """Add to the present piece, and say whether there may be more to read."""
        known, (calls, numbers, starts) = self.known, self.plan
        if len(known) > _LINES_IN_A_PIECE:
            known.clear()
        number = 0
        for number, line in islice(self.lines, _LINES_IN_A_PIECE):
            # Most lines are one step, with a stamp if the first had one.
            if self.is_stamped:
                stamp, _, rest = line.partition(":")
                call = known[rest] if _TIME.fullmatch(stamp) else None
                if call:
                    starts.append(_numeral_in_ticks(stamp))
            else:
                call = None if self.is_stamped is None else known[line]
            if call:
                calls.append(call)
                numbers.append(number)
            else:
                self.read_entry(line, number)
        return number > 0

    def without_comment(self, line: str) -> str:
        if line.lstrip().startswith(_FENCES) and _is_only_a_fence(line):
            return ""
        if self.is_list and not line.lstrip().startswith(";"):
            return line.rstrip().removesuffix("\\").replace(";", " ")
        if self.is_list and _could_be_a_step(line.lstrip("; \t")):
            return line  # It could be a step or a comment, so it is an error.
        if "[d:" in line:  # LPG's [D:5; C:1].
            line = re.sub(rf"\[d:([^];()]*);\s*c:\s*-?{_DECIMAL}\s*\]", r"[\1]", line)
        text, _, comment = line.partition(";")
        if comment.startswith((" cost = ", " plan found", ";;; solution found")):
            self.headings.append(self.count + len(self.plan.calls))
        return text.rstrip().removesuffix("\\") if "\\" in text else text

    def entry_from(self, line: str, number: int) -> str:
        """The line, with those that follow while a bracket is open."""
        if re.match(_LIST, line):
            self.is_list = True
        text = self.without_comment(line)
        if text.rfind("(") > text.rfind(")"):
            opened_on = number
            for later, more in self.lines:
                if later - opened_on > _MAX_OPEN_LINES:
                    cause = f"a bracket stays open over the limit of {_MAX_OPEN_LINES} lines"
                    raise _error_at(self.source, line, 0, cause, number)
                code = self.without_comment(more)
                opened_on = later if ")" in code else opened_on
                text += "\n" + code
                if text.rfind("(") < text.rfind(")"):
                    break
        return text

    def read_entry(self, line: str, number: int) -> None:
        text = self.entry_from(line, number)
        if _domain().is_continuous and (wait := re.fullmatch(_WAIT, text)):
            end = _numeral_in_ticks(wait[1] or wait[2]), number
            self.wait = max(self.wait or end, end)
            return
        at, start = self.read_label(text, number)
        if at == len(text):
            self.has_a_lone_stamp |= start is not None
            return
        if text[at] != "(":
            if _is_a_closing_line(text):
                self.read_closing_lines(number)
                return
            text = text[:at] + self.with_brackets(text[at:], start is not None)
        self.read_steps(text, at, start, number)

    def with_brackets(self, body: str, has_a_stamp: bool) -> str:
        """A step in one of the forms that have none, or any other text as it is."""
        if "(" not in body and has_a_stamp and self.brackets_are_optional:
            return f"({body})"
        if bare := re.fullmatch(_BARE_WITH_A_COST, body):
            return f"({bare[1]})"
        bare = re.fullmatch(_BARE_NAME, body)
        if bare and bare[1] in _domain().actions:
            return f"({bare[1]}) {bare[2] or ''}"
        return body

    def read_closing_lines(self, first: int) -> None:
        """After a line like "Time: 0" there may be no more steps."""
        for number, line in self.lines:
            text = self.without_comment(line)
            if text.strip() and not _is_a_closing_line(text):
                cause = f"the plan goes on after its closing line, line {first}"
                raise _error_at(self.source, text, 0, cause, number)
        self.remarks.append(f"the plan was read up to its closing line, line {first}")

    def read_label(self, text: str, number: int) -> tuple[int, _Ticks | None]:
        """Where an entry's steps begin, and their time stamp if they have one."""
        label = _LABEL.match(text)
        assert label, "every part of a label is optional"
        stamp = label["time"] or label["step"]
        self.brackets_are_optional |= bool(label["step"])
        major, _, minor = (label["step"] or "").partition(".")
        if minor.isdigit() and not _domain().is_timed:
            # Madagascar's STEP 1.10 comes after its STEP 1.9.
            if not self.last_minors.get(major, 0) <= int(minor) < 10**6:
                cause = "'step N.M' counts M as a whole number of up to 6 digits, which may not go down"
                raise _error_at(self.source, text, 0, cause, number)
            self.last_minors[major] = int(minor)
            stamp = f"{major}.{int(minor):06}"
        return label.end(), _numeral_in_ticks(stamp) if stamp else None

    def read_steps(self, text: str, at: int, start: _Ticks | None, number: int) -> None:
        """Add the steps from this offset of an entry, which begins on line `number`."""
        line = number + text.count("\n", 0, at)
        while at < len(text):
            step = _STEP.match(text, at)
            if not step:
                cause = _why_not_a_number(text, "expected a step: (name ...)")
                raise _error_at(self.source, text, at, cause, number)
            self.require_alike(start, text, at, number)
            self.add(_call_in(step), start, line)
            line += step[0].count("\n")
            at = step.end()

    def require_alike(
        self, start: _Ticks | None, text: str, at: int, number: int
    ) -> None:
        """The first step decides whether all have stamps."""
        if self.is_stamped is None:
            self.is_stamped = start is not None
        elif self.is_stamped != (start is not None):
            raise _error_at(self.source, text, at, _MIXED_STAMPS, number)

    def add(self, call: _Call, start: _Ticks | None, line: int) -> None:
        self.plan.calls.append(call)
        self.plan.lines.append(line)
        if start is not None:
            self.plan.starts.append(start)


def _could_be_a_step(text: str) -> bool:
    """Whether it names an action, or starts as a misspelt step in brackets would."""
    has_a_bracket = re.match(r"[^\s()]*\(", _without_trimmings(text))
    return bool(has_a_bracket) or _names_an_action(text)


def _is_only_a_fence(line: str) -> bool:
    """It may name a language, but nothing in it may look like a step."""
    return not (re.search(r"\(|\d\s*:", line) or _names_an_action(line))


def _is_a_closing_line(text: str) -> bool:
    is_a_step = text.strip() in _domain().actions  # Such as `time1`.
    return not is_a_step and bool(re.fullmatch(_CLOSING_LINE, text))


def _call_in(step: re.Match[str]) -> _Call:
    in_brackets, name, args, duration = step.groups()
    words = (in_brackets or f"{name} {args.replace(',', ' ')}").split()
    is_timed = duration and _domain().is_timed
    return _Call(
        words[0], tuple(words[1:]), _numeral_in_ticks(duration) if is_timed else None
    )


class _PlanFile:
    """The pieces of a plan, which can be gone through more than once.

    All of it is read at the outset, since a bad line is an error even after a step that
    fails. A plan of several pieces is then read again, so that memory stays flat.
    """

    def __init__(self, file: TextIO, source: str, known: _KnownTexts) -> None:
        self.file = file
        self.source = source
        self.known = known
        self.excerpt: _Excerpt | None = None  # If the file is a planner's whole output.
        try:
            self.read_through()
        except InputError:
            if not self.read_as_a_log():
                raise

    def lines(self) -> Iterator[str]:
        return _lines(self.file, self.source)

    def reader(self) -> _PlanReader:
        lines = self.excerpt.lines if self.excerpt else enumerate(self.lines(), 1)
        return _PlanReader(lines, self.source, self.known)

    def read_through(self) -> None:
        reader = self.reader()
        pieces = reader.pieces()
        self.first = next(pieces)
        self.length = len(self.first.calls) + sum(len(each.calls) for each in pieces)
        self.remarks = [f"{self.source}: {remark}" for remark in reader.remarks]

    def read_as_a_log(self) -> bool:
        """Read the last plan of a planner's output, and say whether it is that."""
        log_format = _recognise(self.lines)
        if log_format is None:
            return False
        excerpt = _LogReader(self.lines(), log_format, self.source).last_plan()
        self.excerpt = excerpt
        self.read_through()
        if excerpt.length not in (None, str(self.length)):
            counts = (
                f"{self.length} steps, but {log_format.planner} says {excerpt.length}"
            )
            raise InputError(f"{self.source}: the plan has {counts}")
        self.remarks += [f"{self.source}: {remark}" for remark in excerpt.remarks()]
        return True

    def __iter__(self) -> Iterator[_Plan]:
        is_whole = len(self.first.calls) == self.length
        return iter([self.first]) if is_whole else self.reader().pieces()


class _NoSteps(list[Step]):
    """An empty plan, which has no first step to carry the warnings."""

    def __init__(self, remarks: Sequence[str] = ()) -> None:
        self.remarks = remarks


def _steps_in(file: TextIO, source: str) -> list[Step]:
    pieces, steps = _PlanFile(file, source, _KnownTexts()), list[_ReadStep]()
    for calls, lines, starts in pieces:
        times: Sequence[_Ticks | None] = starts or [None] * len(calls)
        for call, line, start in zip(calls, lines, times):
            # As _make does, but sooner.
            step = tuple.__new__(_ReadStep, call.fields(start))
            step.line, step.call = line, call
            steps.append(step)
    if not steps:
        return _NoSteps(pieces.remarks)
    steps[0].remarks = pieces.remarks
    return list(steps)


def parse_plan(text: str) -> list[Step]:
    """Read a plan from its text. Raises `InputError` if some line is not a step."""
    return _steps_in(io.StringIO(text.removeprefix("\ufeff"), newline=None), "<plan>")


def load_plan(path: _Path) -> list[Step]:
    """Read a plan from a file. Raises `InputError` if some line is not a step."""
    with _open_text(path) as file:
        return _steps_in(file, str(path))


def _as_step(given: Step | str) -> Step:
    if isinstance(given, Step):
        return given
    if step := _foreign_step(given):
        return step
    steps = parse_plan(str(given))
    if len(steps) != 1:
        raise InputError(f"expected one step, like (name ...), not {given!r}")
    return Step(*steps[0])  # It has no line.


def _line_of(step: Step) -> int | None:
    return step.line if isinstance(step, _ReadStep) else None


def _remarks_on(plan: object, steps: list[Step]) -> Sequence[str]:
    """The warnings from reading the file that a plan, with these steps, came from."""
    if isinstance(plan, _NoSteps):
        return plan.remarks
    return steps[0].remarks if steps and isinstance(steps[0], _ReadStep) else ()


def _call_of(step: Step) -> _Call:
    if isinstance(step, _ReadStep) and step.call:
        return step.call
    length = None
    if step.duration is not None and _domain().is_timed:
        length = _to_ticks(_require_number(step.duration, f"duration of {step}"))
    args = tuple([str(arg).lower() for arg in step.args])
    return _Call(str(step.name).lower(), args, length)


def _start_of(step: Step, number: int) -> _Ticks:
    start = _to_ticks(_require_number(step.time, f"time of {step}"))
    if start < 0:
        raise InputError(f"step {number}, {step}, starts before time 0")
    return start


def _as_plan(steps: list[Step]) -> _Plan:
    """Steps that were given in Python, under the same rules as those of a file."""
    plan = _Plan(list(map(_call_of, steps)), list(map(_line_of, steps)), [])
    if all(step.time is None for step in steps):
        return plan
    for number, step in enumerate(steps, 1):
        if (step.time is None) != (steps[0].time is None):
            raise InputError(f"step {number}, {step}: {_MIXED_STAMPS}")
        if step.time is not None:
            plan.starts.append(_start_of(step, number))
    return plan
