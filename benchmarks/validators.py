"""Checkers against VAL, Kairos and unified-planning."""

from __future__ import annotations

import json
from collections.abc import Iterable
from pathlib import Path
from statistics import geometric_mean

from plancompile import load_checker

from .peers import Tools
from .timing import best_times, run, succeed
from .workloads import Workload

UNREADABLE = 3  # The exit code of time_unified_planning.py.


def _spoiled(workload: Workload) -> Path:
    """The first plan with each step twice over, which some step will not survive."""
    path = workload.problem.with_name("spoiled.txt")
    lines = workload.plans[0].read_text().splitlines(keepends=True)
    path.write_text("".join(line * 2 for line in lines[:500]))
    return path


def _confirm_verdicts(tools: Tools, workload: Workload, checker: Path) -> None:
    files = workload.domain, workload.problem
    plans = [*workload.plans, _spoiled(workload)]
    ours = run([*tools.start(checker), workload.problem, *plans, "--json"]).stdout
    verdicts = {
        "plancompile": [
            json.loads(line)["verdict"] == "valid" for line in ours.splitlines()
        ],
        "VAL": [
            "Plan valid" in run([tools.val, "-t", "0.001", *files, p]).stdout
            for p in plans
        ],
        "Kairos": [
            run([tools.kairos, "validate", *files, p]).returncode == 0 for p in plans
        ],
    }
    if any(
        found != [*[True] * len(workload.plans), False] for found in verdicts.values()
    ):
        raise SystemExit(f"{workload.name}: the verdicts differ: {verdicts}")


def against_native(tools: Tools, workloads: Iterable[Workload], rounds: int) -> None:
    print(
        "\n| Workload | plancompile | VAL | Kairos | Lead |\n| --- | --- | --- | --- | --- |"
    )
    leads = []
    for workload in workloads:
        checker, files = workload.checker(), (workload.domain, workload.problem)
        _confirm_verdicts(tools, workload, checker)
        tasks = {
            "ours": succeed([*tools.start(checker), workload.problem, *workload.plans]),
            "val": succeed([tools.val, "-t", "0.001", *files, *workload.plans]),
            "kairos": succeed(
                *([tools.kairos, "validate", *files, p] for p in workload.plans)
            ),
        }
        ours, val, kairos = best_times(tasks, rounds).values()
        leads.append(min(val, kairos) / ours)
        print(
            f"| {workload.name} | {ours:.3f} s | {val:.3f} s | {kairos:.3f} s | {leads[-1]:.2f}x |",
            flush=True,
        )
    print(f"\nGeometric mean {geometric_mean(leads):.2f}x, least {min(leads):.2f}x")


def against_unified_planning(tools: Tools, workload: Workload, rounds: int) -> None:
    """One plan, already parsed on both sides."""
    files = workload.domain, workload.problem, workload.plans[0]
    done = run(
        [
            tools.peers_python,
            Path(__file__).with_name("time_unified_planning.py"),
            *files,
        ]
    )
    if done.returncode == UNREADABLE:
        print(f"{workload.name}: unified-planning cannot read it")
        return
    checker = load_checker(workload.domain)
    problem, plan = checker.load_problem(files[1]), checker.load_plan(files[2])
    if done.returncode or not checker.check(problem, plan).valid:
        raise SystemExit(f"{workload.name}: the verdicts differ:\n{done.stderr}")
    ours = best_times({"ours": lambda: checker.check(problem, plan)}, rounds * 3)[
        "ours"
    ]
    theirs = float(done.stdout.split()[-1])
    each = [f"{seconds / len(plan) * 1e6:.2f} us" for seconds in (ours, theirs)]
    print(
        f"{workload.name}: a step takes {each[0]}, unified-planning's {each[1]}: {theirs / ours:.0f}x",
        flush=True,
    )
