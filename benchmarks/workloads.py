"""Long valid plans: made from the examples, or unpacked from a folder."""

from __future__ import annotations

import json
import lzma
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path
from random import Random

from plancompile import compile_checker

EXAMPLES = Path(__file__).resolve().parents[1] / "examples"
PLANS = 20


@dataclass(frozen=True)
class Workload:
    name: str
    domain: Path
    problem: Path
    plans: list[Path]

    def checker(self, spec: Path | None = None) -> Path:
        path = self.problem.with_name(f"checker{'_with_spec' if spec else ''}.py")
        path.write_text(compile_checker(self.domain, spec), "utf-8")
        return path


def _write(folder: Path, domain: Path, problem: str, plans: Iterable[str]) -> Workload:
    folder.mkdir(parents=True, exist_ok=True)
    (folder / "problem.pddl").write_text(problem)
    paths = []
    for index, text in enumerate(plans):
        paths.append(folder / f"{index:02}.plan")
        paths[-1].write_text(text.strip() + "\n")
    return Workload(folder.name, domain, folder / "problem.pddl", paths)


def unpack(source: Path, scratch: Path) -> Iterator[Workload]:
    """Each sub-folder has domain.pddl, problem.pddl and plans.xz."""
    for packed in sorted(source.glob("*/plans.xz")):
        folder = packed.parent
        plans = lzma.decompress(packed.read_bytes()).decode().strip().split("\n\n")
        problem = (folder / "problem.pddl").read_text()
        yield _write(scratch / folder.name, folder / "domain.pddl", problem, plans)


def _taxi_plan(taxis: int, steps: int, random: Random) -> str:
    """Most steps are paid trips, which go round the fleet in turn to stay fair."""
    where, waiting, lines, turn = [0] * taxis, [0] * taxis, list[str](), 0
    while len(lines) < steps:
        n, paid = turn % taxis, where[turn % taxis] == waiting[turn % taxis]
        paid = paid and random.random() < 0.75
        to = (
            waiting[n]
            if where[n] != waiting[n]
            else (where[n] + random.randint(1, 2)) % 3
        )
        action = f"drive_passenger taxi{n} person{n}" if paid else f"drive taxi{n}"
        lines.append(f"({action} loc{where[n]} loc{to})")
        where[n] = to
        if paid:
            waiting[n], turn = to, turn + 1
    return "\n".join(lines)


def taxi(
    scratch: Path,
    taxis: int = 3,
    steps: int = 5000,
    plans: int = PLANS,
    working: int | None = None,
) -> Workload:
    """Its config starts past the threshold, so that fairness is tested on every trip."""
    objects = " ".join(f"taxi{n} - taxi person{n} - person" for n in range(taxis))
    init = " ".join(
        f"(taxiIn taxi{n} loc0) (personIn person{n} loc0)" for n in range(taxis)
    )
    anywhere = " ".join(f"(taxiIn taxi0 loc{n})" for n in range(3))
    problem = f"""(define (problem fleet) (:domain taxi)
      (:requirements :disjunctive-preconditions)
      (:objects loc0 loc1 loc2 - location {objects}) (:init {init}) (:goal (or {anywhere})))"""
    texts = (_taxi_plan(working or taxis, steps, Random(seed)) for seed in range(plans))
    made = _write(
        scratch / f"taxi-{taxis}x{steps}", EXAMPLES / "taxi/domain.pddl", problem, texts
    )
    genders = {f"taxi{n}": "female" if n % 3 == 1 else "male" for n in range(taxis)}
    config = {
        "fuel": steps,
        "driver_gender": genders,
        "trips": {"male": 8 * taxis, "female": 4 * taxis},
    }
    made.problem.with_name("config.json").write_text(json.dumps(config))
    return made


def workshop(scratch: Path, robots: int, steps: int, plans: int = PLANS) -> Workload:
    """Every robot rolls to and fro at once, so `robots` actions are open at any time."""
    names = [f"r{n}" for n in range(robots)]
    init = " ".join(f"(at {r} a) (free {r}) (= (charge {r}) 100000)" for r in names)
    problem = f"""(define (problem shuttle) (:domain workshop)
      (:objects {" ".join(names)} - robot a b - station)
      (:init {init} (= (distance a b) 200) (= (distance b a) 200)) (:goal (free r0)))"""

    def plan(random: Random) -> str:
        delays = sorted(random.sample(range(9000), robots))
        return "\n".join(
            f"{101 * (n // robots) + delays[n % robots] / 100:.2f}:"
            f" (roll {names[n % robots]} {'b a' if n // robots % 2 else 'a b'}) [100]"
            for n in range(steps)
        )

    texts = (plan(Random(seed)) for seed in range(plans))
    return _write(
        scratch / f"workshop-{robots}x{steps}",
        EXAMPLES / "workshop/domain.pddl",
        problem,
        texts,
    )
