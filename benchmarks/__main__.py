from __future__ import annotations

import argparse
import os
import platform
import tempfile
from pathlib import Path

from . import (
    continuous,
    costs,
    forms,
    live,
    live_releases,
    peers,
    planned,
    scaling,
    validators,
    workloads,
)

PARTS = (
    "planned",
    "forms",
    "continuous",
    "validators",
    "library",
    "costs",
    "scaling",
    "live",
    "release",
    "compile",
    "endurance",
)


def main() -> None:
    parser = argparse.ArgumentParser("python -m benchmarks")
    parser.add_argument("--planned", type=Path, help="a folder of problems with plans")
    parser.add_argument("--workloads", type=Path, help="a folder of further workloads")
    parser.add_argument(
        "--domains",
        type=Path,
        default=workloads.EXAMPLES,
        help="a folder with domain.pddl files to compile",
    )
    parser.add_argument(
        "--continuous",
        type=Path,
        default=workloads.EXAMPLES / "drone",
        help="a folder of PDDL+ problems with plans",
    )
    parser.add_argument("--rounds", type=int, default=5)
    parser.add_argument("--only", choices=PARTS, action="append")
    args = parser.parse_args()
    if args.workloads and not any(args.workloads.glob("*/plans.xz")):
        parser.error(f"{args.workloads} has no sub-folder with a plans.xz")
    if args.planned and not planned.folders_in(args.planned):
        parser.error(f"{args.planned} has no sub-folder with a found.plan")
    os.environ.pop("PYTHONDONTWRITEBYTECODE", None)  # Start-up relies on that cache.
    tools = peers.install(workloads.EXAMPLES.parent / "build")
    parts = args.only or PARTS
    os.sched_setaffinity(0, {min(os.sched_getaffinity(0))})
    print(
        f"Python {platform.python_version()} on {platform.machine()}, one core, best of {args.rounds}"
    )
    with tempfile.TemporaryDirectory() as name:
        scratch = Path(name)
        if {"planned", "forms"} & set(parts):
            folders = (
                planned.folders_in(args.planned)
                if args.planned
                else list(planned.from_the_examples(tools, scratch))
            )
        if "planned" in parts:
            planned.against_native(tools, folders, args.rounds)
        if "forms" in parts:
            forms.start_up(args.rounds)
            forms.checking(folders, args.rounds)
        if "continuous" in parts:
            continuous.against_native(tools, args.continuous, args.rounds)
        given = (
            list(workloads.unpack(args.workloads, scratch)) if args.workloads else []
        )
        own = [workloads.taxi(scratch), workloads.workshop(scratch, 10, 2000)]
        if "validators" in parts:
            for group in filter(None, (given, own)):
                validators.against_native(tools, group, args.rounds)
        if "library" in parts:
            for workload in [own[0], *given]:
                validators.against_unified_planning(tools, workload, args.rounds)
        if "scaling" in parts:
            scaling.rules_for_each_object(scratch, args.rounds)
            scaling.facts(args.rounds)
            scaling.first_validate(scratch, args.rounds)
        if "costs" in parts:
            costs.start_up(tools, scratch, args.rounds)
            costs.spec_cost(tools, scratch, args.rounds)
            costs.streaming(tools, scratch)
            costs.open_actions(tools, scratch, args.rounds)
        if "live" in parts:
            for taxis in (3, 3000):
                live.latency(scratch, taxis, args.rounds)
        if "release" in parts:
            live_releases.against_the_release(args.rounds)
        if "compile" in parts:
            costs.compiling(sorted(args.domains.rglob("domain.pddl")), scratch)
        if "endurance" in parts:
            live.endurance(scratch)


main()
