"""The live monitor: the cost of a step, and memory and state over a long run."""

from __future__ import annotations

import json
import time
from pathlib import Path
from statistics import median, quantiles
from typing import Any

from plancompile import load_checker

from . import workloads
from .costs import TAXI
from .timing import best_times


def _set_up(scratch: Path, taxis: int, steps: int) -> tuple[Any, Any, Any, Path]:
    made = workloads.taxi(scratch, taxis, steps, plans=1)
    checker = load_checker(made.domain, TAXI / "props.spec")
    config = json.loads(made.problem.with_name("config.json").read_text())
    return checker, checker.load_problem(made.problem), config, made.plans[0]


def latency(scratch: Path, taxis: int, rounds: int) -> None:
    checker, problem, config, path = _set_up(scratch, taxis, 50_000)
    plan, samples = checker.load_plan(path), list[list[int]]()

    def live() -> None:
        monitor, clock, taken = (
            checker.Monitor(problem, config),
            time.perf_counter_ns,
            [],
        )
        for step in plan:
            start = clock()
            monitor.commit(monitor.request(step))
            taken.append(clock() - start)
        samples.append(taken)

    tasks = {
        "live": live,
        "parsed": lambda: checker.check(problem, plan, config),
        "read": lambda: checker.check(problem, checker.load_plan(path), config),
    }
    _, parsed, read = (
        seconds / len(plan) * 1e9 for seconds in best_times(tasks, rounds).values()
    )
    best = min(samples, key=median)
    print(
        f"request and commit with {taxis} taxis: median {median(best) / 1e3:.1f} us,"
        f" 99th percentile {quantiles(best, n=100)[98] / 1e3:.1f} us;"
        f" {median(best) / parsed:.1f}x a step of check, {median(best) / read:.1f}x with load_plan too"
    )


def _resident() -> int:
    return int(Path("/proc/self/statm").read_text().split()[1]) * 4


def endurance(scratch: Path, steps: int = 1_000_000) -> None:
    """The state file holds one snapshot, so a snapshot's size is the file's."""
    checker, problem, config, path = _set_up(scratch, 3, steps)
    monitor, seen = checker.Monitor(problem, config), []
    known: dict[str, Any] = {}
    with open(path) as lines:
        for number, line in enumerate(lines, 1):
            if line not in known:
                known[line] = checker.parse_plan(line)[0]
            monitor.commit(monitor.request(known[line]))
            if number in (10_000, steps):
                seen.append(
                    f"{_resident()} kB and a state of {len(json.dumps(monitor.snapshot()))} bytes"
                )
    print(f"Live: {seen[0]} after 10,000 steps; {seen[1]} after {steps:,}")
