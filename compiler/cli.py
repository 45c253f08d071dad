"""The `plancompile` command."""

from __future__ import annotations

import argparse
import os
import signal
import sys
from collections.abc import Callable, Sequence
from pathlib import Path

from plancompile.compiling import generate_checker, read_models
from plancompile.loading import (
    CONSTRAINTS,
    FEATURES,
    TIMED_LITERALS,
    load_checker_for,
    worker_starter,
)
from plancompile.source import (
    InputError,
    read_inputs,
    refuse_overwriting,
    write_atomically,
)
from plancompile.templates.runtime.edges.arguments import _FLAGS, _flags_help
from plancompile.templates.runtime.text.errors import _unknown
from plancompile.version import VERSION

_MORE_HELP = """\
other commands, each with its own --help:
  validate   compile a checker and run it, in one go
  repair     find a plan that passes both the PDDL and the spec
  audit      check a trace again, without the generated code
  report     turn a trace into one HTML page

examples:
  plancompile domain.pddl props.spec
  python taxi_checker.py problem.pddl found.plan --config config.json
  plancompile validate domain.pddl problem.pddl found.plan --spec props.spec
  plancompile domain.pddl props.spec -o robot/checker.py --check

The exit code is 0 for success, 1 for an invalid plan or a checker that is out of
date, and 2 for input that cannot be used.
"""


def _add_with(parser: argparse.ArgumentParser) -> None:
    text = "include a feature that problems use, but the domain does not declare"
    parser.add_argument(
        "--with",
        dest="features",
        action="append",
        default=[],
        choices=FEATURES,
        help=text,
    )


def _compile(argv: Sequence[str]) -> int:
    parser = argparse.ArgumentParser(
        "plancompile",
        description="Compile a PDDL domain and a spec into a standalone plan checker.",
        epilog=_MORE_HELP,
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.add_argument("domain", help="a PDDL domain")
    parser.add_argument("spec", nargs="?", help="the properties to check as well")
    parser.add_argument(
        "-o", "--output", metavar="FILE", help="default: DOMAIN_checker.py; - prints"
    )
    _add_with(parser)
    parser.add_argument(
        "--check",
        action="store_true",
        help="write nothing; exit 1 if FILE is out of date",
    )
    parser.add_argument("--version", action="version", version=f"plancompile {VERSION}")
    args = parser.parse_intermixed_args(argv)
    if args.check and args.output == "-":
        parser.error("--check needs a file to compare with")
    sources = read_inputs(args.domain, args.spec)
    domain, spec = read_models(*sources, TIMED_LITERALS in args.features)
    for warning in domain.warnings + (spec.warnings if spec else ()):
        print(f"warning: {warning}", file=sys.stderr)
    code = generate_checker(domain, spec, CONSTRAINTS in args.features)
    from plancompile.generate.module import default_file_name
    from plancompile.generate.sameness import is_same_code

    output = args.output or default_file_name(domain)
    if args.check:
        current = (
            os.path.isfile(output)
            and os.access(output, os.R_OK)
            and is_same_code(Path(output).read_bytes(), code)
        )
        print(f"{output} is {'up to' if current else 'out of'} date")
        return int(not current)
    if output == "-":
        sys.stdout.buffer.write(code.encode())
        return 0
    refuse_overwriting(output, args.domain, args.spec)
    write_atomically(output, code)
    print(f"Wrote {output}")
    return 0


def _validate(argv: Sequence[str]) -> int:
    parser = argparse.ArgumentParser(
        "plancompile validate",
        usage="%(prog)s DOMAIN PROBLEM PLAN... [--spec SPEC] [checker options]",
        description="Compile a checker, or take it from the cache, and run it.",
        epilog="checker options:\n" + _flags_help(),
        formatter_class=argparse.RawDescriptionHelpFormatter,
        allow_abbrev=False,
    )
    parser.add_argument("files", nargs="+", help="the domain, the problem, and plans")
    parser.add_argument("--spec", help="the properties to check as well")
    _add_with(parser)
    flags = [flag for flag in _FLAGS if flag.name != "help"]
    for flag in flags:
        action = "store" if flag.value else "store_true"
        parser.add_argument(
            f"--{flag.name}", dest=flag.name, action=action, help=argparse.SUPPRESS
        )
    args = parser.parse_intermixed_args(argv)
    if len(args.files) < (2 if args.serve else 3):
        parser.error("give a domain, a problem and a plan")
    domain, problem, *plans = args.files
    if args.trace:
        refuse_overwriting(args.trace, domain, args.spec)
    checker = load_checker_for(domain, problem, args.spec, args.features)
    passed = []
    for flag in flags:
        value = vars(args)[flag.name]
        if value is True:
            passed.append(f"--{flag.name}")
        elif isinstance(value, str):
            passed += [f"--{flag.name}", value]
    words = [*passed, "--", problem, *plans]
    return int(checker.main(words, start_worker=worker_starter(checker)))


def _repair(argv: Sequence[str]) -> int:
    from plancompile.repair.command import main

    return main(argv)


def _audit(argv: Sequence[str]) -> int:
    from plancompile.reference.command import main

    return main(argv)


def _report(argv: Sequence[str]) -> int:
    from plancompile.report.command import main

    return main(argv)


_COMMANDS: dict[str, Callable[[Sequence[str]], int]] = {
    "validate": _validate,
    "repair": _repair,
    "audit": _audit,
    "report": _report,
}


def main(argv: Sequence[str]) -> int:
    try:
        if argv and argv[0] in _COMMANDS:
            return _COMMANDS[argv[0]](argv[1:])
        if argv[1:] and argv[0].isalpha() and not os.path.exists(argv[0]):
            raise InputError(_unknown("command or file", argv[0], _COMMANDS))
        return _compile(argv)
    except InputError as error:
        print(error, file=sys.stderr)
        return 2


def run() -> None:
    run_command(main)


def run_command(command: Callable[[Sequence[str]], int]) -> None:
    if hasattr(signal, "SIGPIPE"):
        signal.signal(signal.SIGPIPE, signal.SIG_DFL)
    if hasattr(sys.stdout, "reconfigure"):
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        sys.exit(command(sys.argv[1:]))
    except KeyboardInterrupt:
        sys.exit(130)
