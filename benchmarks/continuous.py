"""PDDL+ plans: an imported checker against whole C++ processes, where their verdicts agree."""

from __future__ import annotations

from functools import partial
from pathlib import Path
from statistics import geometric_mean

from plancompile import load_checker

from .peers import Tools
from .planned import EPSILON, is_valid
from .timing import best_times, run


def against_native(tools: Tools, source: Path, rounds: int) -> None:
    leads: dict[str, list[float]] = {"VAL": [], "Kairos": []}
    for plan in sorted(source.rglob("*.plan")):
        files = plan.with_name("domain.pddl"), plan.with_name("problem.pddl"), plan
        ours = partial(is_valid, load_checker(files[0]), *files[1:])
        if not ours():
            continue  # A peer may never return from an invalid one.
        val = partial(run, [tools.val, "-t", EPSILON, *files])
        kairos = partial(run, [tools.kairos, "validate", *files, "--epsilon", EPSILON])
        accepts = {
            "VAL": "Plan valid" in val().stdout,
            "Kairos": not kairos().returncode,
        }
        for name, peer in (("VAL", val), ("Kairos", kairos)):
            if accepts[name]:
                times = best_times({"ours": ours, name: peer}, rounds)
                leads[name].append(times[name] / times["ours"])
    for name, found in leads.items():
        if found:
            print(
                f"Continuous change against {name}, {len(found)} valid plans: geometric mean"
                f" {geometric_mean(found):.2f}x, from {min(found):.2f}x to {max(found):.2f}x"
            )
