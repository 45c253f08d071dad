"""The minimal form of a checker beside the full one."""

from __future__ import annotations

import sys
from collections.abc import Iterable
from functools import partial
from pathlib import Path
from statistics import geometric_mean
from typing import Any

from plancompile import InputError, load_checker

from .timing import best_times, succeed
from .workloads import EXAMPLES

FORMS = {"minimal": "taxi_minimal", "full": "taxi_checker"}
GENERATED = EXAMPLES.parent / "generated"


def start_up(rounds: int) -> None:
    taxi = EXAMPLES / "taxi"
    args = taxi / "problem.pddl", taxi / "found.plan", "--config", taxi / "config.json"
    python = "env", f"PYTHONPATH={GENERATED}", sys.executable
    tasks = {"python": succeed([*python, "-c", "pass"])}
    for form, name in FORMS.items():
        tasks[f"{form} as a script"] = succeed(
            [*python, GENERATED / f"{name}.py", *args]
        )
        tasks[f"{form} with -m"] = succeed([*python, "-m", name, *args])
        lines = (GENERATED / f"{name}.py").read_text("utf-8").count("\n")
        print(f"The {form} taxi checker has {lines} lines")
    times = best_times(tasks, rounds * 4)
    for name, seconds in times.items():
        print(f"{name}: {seconds * 1e3:.0f} ms, {seconds / times['python']:.1f}x")


def _check(checker: Any, folder: Path) -> None:
    problem = checker.load_problem(folder / "problem.pddl")
    if not checker.check(problem, checker.load_plan(folder / "found.plan")):
        raise SystemExit(f"{folder}: the plan is refused")


def _minimal_for(folder: Path) -> Any:
    """That checker, or None if it takes either no such domain or no such plan."""
    try:
        checker = load_checker(folder / "domain.pddl", minimal=True)
    except InputError:
        return None
    try:
        checker.load_plan(folder / "found.plan")
    except checker.InputError:
        return None
    return checker


def checking(folders: Iterable[Path], rounds: int) -> None:
    """From the files to the verdict, with both checkers imported."""
    print("\n| Problem | Minimal | Full | Ratio |")
    print("| --- " * 4 + "|")
    ratios = []
    for folder in folders:
        short = _minimal_for(folder)
        if short is None:
            print(f"| {folder.name} | left to the full checker | | |")
            continue
        forms = {"minimal": short, "full": load_checker(folder / "domain.pddl")}
        tasks = {form: partial(_check, each, folder) for form, each in forms.items()}
        minimal, full = best_times(tasks, rounds * 4).values()
        ratios.append(minimal / full)
        times = f"{minimal * 1e3:.1f} ms | {full * 1e3:.1f} ms"
        print(f"| {folder.name} | {times} | {ratios[-1]:.1f}x |", flush=True)
    if ratios:
        print(f"Geometric mean: {geometric_mean(ratios):.1f}x")
