"""`plancompile prove`."""

from __future__ import annotations

import argparse
import json
import sys
from collections.abc import Mapping, Sequence

from plancompile.loading import FEATURES, TIMED_LITERALS
from plancompile.options import add_config, read_config
from plancompile.source import write_files

from .answers import FORMAT, REFUTED, UNKNOWN, Proof
from .proving import DEFAULT_SECONDS, prove_properties


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        "plancompile prove",
        description="Prove that no plan fails a property, or find a plan that does.",
        epilog="Exits with 0 if all are proved, 1 if any is refuted, 3 if the rest are"
        " unknown, and 2 for bad input.",
    )
    add = parser.add_argument
    add("domain")
    add("problem")
    add("--spec", required=True, help="the properties")
    add_config(parser)
    add(
        "--property",
        action="append",
        metavar="NAME",
        help="only this one; may be repeated",
    )
    add(
        "--with",
        dest="features",
        action="append",
        default=[],
        choices=FEATURES,
        help="as the checker was compiled",
    )
    add("--json", action="store_true", help="print the verdicts as JSON")
    add(
        "--time-limit",
        type=float,
        default=DEFAULT_SECONDS,
        metavar="SECONDS",
        help="for all the properties together (%(default)s)",
    )
    add("-o", "--output", metavar="DIR", help="save each counterexample in this folder")
    return parser


def _show_progress(line: str) -> None:
    if sys.stderr.isatty():
        print(f"\r\x1b[K{line}", end="", file=sys.stderr, flush=True)


def _counterexample_files(answers: Mapping[str, Proof]) -> dict[str, str]:
    files = {}
    for name, answer in answers.items():
        if answer.verdict == REFUTED:
            files[f"{name}.plan"] = "".join(f"{step}\n" for step in answer.plan)
        if answer.sensors:
            lines = map(json.dumps, answer.sensors)
            files[f"{name}.sensors.jsonl"] = "".join(f"{line}\n" for line in lines)
    return files


def main(argv: Sequence[str]) -> int:
    args = _parser().parse_args(argv)
    answers = prove_properties(
        args.domain,
        args.problem,
        args.spec,
        config=read_config(args.config),
        properties=args.property,
        time_limit=args.time_limit,
        progress=_show_progress,
        with_timed_literals=TIMED_LITERALS in args.features,
    )
    _show_progress("")
    if args.json:
        properties = {name: answer.to_json() for name, answer in answers.items()}
        print(json.dumps({"format": FORMAT, "properties": properties}))
    else:
        print("\n".join(f"{name}: {answer}" for name, answer in answers.items()))
    if args.output:
        inputs = args.domain, args.problem, args.spec, args.config
        write_files(args.output, _counterexample_files(answers), inputs)
    verdicts = {answer.verdict for answer in answers.values()}
    return 1 if REFUTED in verdicts else 3 if UNKNOWN in verdicts else 0
