"""The command line. It exits with 0 for valid, 1 for invalid, and 2 for bad input."""

from __future__ import annotations

import io
import json as _json
import os
import sys
from argparse import ArgumentParser as _ArgumentParser
from argparse import Namespace as _Namespace
from collections.abc import Iterator, Sequence

from ..text.errors import InputError
from ..text.json_input import _Json, _parse_object
from ..text.showing import _show
from .checking import check
from .files import _left_out, _read_text
from .plans import load_plan
from .problems import load_problem
from .results import _RESULT_FORMAT, Result, fluent_values, true_atoms


def _parser() -> _ArgumentParser:
    parser = _ArgumentParser(description="Check one plan.", allow_abbrev=False)
    add = parser.add_argument
    add("problem", help="a PDDL problem")
    add("plan", help="a plan, with one step on each line")
    add("--config", metavar="FILE", help="the spec's params and starting vars, as JSON")
    add("--sensors", metavar="FILE", help="line k is a JSON object for step k")
    add("--json", action="store_true", help="print the result as one line of JSON")
    add("--world", action="store_true", help="show the state after the last step")
    return parser


def _load_readings(path: str) -> list[_Json]:
    lines = _read_text(path).rstrip().split("\n")
    return [
        _parse_object(line.strip() or "{}", path, number)
        for number, line in enumerate(lines, 1)
    ]


def _result_for(args: _Namespace) -> Result:
    config, sensors = None, None
    if args.config is not None:
        config = _parse_object(_read_text(args.config), args.config)
    if args.sensors is not None:
        sensors = _load_readings(args.sensors)
    return check(load_problem(args.problem), load_plan(args.plan), config, sensors)


def _in_words(result: Result, args: _Namespace) -> Iterator[str]:
    yield "Plan valid" if result.valid else "Plan invalid"
    if failure := result.failure:
        yield f"{args.plan}:{failure.line}: {failure}" if failure.line else str(failure)
    if result.value is not None:
        yield f"Final value: {_show(result.value)}"
    if args.world:
        yield f"World after step {result.steps}:"
        for atom in true_atoms(result.world):
            yield f"  {atom}"
        for fluent, value in fluent_values(result.world).items():
            yield f"  {fluent} = {_show(value)}"
    for warning in result.warnings:
        yield f"warning: {warning}"


def main(argv: Sequence[str]) -> int:
    """Run the command line, and give its exit code."""
    try:
        args = _parser().parse_args(argv)
    except SystemExit as stop:  # It has printed the help, or what is wrong.
        if stop.code:
            print(_left_out("several plans and other options"), file=sys.stderr)
        return 2 if stop.code else 0
    heading = {"format": _RESULT_FORMAT, "plan": args.plan}
    try:
        result = _result_for(args)
    except InputError as error:
        print(error, file=sys.stderr)
        if args.json:
            answer = {"verdict": "error", "failure": None, "error": str(error)}
            print(_json.dumps(heading | answer))
        return 2
    if args.json:
        print(_json.dumps(heading | result.to_json(world=args.world)))
    else:
        print("\n".join(_in_words(result, args)))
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
