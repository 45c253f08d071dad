"""Timing commands in turn, so that a busy machine slows them all alike."""

from __future__ import annotations

import subprocess
import time
from collections.abc import Callable, Mapping, Sequence

Command = Sequence[object]


def run(command: Command) -> subprocess.CompletedProcess[str]:
    words = [str(word) for word in command]
    return subprocess.run(words, capture_output=True, text=True, check=False)


def succeed(*commands: Command) -> Callable[[], None]:
    def task() -> None:
        for command in commands:
            if (done := run(command)).returncode:
                raise SystemExit(
                    f"{command} failed:\n{done.stdout[-500:]}{done.stderr}"
                )

    return task


def best_times(
    tasks: Mapping[str, Callable[[], object]], rounds: int
) -> dict[str, float]:
    """The least time of each task, in seconds, over rounds in which each has a turn."""
    times: dict[str, list[float]] = {name: [] for name in tasks}
    for _ in range(rounds):
        for name, task in tasks.items():
            # One that is many times slower than the best so far needs no second look.
            if times[name] and times[name][0] > 5 + 5 * min(
                min(t) for t in times.values()
            ):
                continue
            start = time.perf_counter()
            task()
            times[name].append(time.perf_counter() - start)
    return {name: min(taken) for name, taken in times.items()}
