"""The command line."""

from __future__ import annotations

import io
import os
import sys
from collections.abc import Callable, Iterator, Mapping, Sequence
from getopt import GetoptError

from ..engine.run import _Options
from ..explaining.checking import _check
from ..monitoring.monitor import Monitor
from ..readers.plans import _KnownTexts, _PlanFile
from ..readers.problems import load_problem
from ..readers.readings import _load_readings
from ..text.errors import InputError
from ..text.files import _open_text, _read_text
from ..text.json_data import _parse_object
from ..text.numbers import Number, _numeral
from .arguments import _USAGE, _flags_help, _read_arguments
from .printing import _UNUSABLE, _Printer, _Report, _report_on
from .server import Server


def _number_flag(flags: Mapping[str, str], name: str) -> Number | None:
    if name not in flags:
        return None
    number = _numeral(flags[name].lower())
    if number is None:
        raise InputError(f"{name}: expected a number, not {flags[name]!r}")
    return number


def _options_from(flags: Mapping[str, str]) -> _Options:
    config = flags.get("config")
    readings = _load_readings(flags["sensors"]) if "sensors" in flags else None
    return _Options(
        config=_parse_object(_read_text(config), config) if config else {},
        sensors=readings.by_step if readings else None,
        remarks=readings.warnings if readings else (),
        strict="strict" in flags,
        trace=flags.get("trace"),
        epsilon=_number_flag(flags, "epsilon"),
        duration_tolerance=flags.get("duration-tolerance"),
    )


def _error_report(plan: str, error: InputError, flags: Mapping[str, str]) -> _Report:
    """An error in the config is placed in the file that it came from."""
    text = str(error)
    if "config" in flags and text.startswith("config:"):
        text = flags["config"] + text.removeprefix("config")
    return _Report(plan, _UNUSABLE, text)


class _PlanChecker:
    """Checks plan files against one problem."""

    def __init__(self, problem: str, flags: Mapping[str, str]) -> None:
        self.problem = load_problem(problem)
        self.options = _options_from(flags)
        self.flags = flags
        self.known = _KnownTexts()

    def report(self, plan: str) -> _Report:
        try:
            with _open_text(plan) as file:
                pieces = _PlanFile(file, plan, self.known)
                remarks = [*self.options.remarks, *pieces.remarks]
                result = _check(
                    self.problem, pieces, self.options._replace(remarks=remarks)
                )
        except InputError as error:
            return _error_report(plan, error, self.flags)
        return _report_on(plan, result, self.flags)


def _reports(
    problem: str,
    plans: list[str],
    flags: Mapping[str, str],
    start_worker: Callable[[], object] | None,
) -> Iterator[_Report]:
    try:
        checker = _PlanChecker(problem, flags)
    except InputError as error:
        yield from (_error_report(plan, error, flags) for plan in plans)
        return
    jobs = min(int(flags.get("jobs", 1)), len(plans))
    if jobs == 1 or "-" in plans:
        yield from map(checker.report, plans)
        return
    from concurrent.futures import ProcessPoolExecutor

    with ProcessPoolExecutor(jobs, initializer=start_worker) as pool:
        yield from pool.map(
            checker.report, plans, chunksize=len(plans) // jobs // 8 + 1
        )


def _serve(problem: str, flags: Mapping[str, str]) -> int:
    task, options = load_problem(problem), _options_from(flags)
    monitor = Monitor(
        task,
        options.config,
        strict=options.strict,
        epsilon=_number_flag(flags, "epsilon"),
        duration_tolerance=flags.get("duration-tolerance"),
    )
    return Server(monitor, flags.get("state"), options.trace).serve()


def main(
    argv: Sequence[str], *, start_worker: Callable[[], object] | None = None
) -> int:
    """Run the command line, and give its exit code.

    Each process of `--jobs` first calls `start_worker`, which can load this module there
    if it cannot be imported.
    """
    try:
        files, flags = _read_arguments(argv)
    except GetoptError as error:
        print(f"{error}; see --help", file=sys.stderr)
        return _UNUSABLE
    if "help" in flags:
        print(f"{_USAGE}\n\n{_flags_help()}")
        return 0
    problem, *plans = files
    printer = _Printer(len(plans), as_json="json" in flags)
    if "serve" in flags:
        try:
            return _serve(problem, flags)
        except InputError as error:
            printer.add(_error_report("-", error, flags))
    else:
        for report in _reports(problem, plans, flags, start_worker):
            printer.add(report)
    return printer.finish()


def _run_as_a_script() -> None:
    import gc

    gc.set_threshold(100_000)  # A run makes many small objects, and almost no cycles.
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        sys.exit(main(sys.argv[1:]))
    except (KeyboardInterrupt, OSError) as error:
        os.write(2, f"stopped: {error!r}\n".encode())
        os._exit(_UNUSABLE)  # Without a flush, since the output may be what failed.


if __name__ == "__main__":
    _run_as_a_script()
