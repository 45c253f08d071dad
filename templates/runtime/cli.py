"""The command line. It uses getopt, since argparse takes longer than a short check."""

from __future__ import annotations

import os
import re
import sys
from collections.abc import Iterator, Sequence
from functools import partial
from getopt import GetoptError, gnu_getopt
from importlib import import_module
from os.path import realpath
from typing import Any, cast

from .checking import _check
from .monitor import Monitor
from .numbers import _numeral
from .options import _HELP
from .plans import _lines, _read_steps
from .problem import Problem, load_problem
from .results import _show
from .sensing import _load_readings
from .serve import Server
from .state import _Options
from .text import InputError, _open_text, _parse_object, _read_text, _to_json


def _arguments(argv: Sequence[str]) -> tuple[dict[str, Any], list[str]]:
    listed = re.findall(r"(?m)^  --(\w+)( [A-Z])?", _HELP)
    pairs, files = gnu_getopt([*argv], "h", [f + "=" * bool(v) for f, v in listed])
    flags: dict[str, Any] = {flag.lstrip("-"): value for flag, value in pairs}
    if "h" in flags or "help" in flags:
        sys.exit(print(_HELP))
    if not files or ("serve" in flags) == bool(files[1:]) or "" in argv:
        raise GetoptError("give a problem, and plans or --serve, and no empty argument")
    if ("sensors" if "serve" in flags else "state") in flags:
        raise GetoptError("--state needs --serve, which takes sensors in its requests")
    if not re.fullmatch("[1-9][0-9]{0,3}", str(flags.setdefault("jobs", 1))):
        raise GetoptError("--jobs takes a whole number above 0")
    paths = map(realpath, [*files, __file__, *(v for f, v in pairs if f != "--trace")])
    if "trace" in flags and (files[2:] or realpath(flags["trace"]) in paths):
        raise GetoptError("--trace takes one plan, and a file that is not an input")
    return flags, files


def _report(problem: Problem, options: _Options, flags: Any, path: str) -> Any:
    """The exit code for one plan file, and what to print."""
    try:
        with _open_text(path) as file:
            read = partial(_read_steps, file, path)
            result = _check(problem, options, _lines(file), read)
    except InputError as error:
        return 2, str(error)
    data = result.to_json("world" in flags or not (result or "json" in flags))
    if "json" in flags:
        return int(not result), _to_json({"format": 1, "plan": path} | data)
    lines = [f"Plan {data['verdict']}"]
    if failure := result.failure:
        lines += [f"{path}:{failure.line}: {failure}" if failure.line else str(failure)]
    lines += [f"Final value: {_show(result.value)}"] * (result.value is not None)
    # needs constraints
    lines += [f"Violated: {p} ({n})" for p, n in result.violated_preferences.items()]
    if (atoms := data.get("world")) is not None:
        # needs fluents
        atoms += [f"{fluent} = {value}" for fluent, value in data["values"].items()]
        if "world" not in flags and atoms[30:]:
            atoms[30:] = [f"and {len(atoms) - 30} more: see --world"]
        lines += ["\n  ".join([f"World after step {result.steps}:", *atoms])]
    return int(not result), "\nwarning: ".join(["\n".join(lines), *result.warnings])


def _reports(flags: dict[str, Any], path: str, plans: list[str]) -> Iterator[Any]:
    problem, named = load_problem(path), flags.get("config")
    config = _parse_object(_read_text(named), named) if named else {}
    options = _Options(config, None, "strict" in flags, flags.get("trace"))
    # needs sensors
    if "sensors" in flags:
        options = options._replace(sensors=_load_readings(flags["sensors"]))
    # needs timed
    if "epsilon" in flags:
        epsilon = _numeral(str(flags["epsilon"]).lower())
        options = options._replace(
            epsilon=flags["epsilon"] if epsilon is None else epsilon
        )
    if "serve" in flags:
        monitor = Monitor(problem, **options._replace(trace=None)._asdict())
        sys.exit(Server(monitor, flags.get("state"), options.trace).serve())
    report, jobs = partial(_report, problem, options, flags), int(flags["jobs"])
    if jobs == 1 or "-" in plans:
        yield from map(report, plans)
        return
    futures = import_module("concurrent.futures")
    with futures.ProcessPoolExecutor(min(jobs, len(plans))) as pool:
        yield from pool.map(report, plans, chunksize=len(plans) // jobs // 8 + 1)


def main(argv: Sequence[str]) -> int:
    """Run the command line, and give its exit code."""
    try:
        flags, (problem, *plans) = _arguments(argv)
    except GetoptError as error:
        return print(f"{error}; see --help", file=sys.stderr) or 2
    reports, counts, last = _reports(flags, problem, plans), [0, 0, 0], ""
    wipe = "\r\x1b[K" if plans[1:] and sys.stderr.isatty() else ""
    for path in plans or ["-"]:
        try:
            code, text = next(reports, (2, last))
        except InputError as error:
            code, text = 2, str(error)
        text = re.sub("^config:", lambda _: f"{flags.get('config', 'config')}:", text)
        sys.stderr.write(wipe + f"{text}\n" * (code == 2 and text != last))
        if code == 2:
            data = {"format": 1, "plan": path, "verdict": "error", "failure": None}
            last, text = text, _to_json(data | {"error": text})
        if "json" in flags or code < 2:
            print(f"{path}: " * bool(plans[1:] and "json" not in flags) + text)
        counts[code] += 1
        tally = "{} valid, {} invalid, {} unusable".format(*counts)
        sys.stderr.write(wipe and f"{sum(counts)} of {len(plans)} plans: {tally}")
    sys.stdout.flush()
    sys.stderr.write(wipe and "\n")
    return 2 if counts[2] else min(counts[1], 1)


if __name__ == "__main__":
    # needs timed
    import_module("gc").set_threshold(100_000)  # A timed plan is many small tuples.
    cast("Any", sys.stdout).reconfigure(errors="backslashreplace")
    try:
        sys.exit(main(sys.argv[1:]))
    except (KeyboardInterrupt, OSError) as error:
        os.write(2, f"stopped: {error!r}\n".encode())
        os._exit(2)  # Without a flush, since the output may be what failed.
