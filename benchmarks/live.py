"""The live monitor: the cost of a step, and memory and state over a long run."""

from __future__ import annotations

import json
import os
import tempfile
import time
from pathlib import Path
from statistics import median, quantiles
from typing import Any

from plancompile import load_checker

from . import workloads
from .costs import TAXI
from .timing import best_times


def _set_up(scratch: Path, taxis: int, steps: int) -> tuple[Any, Any, Any, Path]:
    """The same three taxis work in any fleet, so only the size of the world differs."""
    made = workloads.taxi(scratch, taxis, steps, plans=1, working=3)
    checker = load_checker(made.domain, TAXI / "props.spec")
    config = json.loads(made.problem.with_name("config.json").read_text())
    return checker, checker.load_problem(made.problem), config, made.plans[0]


def latency(scratch: Path, taxis: int, rounds: int) -> None:
    checker, problem, config, path = _set_up(scratch, taxis, 50_000)
    plan, samples = checker.load_plan(path), list[list[int]]()

    def live() -> None:
        monitor = checker.Monitor(problem, config)
        clock = time.perf_counter_ns
        taken = []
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
    """A served run. Its state is in memory if it can be, to spare two million syncs."""
    checker, problem, config, path = _set_up(scratch, 3, steps)
    in_memory = "/dev/shm" if os.path.isdir("/dev/shm") else None
    with tempfile.TemporaryDirectory(dir=in_memory) as folder, open(path) as lines:
        state = Path(folder, "state.json")
        server = checker.Server(checker.Monitor(problem, config), state)
        for number, line in enumerate(lines, 1):
            permit = server.answer(json.dumps({"op": "request", "step": line}))[
                "permit"
            ]
            if not server.answer(json.dumps({"op": "commit", "permit": permit}))["ok"]:
                raise SystemExit(f"step {number} was not committed")
            if number in (10_000, steps):
                print(
                    f"After {number:,} live steps: {_resident()} kB resident, {state.stat().st_size} bytes of state",
                    flush=True,
                )
