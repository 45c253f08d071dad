"""How costs grow with the objects, the facts and the size of a domain."""

from __future__ import annotations

import shutil
import sys
import tracemalloc
from collections.abc import Callable
from functools import partial
from pathlib import Path

from plancompile import load_checker

from . import workloads
from .costs import TAXI
from .timing import best_times, succeed

_RULE_FOR_EACH = """property Seen:
    for p in person:
        whenever personIn(p, far) eventually not personIn(p, far) within 1000000
param far: location
"""


def rules_for_each_object(scratch: Path, rounds: int) -> None:
    """The cost of setting up is taken out, by timing half of the plan as well."""
    (spec := scratch / "each.spec").write_text(_RULE_FOR_EACH)
    checker = load_checker(TAXI / "domain.pddl", spec)
    tasks = dict[str, Callable[[], object]]()
    for count in (30, 3000):
        made = workloads.taxi(scratch, count, 40_000, plans=1, working=3)
        problem = checker.load_problem(made.problem)
        plan = checker.load_plan(made.plans[0])
        for steps in (20_000, 40_000):
            tasks[f"{count} {steps}"] = partial(
                checker.check, problem, plan[:steps], {"far": "loc2"}
            )
    a, b, c, d = best_times(tasks, rounds).values()
    few, many = (b - a) / 20_000 * 1e6, (d - c) / 20_000 * 1e6
    print(
        f"A step with a rule for each object: {few:.1f} us for 30, {many:.1f} us for 3,000, {many / few:.2f}x"
    )


def facts(rounds: int) -> None:
    checker, peaks = load_checker(TAXI / "domain.pddl"), []
    tasks: dict[str, Callable[[], object]] = {}
    for count in (10_000, 100_000):
        people = " ".join(f"p{n}" for n in range(count))
        init = " ".join(f"(personIn p{n} here)" for n in range(count))
        text = f"(define (problem p) (:objects {people} - person here - location) (:init {init}) (:goal ()))"
        tasks[str(count)] = task = partial(
            lambda t: checker.check(checker.parse_problem(t), []), text
        )
        tracemalloc.start()
        task()
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    few, many = best_times(tasks, rounds).values()
    print(
        f"Ten times the facts: {many / few:.1f}x the time, {peaks[1] / peaks[0]:.1f}x the memory"
    )


def first_validate(scratch: Path, rounds: int) -> None:
    """Of a grounded domain, with an empty cache."""
    count, commands, cache = 590, Path(sys.executable).parent, scratch / "cold-cache"
    actions = [
        f"(:action step-{n} :parameters ()\n :precondition (and (at-{n}) (free-{n}))\n"
        f" :effect (and (not (at-{n})) (at-{n + 1})))\n"
        for n in range(count)
    ]
    predicates = " ".join(f"(at-{n}) (free-{n})" for n in range(count + 1))
    texts = {
        "grounded.pddl": f"(define (domain g) (:predicates {predicates})\n{''.join(actions)})",
        "grounded-problem.pddl": "(define (problem p) (:init (at-0) (free-0)) (:goal (at-1)))",
        "grounded.plan": "(step-0)",
    }
    for name, text in texts.items():
        (scratch / name).write_text(text)
    files = [scratch / name for name in texts]
    validate = succeed(
        ["env", f"XDG_CACHE_HOME={cache}", commands / "plancompile", "validate", *files]
    )

    def cold() -> None:
        shutil.rmtree(cache, ignore_errors=True)
        validate()

    black, ours = best_times(
        {"black": succeed([commands / "black", "--version"]), "ours": cold}, rounds
    ).values()
    size = files[0].stat().st_size // 1000
    print(
        f"A first validate of a grounded domain of {size} kB: {ours:.2f} s, {ours / black:.1f}x black --version"
    )
