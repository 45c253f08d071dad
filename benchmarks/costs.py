"""What starting, a spec, a long plan, open actions and compiling each cost."""

from __future__ import annotations

import shutil
import sys
from collections.abc import Sequence
from pathlib import Path
from statistics import median

from . import workloads
from .peers import Tools
from .timing import Command, best_times, run, succeed

TAXI = workloads.EXAMPLES / "taxi"
# Runs a script, and then prints the most memory that the process has held, in kB.
_PEAK = """
import atexit, re, runpy, sys
atexit.register(lambda: print(re.search(r"VmHWM:\\s*(\\d+)", open("/proc/self/status").read())[1]))
sys.argv.pop(0)
runpy.run_path(sys.argv[0], run_name="__main__")
"""


def start_up(tools: Tools, scratch: Path, rounds: int) -> None:
    """On the 3-step taxi plan, in an environment that has the compiler installed."""
    checker = Path(
        shutil.copy(workloads.EXAMPLES.parent / "generated/taxi_checker.py", scratch)
    )
    files = TAXI / "problem.pddl", TAXI / "found.plan"
    inputs = *files, "--config", TAXI / "config.json"
    python = ["env", f"PYTHONPATH={scratch}", sys.executable]
    validate = [
        Path(sys.executable).with_name("plancompile"),
        "validate",
        TAXI / "domain.pddl",
    ]
    commands: dict[str, Command] = {
        "python -c pass": [*python, "-c", "pass"],
        "python -m": [*python, "-m", checker.stem, *inputs],
        "a script": [*python, checker, *inputs],
        "a warm validate": ["env", *validate, *inputs, "--spec", TAXI / "props.spec"],
        "Kairos": ["env", tools.kairos, "validate", TAXI / "domain.pddl", *files],
    }
    times = best_times(
        {name: succeed(each) for name, each in commands.items()}, rounds * 8
    )
    for name, seconds in times.items():
        print(
            f"Start-up, {name}: {seconds * 1e3:.1f} ms, {seconds / times['python -c pass']:.2f}x"
        )


def spec_cost(tools: Tools, scratch: Path, rounds: int) -> None:
    for taxis in (3, 3000):
        made = workloads.taxi(scratch, taxis)
        files = (made.problem, *made.plans)
        config = made.problem.with_name("config.json")
        tasks = {
            "plain": succeed([*tools.start(made.checker()), *files]),
            "spec": succeed(
                [
                    *tools.start(made.checker(TAXI / "props.spec")),
                    *files,
                    "--config",
                    config,
                ]
            ),
        }
        plain, spec = best_times(tasks, rounds * 2).values()
        print(
            f"Fuel and fairness with {taxis} taxis: {spec:.3f} s against {plain:.3f} s, {spec / plain:.2f}x"
        )


def streaming(tools: Tools, scratch: Path) -> None:
    peaks = []
    for steps in (10_000, 1_000_000):
        made = workloads.taxi(scratch, 300, steps, plans=1)
        printed = run(
            [tools.python, "-c", _PEAK, made.checker(), made.problem, *made.plans]
        ).stdout
        if "Plan valid" not in printed:
            raise SystemExit(f"the long plan is not accepted:\n{printed}")
        peaks.append(int(printed.split()[-1]))
    print(
        f"Peak memory: {peaks[0]} kB for 10,000 steps, {peaks[1]} kB for 1,000,000, {peaks[1] / peaks[0]:.2f}x"
    )


def open_actions(tools: Tools, scratch: Path, rounds: int) -> None:
    tasks = {}
    for steps in (2000, 20_000):
        made = workloads.workshop(scratch, steps // 10, steps, plans=1)
        tasks[str(steps)] = succeed(
            [*tools.start(made.checker()), made.problem, *made.plans]
        )
    short, long = best_times(tasks, rounds).values()
    print(
        f"A tenth of the steps open at once: {short:.2f} s for 2,000, {long:.2f} s for 20,000, {long / short:.1f}x"
    )


def compiling(domains: Sequence[Path], scratch: Path) -> None:
    commands = Path(sys.executable).parent
    ratios = []
    for domain in domains:
        tasks = {
            "black": succeed([commands / "black", "--version"]),
            "ours": succeed(
                [commands / "plancompile", domain, "-o", scratch / "checker.py"]
            ),
        }
        black, ours = best_times(tasks, 2).values()
        ratios.append(ours / black)
    print(
        f"Compiling {len(domains)} domains: median {median(ratios):.2f}x black --version, most {max(ratios):.1f}x"
    )
