"""`plancompile DOMAIN [SPEC]`."""

from __future__ import annotations

import argparse
import os
import sys
from collections.abc import Sequence
from pathlib import Path

from plancompile.compiling import generate_checker, read_models
from plancompile.loading import (
    CONSTRAINTS,
    FEATURES,
    TIMED_LITERALS,
)
from plancompile.source import (
    read_inputs,
    refuse_overwriting,
    write_atomically,
)
from plancompile.version import VERSION

_MORE_HELP = """\
other commands, each with its own --help:
  validate   compile a checker and run it, in one go
  repair     find a plan that passes both the PDDL and the spec
  export     write PDDL whose plans pass the spec, for any planner
  prove      show that no plan fails a property, or find one that does
  audit      check a trace again, without the generated code
  report     turn a trace into one HTML page

examples:
  plancompile domain.pddl props.spec
  plancompile domain.pddl props.spec --minimal -o taxi_minimal.py
  python -m taxi_checker problem.pddl found.plan --config config.json
  plancompile validate domain.pddl problem.pddl found.plan --spec props.spec
  plancompile domain.pddl props.spec -o robot/checker.py --check

The exit code is 0 for success, 1 for an invalid plan or a checker that is out of
date, and 2 for input that cannot be used.
"""


def main(argv: Sequence[str]) -> int:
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
    parser.add_argument(
        "--minimal",
        action="store_true",
        help="write the short form, for whoever must read every line that ships",
    )
    parser.add_argument(
        "--with",
        dest="features",
        action="append",
        default=[],
        choices=FEATURES,
        help="include a feature that problems use, but the domain does not declare",
    )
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
    code = generate_checker(
        domain, spec, CONSTRAINTS in args.features, minimal=args.minimal
    )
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
