"""Planners' own plans for large problems: an imported checker against whole C++ processes."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from functools import partial
from pathlib import Path
from random import Random
from statistics import geometric_mean
from typing import Any

from plancompile import load_checker

from .peers import Tools
from .timing import best_times, run
from .workloads import EXAMPLES

EPSILON = "0.0001"
PLANS = ("found.plan", "spoiled.plan")


def folders_in(source: Path) -> list[Path]:
    """Each has domain.pddl, problem.pddl, found.plan and spoiled.plan."""
    return [path.parent for path in sorted(source.glob("*/found.plan"))]


def _taxi_problem(random: Random) -> str:
    def somewhere(kind: str, count: int) -> str:
        return " ".join(
            f"({kind}In {kind}{n} l{random.randrange(12)})" for n in range(count)
        )

    counts = {"taxi": 4, "person": 60}
    objects = [f"{kind}{n} - {kind}" for kind in counts for n in range(counts[kind])]
    objects += [f"l{n} - location" for n in range(12)]
    return f"""(define (problem city) (:domain taxi) (:objects {" ".join(objects)})
      (:init {somewhere("taxi", 4)} {somewhere("person", 60)})
      (:goal (and {somewhere("person", 60)})))"""


def _courier_problem(random: Random) -> str:
    side = 18
    places = [(x, y) for x in range(side) for y in range(side)]
    roads = [
        f"(road p{x}-{y} p{u}-{v}) (= (litres p{x}-{y} p{u}-{v}) {random.randint(1, 9)})"
        for x, y in places
        for u, v in ((x + 1, y), (x - 1, y), (x, y + 1), (x, y - 1))
        if 0 <= u < side and 0 <= v < side
    ]
    served = " ".join(f"(served p{x}-{y})" for x, y in random.sample(places, 60))
    return f"""(define (problem town) (:domain courier)
      (:objects {" ".join(f"p{x}-{y}" for x, y in places)} - place)
      (:init (at p0-0) {" ".join(roads)}) (:goal (and {served})))"""


def from_the_examples(tools: Tools, scratch: Path) -> Iterator[Path]:
    """Large problems for our own domains, solved by Kairos."""
    for name, make in (("taxi", _taxi_problem), ("courier", _courier_problem)):
        folder = scratch / f"planned-{name}"
        folder.mkdir()
        domain, problem = folder / "domain.pddl", folder / "problem.pddl"
        domain.write_text((EXAMPLES / name / "domain.pddl").read_text())
        problem.write_text(make(Random(0)))
        solved = run([tools.kairos, domain, problem, "--no-anytime", "--threads", "1"])
        if solved.returncode:
            raise SystemExit(f"Kairos did not solve {name}:\n{solved.stderr}")
        steps = [line for line in solved.stdout.splitlines() if line.startswith("(")]
        (folder / PLANS[0]).write_text("\n".join(steps))
        (folder / PLANS[1]).write_text("\n".join(steps[:-2] + steps[-1:]))
        yield folder


def is_valid(checker: Any, problem: Path, plan: Path) -> bool:
    """From the files to the verdict. Nothing is kept but the imported checker."""
    steps = checker.load_plan(plan)
    return bool(
        checker.check(checker.load_problem(problem), steps, epsilon=float(EPSILON))
    )


def _times(tools: Tools, folder: Path, plan: str, rounds: int) -> tuple[float, float]:
    """Ours, and the faster peer's."""
    files = folder / "domain.pddl", folder / "problem.pddl", folder / plan
    ours = partial(is_valid, load_checker(files[0]), *files[1:])
    val = partial(run, [tools.val, "-t", EPSILON, *files])
    kairos = partial(run, [tools.kairos, "validate", *files, "--epsilon", EPSILON])
    verdicts = {ours(), "Plan valid" in val().stdout, kairos().returncode == 0}
    if verdicts != {plan == PLANS[0]}:
        raise SystemExit(f"{files[2]}: the verdicts differ")
    mine, *theirs = best_times(
        {"ours": ours, "val": val, "kairos": kairos}, rounds
    ).values()
    return mine, min(theirs)


def against_native(tools: Tools, folders: Iterable[Path], rounds: int) -> None:
    print("\n| Problem | plancompile | Faster peer | Lead | Lead when spoiled |")
    print("| --- " * 5 + "|")
    leads: dict[str, list[float]] = {plan: [] for plan in PLANS}
    for folder in folders:
        times = {plan: _times(tools, folder, plan, rounds * 8) for plan in PLANS}
        for plan, (ours, theirs) in times.items():
            leads[plan].append(theirs / ours)
        cells = [f"{seconds * 1e3:.1f} ms" for seconds in times[PLANS[0]]]
        cells += [f"{leads[plan][-1]:.1f}x" for plan in PLANS]
        print(f"| {folder.name} | {' | '.join(cells)} |", flush=True)
    for plan, found in leads.items():
        print(
            f"{plan}: geometric mean {geometric_mean(found):.2f}x, least {min(found):.2f}x"
        )
