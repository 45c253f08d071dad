"""What the command line prints for each plan."""

from __future__ import annotations

import sys
from collections.abc import Mapping
from typing import NamedTuple

from ..text.json_data import _to_json
from ..text.showing import _show
from ..values.results import _RESULT_FORMAT, Result, fluent_values, true_atoms

# The exit codes. Of several, the highest is the process's.
_VALID = 0
_INVALID = 1
_UNUSABLE = 2
_ATOMS_SHOWN = 30
_WIPE_LINE = "\r\x1b[K"


class _Report(NamedTuple):
    plan: str
    code: int
    text: str  # The result as it is printed, or the error.
    extra: Mapping[str, object] = {}  # More fields for the JSON of an error.


def _report_on(
    plan: str, result: Result, flags: Mapping[str, str], extra: Mapping[str, object]
) -> _Report:
    code = _VALID if result.valid else _INVALID
    if "json" in flags:
        data = result.to_json(world="world" in flags)
        return _Report(
            plan,
            code,
            _to_json({"format": data["format"], **extra, "plan": plan} | data),
        )
    return _Report(plan, code, _result_text(plan, result, whole_world="world" in flags))


def _result_text(plan: str, result: Result, *, whole_world: bool) -> str:
    lines = ["Plan valid" if result.valid else "Plan invalid"]
    if failure := result.failure:
        lines.append(
            f"{plan}:{failure.line}: {failure}" if failure.line else str(failure)
        )
    if result.value is not None:
        lines.append(f"Final value: {_show(result.value)}")
    if result.continuous:
        facts = [f"{key} {value}" for key, value in result.continuous.items()]
        lines.append(f"Continuous change: {', '.join(facts)}")
    for name, count in result.violated_preferences.items():
        lines.append(f"Violated: {name} ({count})")
    if whole_world or not result.valid:
        facts = true_atoms(result.world)
        facts += [f"{f} = {_show(v)}" for f, v in fluent_values(result.world).items()]
        if not whole_world and len(facts) > _ATOMS_SHOWN:
            facts[_ATOMS_SHOWN:] = [
                f"and {len(facts) - _ATOMS_SHOWN} more: see --world"
            ]
        lines.append(f"World after step {result.steps}:")
        lines += [f"  {fact}" for fact in facts]
    lines += [f"warning: {warning}" for warning in result.warnings]
    return "\n".join(lines)


class _Printer:
    """Prints reports as they come, and on a terminal, a line of progress."""

    def __init__(self, total: int | None, *, as_json: bool) -> None:
        self.total = total  # None for a batch, whose rows are not counted first.
        self.as_json = as_json
        self.shows_progress = total not in (0, 1) and sys.stderr.isatty()
        self.counts = dict.fromkeys((_VALID, _INVALID, _UNUSABLE), 0)
        self.last_error = ""

    def add(self, report: _Report) -> None:
        self.counts[report.code] += 1
        if self.shows_progress:
            sys.stderr.write(_WIPE_LINE)
        if report.code == _UNUSABLE:
            self.print_error(report)
        elif self.total != 1 and not self.as_json:
            print(f"{report.plan}: {report.text}")
        else:
            print(report.text)
        if self.shows_progress:
            valid, invalid, unusable = self.counts.values()
            out_of = f" of {self.total}" if self.total else ""
            done = f"{valid + invalid + unusable}{out_of} plans"
            sys.stderr.write(
                f"{done}: {valid} valid, {invalid} invalid, {unusable} unusable"
            )

    def print_error(self, report: _Report) -> None:
        if report.text != self.last_error:  # A bad problem spoils every plan alike.
            print(report.text, file=sys.stderr)
        self.last_error = report.text
        if self.as_json:
            data = {
                "format": _RESULT_FORMAT,
                **report.extra,
                "plan": report.plan,
                "verdict": "error",
            }
            print(_to_json(data | {"failure": None, "error": report.text}))

    def finish(self) -> int:
        """End the output, and give the exit code."""
        sys.stdout.flush()
        if self.shows_progress:
            sys.stderr.write("\n")
        return max((code for code, n in self.counts.items() if n), default=_VALID)
