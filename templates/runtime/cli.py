"""The checker's command line."""

from __future__ import annotations

import os
import sys
from collections.abc import Iterator, Sequence
from functools import partial
from typing import Any

from .checking import _check
from .flags import _FLAGS
from .monitor import Monitor
from .numbers import _numeral
from .plans import _lines, _read_steps
from .problem import Problem, load_problem
from .results import _show, _world_json
from .run import _Options
from .sensing import _load_readings
from .serve import Server, _serve
from .text import InputError, _open_text, _parse_object, _read_text


def _arguments(argv: Sequence[str] | None, prog: str | None) -> Any:
    import argparse

    about = "Exits with 0 if all plans are valid, 1 if one is not, and 2 for bad input."
    parser = argparse.ArgumentParser(prog, description=about)
    parser.add_argument("problem", help="a PDDL problem")
    parser.add_argument("plans", nargs="*", help="plan files, or - for standard input")
    for flag, text in _FLAGS.items():
        flag, _, value = flag.partition(" ")
        how: Any = {"metavar": value} if value else {"action": "store_true"}
        parser.add_argument(flag, help=text, **how)
    args = parser.parse_intermixed_args(argv)
    if args.serve == bool(args.plans) or (args.sensors if args.serve else args.state):
        parser.error("give plans, or else --serve; --state goes with --serve alone")
    if args.trace and args.plans[1:]:
        parser.error("--trace records one plan")
    if not (args.jobs or "1").isdecimal() or (args.jobs or "1").strip("0") == "":
        parser.error("--jobs takes a whole number above 0")
    others = [
        args.problem,
        args.config,
        args.sensors,
        args.state,
        __file__,
        *args.plans,
    ]
    if args.trace and os.path.realpath(args.trace) in map(
        os.path.realpath, filter(None, others)
    ):
        parser.error("--trace would overwrite one of the other files")
    return args


def _report(
    problem: Problem, options: _Options, args: Any, path: str
) -> tuple[int, str]:
    """The exit code for one plan file, and what to print."""
    try:
        with _open_text(path) as file:
            result = _check(
                problem, options, _lines(file), lambda: _read_steps(file, path)
            )
    except InputError as error:
        return 2, str(error)
    if args.json:
        return int(not result), _json_line({"plan": path} | result.to_json(args.world))
    lines = [f"Checking plan: {path}"] * (len(args.plans) > 1)
    lines += ["Plan valid" if result else "Plan invalid"]
    if failure := result.failure:
        lines += [f"{path}:{failure.line}: {failure}" if failure.line else str(failure)]
    if result.value is not None:
        lines += [f"Final value: {_show(result.value)}"]
    # needs constraints
    for name, count in result.violated_preferences.items():
        lines += [f"Preference {name} is violated: {count}"]
    if failure or args.world:
        state = _world_json(result.world)
        atoms = state["world"]
        # needs fluents
        atoms += [f"{fluent} = {value}" for fluent, value in state["values"].items()]
        if not args.world and atoms[30:]:
            atoms[30:] = [f"and {len(atoms) - 30} more: see --world"]
        lines += ["\n  ".join([f"World after {result.steps} steps:", *atoms])]
    return int(not result), "\n".join(
        lines + [f"warning: {w}" for w in result.warnings]
    )


def _json_line(data: dict[str, Any]) -> str:
    import json

    return json.dumps({"format": 1} | data)


def _reports(args: Any) -> Iterator[tuple[int, str]]:
    problem = load_problem(args.problem)
    config = args.config and _parse_object(_read_text(args.config), args.config)
    options = _Options(config, None, args.strict, args.trace, args.epsilon)
    # needs sensors
    options = options._replace(sensors=args.sensors and _load_readings(args.sensors))
    # needs timed
    if args.epsilon and (epsilon := _numeral(args.epsilon.lower())) is not None:
        options = options._replace(epsilon=epsilon)
    if args.serve:
        monitor = Monitor(problem, config, strict=args.strict, epsilon=options.epsilon)
        sys.exit(_serve(Server(monitor, args.state, args.trace)))
    report = partial(_report, problem, options, args)
    if int(args.jobs or 1) == 1 or "-" in args.plans:
        yield from map(report, args.plans)
        return
    from concurrent.futures import ProcessPoolExecutor

    with ProcessPoolExecutor(jobs := min(int(args.jobs), len(args.plans))) as pool:
        yield from pool.map(
            report, args.plans, chunksize=len(args.plans) // jobs // 8 + 1
        )


def main(argv: Sequence[str] | None = None, prog: str | None = None) -> int:
    """Run the command line, and give its exit code."""
    args, codes = _arguments(argv, prog), []
    reports, total = _reports(args), len(args.plans)
    progress = "\r\x1b[K" if sys.stderr.isatty() and total > 1 else ""
    last = ""
    for path in args.plans or ["-"]:
        try:
            code, text = next(reports, (2, last))
        except InputError as error:
            code, text = 2, str(error)
        text = text.replace("config:", f"{args.config}:", text.startswith("config:"))
        print(
            progress + f"{text}\n" * (code == 2 and text != last),
            end="",
            file=sys.stderr,
        )
        if code == 2:
            last, text = text, _json_line(
                {"plan": path, "verdict": "error", "error": text}
            )
        if code < 2 or args.json:
            print(
                text.encode(sys.stdout.encoding or "utf-8", "backslashreplace").decode(
                    sys.stdout.encoding or "utf-8"
                ),
                flush=bool(progress),
            )
        codes.append(code)
        if progress:
            counts = [
                f"{codes.count(n)} {w}"
                for n, w in enumerate(("valid", "invalid", "unreadable"))
            ]
            end = "\n" * (len(codes) == total)
            print(
                f"{len(codes)}/{total}: {', '.join(counts)}",
                end=end,
                file=sys.stderr,
                flush=True,
            )
    return max(codes)


def _script() -> None:
    import signal

    # Die quietly, as other commands do, on Ctrl-C or a closed pipe.
    for name in ("SIGINT", "SIGPIPE"):
        signal.signal(getattr(signal, name, signal.SIGINT), signal.SIG_DFL)
    sys.exit(main())
