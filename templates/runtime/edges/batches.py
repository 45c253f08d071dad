"""Checking one plan file, or one row of a batch, for the command line."""

from __future__ import annotations

import io
from collections.abc import Iterator, Mapping
from typing import NamedTuple, TextIO

from ..engine.options import _Options
from ..explaining.checking import _check
from ..readers.plans import _KnownTexts, _PlanFile
from ..readers.problems import Problem, load_problem
from ..text.errors import InputError, _unknown
from ..text.files import _MAX_CHARACTERS, _open_text, _require_short
from ..text.json_input import _Json, _parse_object
from ..text.numbers import _exact
from ..text.sexprs import _MAX_DEPTH
from .printing import _UNUSABLE, _Report, _report_on

_ROW_FIELDS = {
    "problem": str,
    "problem_text": str,
    "plan": str,
    "plan_text": str,
    "config": dict,
    "sensors": list,
    "id": object,
}


class _Row(NamedTuple):
    source: str
    number: int
    text: str

    def fields(self) -> _Json:
        place = f"{self.source}:{self.number}"
        text = self.text.removesuffix("\n")
        _require_short(text, place)
        fields = _parse_object(text, self.source, self.number)
        if not _can_be_printed(fields.get("id")):
            raise InputError(f"{place}: 'id' is nested too deep, or is not finite")
        return fields


def _can_be_printed(value: object, depth: int = 0) -> bool:
    if isinstance(value, list | dict):
        items = value.values() if isinstance(value, dict) else value
        return depth < _MAX_DEPTH and all(_can_be_printed(x, depth + 1) for x in items)
    return not isinstance(value, float) or _exact(value) is not None


def _rows_in(path: str) -> Iterator[_Row]:
    """Of a line that is over the limit, only enough is kept to show that."""
    with _open_text(path) as file:
        parts = iter(lambda: file.readline(_MAX_CHARACTERS + 2), "")
        for number, line in enumerate(parts, 1):
            last = line
            while last and not last.endswith("\n"):
                last = next(parts, "")
            if line.strip() or len(line) > _MAX_CHARACTERS + 1:
                yield _Row(path, number, line)


def _require_fields(fields: _Json, place: str) -> None:
    for name, value in fields.items():
        if name not in _ROW_FIELDS:
            raise InputError(f"{place}: {_unknown('field', name, _ROW_FIELDS)}")
        if not isinstance(value, _ROW_FIELDS[name]):
            raise InputError(f"{place}: '{name}' needs a {_ROW_FIELDS[name].__name__}")
    for name in ("problem", "plan"):
        if (name in fields) == (f"{name}_text" in fields):
            raise InputError(f"{place}: give either '{name}' or '{name}_text'")
        if fields.get(name) == "-" or "\0" in fields.get(name, ""):
            raise InputError(f"{place}: '{name}' needs the name of a file")


def _error_report(plan: str, error: InputError, flags: Mapping[str, str]) -> _Report:
    """An error in the config is placed in the file that it came from."""
    text = str(error)
    if "config" in flags and text.startswith("config:"):
        text = flags["config"] + text.removeprefix("config")
    return _Report(plan, _UNUSABLE, text)


class _Checker:
    """Turns plans into reports. It keeps the last problem, which the next often shares."""

    def __init__(self, options: _Options, flags: Mapping[str, str]) -> None:
        self.options = options
        self.flags = flags
        self.known = _KnownTexts()
        self.problem_key: object = None
        self.problem: Problem | None = None

    def problem_from(self, path: str, text: str | None, place: str) -> Problem:
        if self.problem is None or self.problem_key != (path, text):
            self.problem = load_problem(path) if text is None else Problem(text, place)
            self.problem_key = path, text
        return self.problem

    def check(
        self, problem: Problem, file: TextIO, name: str, options: _Options, extra: _Json
    ) -> _Report:
        pieces = _PlanFile(file, name, self.known)
        options = options._replace(remarks=[*options.remarks, *pieces.remarks])
        return _report_on(name, _check(problem, pieces, options), self.flags, extra)

    def report_on_file(self, problem: Problem, plan: str) -> _Report:
        try:
            with _open_text(plan) as file:
                return self.check(problem, file, plan, self.options, {})
        except InputError as error:
            return _error_report(plan, error, self.flags)

    def report_on_row(self, row: _Row) -> _Report:
        name = place = f"{row.source}:{row.number}"
        extra: _Json = {"row": row.number}
        try:
            fields = row.fields()
            if "id" in fields:
                extra["id"] = fields["id"]
            _require_fields(fields, place)
            name = fields.get("plan", place)
            problem = self.problem_from(
                fields.get("problem", ""),
                fields.get("problem_text"),
                f"{place} problem_text",
            )
            options = self.options._replace(
                config=fields.get("config", self.options.config),
                sensors=fields.get("sensors", self.options.sensors),
            )
            if "plan" in fields:
                file = _open_text(name)
            else:
                file = io.StringIO(
                    fields["plan_text"].removeprefix("\ufeff"), newline=None
                )
            with file:
                return self.check(problem, file, name, options, extra)
        except InputError as error:
            return _Report(name, _UNUSABLE, str(error), extra)
