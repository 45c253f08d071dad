"""`plancompile export`."""

from __future__ import annotations

import argparse
import sys
from collections.abc import Sequence

from plancompile.options import add_config, add_sensors, read_config, read_sensors
from plancompile.source import read_source, write_files

from .exporting import DEFAULT_BOUND, TARGETS, export_pddl


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        "plancompile export",
        description="Write a domain and a problem whose plans pass the spec.",
        epilog="Exits with 0, with 1 if a rule is not carried over, and with 2 for bad input.",
    )
    add = parser.add_argument
    add("domain")
    add("problem")
    add("--spec", required=True, help="the properties that plans must have")
    add_config(parser)
    add_sensors(parser)
    add("--target", choices=TARGETS, help="default: classical, if the domain is")
    add(
        "--bound",
        type=int,
        default=DEFAULT_BOUND,
        metavar="N",
        help="how many changes in a row a classical counter allows (%(default)s)",
    )
    either = parser.add_mutually_exclusive_group(required=True).add_argument
    either("-o", "--output", metavar="DIR", help="the folder to write in")
    either(
        "--own-steps",
        metavar="PLAN",
        help="print a plan for the export as one for DOMAIN",
    )
    return parser


def main(argv: Sequence[str]) -> int:
    args = _parser().parse_args(argv)
    export = export_pddl(
        args.domain,
        args.problem,
        args.spec,
        config=read_config(args.config),
        sensors=read_sensors(args.sensors),
        target=args.target,
        bound=args.bound,
    )
    if args.own_steps:
        print(export.own_steps(read_source(args.own_steps).text), end="")
        return 0
    inputs = args.domain, args.problem, args.spec, args.config, args.sensors
    files = {"domain.pddl": export.domain, "problem.pddl": export.problem}
    write_files(args.output, files, inputs)
    print(f"Wrote a {export.target} domain.pddl and problem.pddl in {args.output}")
    for note in export.notes:
        print(note, file=sys.stderr)
    return 1 if export.left_out else 0
