"""The command line. It exits with 0 for valid, 1 for invalid, and 2 for bad input."""

from __future__ import annotations

import io
import os
import sys
from collections.abc import Sequence

from ..text.errors import InputError
from ..text.json_input import _Json, _parse_object
from ..text.showing import _show
from .checking import check
from .files import _left_out, _read_text
from .plans import load_plan
from .problems import load_problem
from .results import _RESULT_FORMAT, Result, fluent_values, true_atoms

_USAGE = """usage: python CHECKER PROBLEM PLAN [options]
  --config FILE   the spec's params and starting vars, as JSON
  --sensors FILE  sensor readings: line k is a JSON object for step k
  --json          print the result as one line of JSON
  --world         show the state after the last step carried out"""
_Flags = dict[str, str]  # Each option that was given, with its file if it takes one.


def _read_arguments(argv: Sequence[str]) -> tuple[list[str], _Flags]:
    """The files and the options."""
    files, options = [], {}
    words = iter(argv)
    for word in words:
        name, equals, file = word.partition("=")
        if word in ("--json", "--world", "--help", "-h"):
            options[word] = ""
        elif name in ("--config", "--sensors"):
            options[name] = file if equals else next(words, "")
            if equals and not file:
                raise InputError(_left_out(f"an option with no value ({word})"))
            if not options[name]:
                raise InputError(f"{name} needs a file")
        elif word.startswith("-") and word != "-":
            raise InputError(f"{_left_out(f'any other option ({word})')}\n{_USAGE}")
        else:
            files.append(word)
    return files, options


def _problem_and_plan(files: list[str]) -> tuple[str, str]:
    if len(files) > 2:
        raise InputError(_left_out(f"a second plan ({files[2]})"))
    if len(files) < 2:
        raise InputError(f"give a problem and a plan\n{_USAGE}")
    return files[0], files[1]


def _load_readings(path: str) -> list[_Json]:
    lines = _read_text(path).rstrip().split("\n")
    return [
        _parse_object(line.strip() or "{}", path, number)
        for number, line in enumerate(lines, 1)
    ]


def _result_for(problem: str, plan: str, options: _Flags) -> Result:
    config, sensors = None, None
    if "--config" in options:
        config = _parse_object(_read_text(options["--config"]), options["--config"])
    if "--sensors" in options:
        sensors = _load_readings(options["--sensors"])
    return check(load_problem(problem), load_plan(plan), config, sensors)


def _print_as_json(plan: str, answer: _Json) -> None:
    import json

    print(json.dumps({"format": _RESULT_FORMAT, "plan": plan} | answer))


def _print_in_words(plan: str, result: Result, *, with_world: bool) -> None:
    print("Plan valid" if result.valid else "Plan invalid")
    if failure := result.failure:
        print(f"{plan}:{failure.line}: {failure}" if failure.line else failure)
    if result.value is not None:
        print(f"Final value: {_show(result.value)}")
    if with_world:
        print(f"World after step {result.steps}:")
        for atom in true_atoms(result.world):
            print(f"  {atom}")
        for fluent, value in fluent_values(result.world).items():
            print(f"  {fluent} = {_show(value)}")
    for warning in result.warnings:
        print(f"warning: {warning}")


def main(argv: Sequence[str]) -> int:
    """Run the command line, and give its exit code."""
    plan, options = "", _Flags()
    try:
        files, options = _read_arguments(argv)
        if "--help" in options or "-h" in options:
            print(_USAGE)
            return 0
        problem, plan = _problem_and_plan(files)
        result = _result_for(problem, plan, options)
    except InputError as error:
        print(error, file=sys.stderr)
        if "--json" in options:
            _print_as_json(
                plan, {"verdict": "error", "failure": None, "error": str(error)}
            )
        return 2
    if "--json" in options:
        _print_as_json(plan, result.to_json(world="--world" in options))
    else:
        _print_in_words(plan, result, with_world="--world" in options)
    return 0 if result.valid else 1


def _run_as_a_script() -> None:
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace", line_buffering=True)
    try:
        sys.exit(main(sys.argv[1:]))
    except (KeyboardInterrupt, OSError) as error:
        os.write(2, f"stopped: {error!r}\n".encode())
        os._exit(2)  # Without a flush, since the output may be what failed.


if __name__ == "__main__":
    _run_as_a_script()
