"""The live monitor's calls, side by side with those of a release in this repository."""

from __future__ import annotations

import json
from collections.abc import Callable
from functools import partial
from typing import Any

from plancompile.loading import import_code

from .timing import best_times, run
from .workloads import EXAMPLES

RELEASE = "d674bd3"
_CALLS = 3000


def _checkers(example: str) -> dict[str, Any]:
    path = f"generated/{example}_checker.py"
    shown = run(["git", "-C", EXAMPLES.parent, "show", f"{RELEASE}:{path}"])
    if shown.returncode:
        raise SystemExit(f"{RELEASE} is not in this repository: {shown.stderr}")
    codes = {"released": shown.stdout, "today": (EXAMPLES.parent / path).read_text()}
    return {
        age: import_code(f"{age}_{example}", code, path) for age, code in codes.items()
    }


def _plain_steps(checker: Any, *, in_a_block: bool) -> Callable[[], None]:
    folder = EXAMPLES / "taxi"
    problem = checker.load_problem(folder / "problem.pddl")
    config = json.loads((folder / "config.json").read_text()) | {"fuel": _CALLS}
    (step,) = checker.parse_plan("(drive taxi1 loc1 loc1)")

    def task() -> None:
        monitor = checker.Monitor(problem, config)
        for _ in range(_CALLS):
            if in_a_block:
                with monitor.doing(step):
                    pass
            else:
                monitor.commit(monitor.request(step))

    return task


def _durative_steps(checker: Any) -> Callable[[], None]:
    problem = checker.load_problem(EXAMPLES / "workshop/problem.pddl")
    plan = list(enumerate(checker.load_plan(EXAMPLES / "workshop/found.plan"), 1))
    events = [(step.time, number, step) for number, step in plan]
    events += [(step.time + step.duration, -number, step) for number, step in plan]
    events.sort(key=lambda event: event[:2])

    def task() -> None:
        for _ in range(_CALLS // len(events)):
            monitor = checker.Monitor(problem)
            for time, number, step in events:
                if number > 0:
                    monitor.commit(monitor.request(step))
                else:
                    monitor.commit(monitor.request_end(-number, time))

    return task


def against_the_release(rounds: int) -> None:
    taxi, workshop = _checkers("taxi"), _checkers("workshop")
    trials: dict[str, tuple[dict[str, Any], Callable[[Any], Callable[[], None]]]] = {
        "request and commit, plain": (taxi, partial(_plain_steps, in_a_block=False)),
        "request and commit, durative": (workshop, _durative_steps),
        "doing, plain": (taxi, partial(_plain_steps, in_a_block=True)),
    }
    for title, (checkers, task_for) in trials.items():
        times = best_times({age: task_for(checkers[age]) for age in checkers}, rounds)
        print(
            f"{title}: {times['today'] / times['released']:.2f}x the time of {RELEASE}"
        )
