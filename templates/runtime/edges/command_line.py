"""The command line."""

from __future__ import annotations

import gc as _gc
import io
import os
import sys
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from functools import partial
from getopt import GetoptError
from itertools import islice
from typing import TypeVar

from ..engine.options import _Options
from ..monitoring.declared_timekeeper import _timekeeper_class
from ..monitoring.monitor import Monitor
from ..readers.problems import load_problem
from ..readers.readings import _load_readings
from ..text.errors import InputError
from ..text.files import _read_text
from ..text.json_input import _parse_object
from ..text.long_numbers import _why_not_a_number
from ..text.numbers import Number, _numeral
from .arguments import _USAGE, _flags_help, _read_arguments
from .batches import _Checker, _error_report, _Row, _rows_in
from .printing import _UNUSABLE, _Printer, _Report
from .server import Server

_Item = TypeVar("_Item")
_ITEMS_FOR_A_JOB = 1024
# From the options, a function that answers the rows of a batch.
_RowCheckers = Callable[[_Options, Mapping[str, str]], Callable[[_Row], _Report]]


def _own_row_checker(
    options: _Options, flags: Mapping[str, str]
) -> Callable[[_Row], _Report]:
    return _Checker(options, flags).report_on_row


def _number_flag(flags: Mapping[str, str], name: str) -> Number | None:
    if name not in flags:
        return None
    number = _numeral(flags[name].lower())
    if number is None:
        cause = f"expected a number, not {flags[name]!r}"
        raise InputError(f"{name}: {_why_not_a_number(flags[name], cause)}")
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
        tolerance=_number_flag(flags, "tolerance"),
    )


def _in_order(
    work: Callable[[_Item], _Report],
    items: Iterable[_Item],
    jobs: int,
    start_worker: Callable[[], object] | None,
) -> Iterator[_Report]:
    """The report for each item. Only a stretch of the items is in memory at a time."""
    if jobs == 1:
        yield from map(work, items)
        return
    from concurrent.futures import ProcessPoolExecutor

    waiting = iter(items)
    with ProcessPoolExecutor(jobs, initializer=start_worker) as pool:
        while stretch := list(islice(waiting, _ITEMS_FOR_A_JOB * jobs)):
            yield from pool.map(work, stretch, chunksize=len(stretch) // jobs // 4 + 1)


def _reports(
    files: list[str],
    flags: Mapping[str, str],
    start_worker: Callable[[], object] | None,
    row_checker: _RowCheckers,
) -> Iterator[_Report]:
    plans, jobs = files[1:], int(flags.get("jobs", 1))
    try:
        problem = load_problem(files[0]) if files else None
        options = _options_from(flags)
        if problem:
            jobs = 1 if "-" in plans else min(jobs, len(plans))
            work = partial(_Checker(options, flags).report_on_file, problem)
            yield from _in_order(work, plans, jobs, start_worker)
        else:
            rows = _rows_in(flags["batch"])
            yield from _in_order(row_checker(options, flags), rows, jobs, start_worker)
    except InputError as error:
        for plan in plans or [flags["batch"]]:
            yield _error_report(plan, error, flags)


def _serve(problem: str, flags: Mapping[str, str]) -> int:
    task, options = load_problem(problem), _options_from(flags)
    monitor = Monitor(
        task,
        options.config,
        strict=options.strict,
        epsilon=_number_flag(flags, "epsilon"),
        duration_tolerance=flags.get("duration-tolerance"),
        tolerance=_number_flag(flags, "tolerance"),
        clock=_timekeeper_class().wall_clock() if "real-time" in flags else None,
    )
    return Server(monitor, flags.get("state"), options.trace).serve()


def main(
    argv: Sequence[str], *, start_worker: Callable[[], object] | None = None
) -> int:
    """Run the command line, and give its exit code.

    Each process of `--jobs` first calls `start_worker`, which can load this module there
    if it cannot be imported.
    """
    return _main(argv, start_worker, _own_row_checker)


def _main(
    argv: Sequence[str],
    start_worker: Callable[[], object] | None,
    row_checker: _RowCheckers,
) -> int:
    try:
        files, flags, blanks = _read_arguments(argv)
    except GetoptError as error:
        print(f"{error}; see --help", file=sys.stderr)
        return _UNUSABLE
    if "help" in flags:
        print(f"{_USAGE}\n\n{_flags_help()}")
        return 0
    for name in blanks:
        print(f"warning: --{name}= has no value, so it is ignored", file=sys.stderr)
    printer = _Printer(len(files) - 1 if files else None, as_json="json" in flags)
    if "serve" in flags:
        try:
            return _serve(files[0], flags)
        except InputError as error:
            printer.add(_error_report("-", error, flags))
    else:
        for report in _reports(files, flags, start_worker, row_checker):
            printer.add(report)
    return printer.finish()


def _run_as_a_script() -> None:
    _gc.set_threshold(100_000)  # A run makes many small objects, and almost no cycles.
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        sys.exit(main(sys.argv[1:]))
    except (KeyboardInterrupt, OSError) as error:
        os.write(2, f"stopped: {error!r}\n".encode())
        os._exit(_UNUSABLE)  # Without a flush, since the output may be what failed.


if __name__ == "__main__":
    _run_as_a_script()
