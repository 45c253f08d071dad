"""`plancompile repair`."""

from __future__ import annotations

import argparse
import signal
import sys
from collections.abc import Sequence

from plancompile.export.exporting import TARGETS
from plancompile.options import add_config, add_sensors, read_config, read_sensors
from plancompile.source import refuse_overwriting, write_atomically

from .search import RepairOptions, plan_text, repair_plan


def _parser() -> argparse.ArgumentParser:
    defaults = RepairOptions()
    parser = argparse.ArgumentParser(
        "plancompile repair",
        description="Find a plan that passes both the PDDL and the spec.",
        epilog="Exits with 0 if it finds one, 1 if not, and 2 if an input or the planner fails.",
    )
    add = parser.add_argument
    add("domain")
    add("problem")
    add("plan", nargs="?", help="the plan to start from; without one, plan afresh")
    add("--spec", help="the properties that the plan must have")
    add_config(parser)
    add_sensors(parser)
    add(
        "--epsilon",
        type=float,
        metavar="E",
        help="the least gap between timed events that interfere",
    )
    add(
        "--target",
        choices=TARGETS,
        help="of the export; default: classical, if the domain is",
    )
    add(
        "--planner",
        metavar="COMMAND",
        help="as 'cmd {domain} {problem} {plan}'; default: Fast Downward",
    )
    add(
        "--time-limit",
        "--timeout",
        type=float,
        default=defaults.time_limit,
        metavar="SECONDS",
        help="for each call of the planner (%(default)s)",
    )
    add(
        "--attempts",
        type=int,
        default=defaults.attempts,
        metavar="N",
        help="give up after so many (%(default)s)",
    )
    add("--keep", metavar="DIR", help="keep the PDDL that was tried in this folder")
    add(
        "-o",
        "--output",
        metavar="FILE",
        help="where to write the plan; default: print it",
    )
    return parser


def main(argv: Sequence[str]) -> int:
    parser = _parser()
    args = parser.parse_intermixed_args(argv)
    if not 0 < args.time_limit < 1e7 or args.attempts < 1:
        parser.error("--time-limit and --attempts take numbers above 0")
    if args.output:
        refuse_overwriting(
            args.output,
            args.domain,
            args.problem,
            args.plan,
            args.spec,
            args.config,
            args.sensors,
        )
    # Leave by an exception, so that the planner is stopped and its files are removed.
    for name in ("SIGTERM", "SIGHUP"):
        if number := getattr(signal, name, None):
            signal.signal(number, lambda received, _: sys.exit(128 + received))
    options = RepairOptions(
        args.planner,
        args.time_limit,
        args.attempts,
        args.keep,
        lambda line: print(line, file=sys.stderr),
        args.target,
    )
    found = repair_plan(
        args.domain,
        args.problem,
        args.plan,
        args.spec,
        config=read_config(args.config),
        sensors=read_sensors(args.sensors),
        epsilon=args.epsilon,
        options=options,
    )
    if found.plan is None:
        print(
            "Repair gave up. It tried only what is listed above, so a plan may still exist.",
            file=sys.stderr,
        )
        if found.failure:
            print(f"The last refusal: {found.failure}", file=sys.stderr)
        return 1
    if args.output in (None, "-"):
        print(plan_text(found.plan), end="")
    else:
        write_atomically(args.output, plan_text(found.plan))
        print(f"Wrote {args.output}")
    return 0
