"""The prover against a search of the states with the reference interpreter."""

import re
from collections import Counter
from fractions import Fraction
from random import Random

import pytest
import z3

from plancompile.prove import moves, prover
from plancompile.prove.helpers.claims import Start
from plancompile.prove.unrolling import copy_of
from plancompile.prove.worker import Job
from plancompile.reference.audit import read_task
from plancompile.reference.interpreter import Interpreter
from plancompile.reference.stepping import Options
from plancompile.symbolic import pddl, rules
from tests.support.every_state import failing_properties, runs
from tests.support.proof_tasks import (
    DECLARATIONS,
    random_domain,
    random_problem,
    random_spec,
)

NAMES = "P0", "P1"
EVENTS = 1500
# Few tasks use it all. It lets a slow machine reach the late methods, where some faults show.
SECONDS = 20


class Case:
    """A random task in which much can happen, but for one in ten."""

    def __init__(self, seed, folder, timed):
        self.random, self.folder = Random(seed), folder
        while True:
            text, self.config = random_problem(
                self.random, "ab", timed and seed % 3 == 0
            )
            self.problem = self.write("problem.pddl", text)
            self.domain = self.write("domain.pddl", random_domain(self.random, timed))
            self.spec = self.write("props.spec", random_spec(self.random, timed))
            self.task = read_task(self.domain, self.problem, self.spec)
            tried = runs(self.task, self.config, self.random, 100)
            names = {
                e.name for _, events, refusal in tried if not refusal for e in events
            }
            if seed % 10 == 9 or len(names - {"look", ""}) >= 2:
                break

    def write(self, name, text):
        (self.folder / name).write_text(text)
        return str(self.folder / name)

    def job(self, seconds):
        return Job(self.domain, self.problem, self.spec, self.config, NAMES, seconds)

    def answers(self, seconds):
        """In this process, so that a planted fault has its effect."""
        messages = []
        prover.prove(self.job(seconds), messages.append)
        return dict(each for each in messages if isinstance(each, tuple))

    def other_problems(self, name, invariants):
        """Tasks whose starts meet the printed conditions, with their configs."""
        lines = (
            re.sub(r"running\(\w+(\([^()]*\))?\)", "0", each) for each in invariants
        )
        rules = "".join(f"\n    always {each}" for each in ("true", *lines))
        conditions = self.write(
            "conditions.spec", f"{DECLARATIONS}property C:{rules}\n"
        )
        for _ in range(25):
            text, config = random_problem(
                self.random, "abe"[: self.random.randint(1, 3)]
            )
            path = self.write("other.pddl", text)
            if Interpreter(
                read_task(self.domain, path, conditions), config, Options()
            ).breach:
                continue
            task = read_task(self.domain, path, self.spec)
            if not Interpreter(task, config, Options()).breach:
                yield task, config


def outcomes(seed, folder, timed):
    """What became of each property. Each that begins with "wrong" is a fault."""
    case = Case(seed, folder, timed)
    failing, is_all = failing_properties(case.task, case.config, case.random, EVENTS)
    for name, answer in case.answers(SECONDS).items():
        is_too_short = name in failing and (answer.searched or -1) >= failing[name]
        if answer.verdict == "proved" and name in failing:
            yield "wrong proof"
        elif answer.verdict == "refuted" and is_all and name not in failing:
            yield "wrong refutation"
        else:
            yield "wrong length" if is_too_short else answer.verdict
        if answer.any_number_of_objects:
            others = case.other_problems(name, answer.invariants)
            for _, (task, config) in zip(range(3), others):
                fails = (
                    name
                    in failing_properties(task, config, case.random, EVENTS // 5)[0]
                )
                yield (
                    "wrong for another problem"
                    if fails
                    else "holds for another problem"
                )


def tally(seeds, folder, timed):
    found = [(each, seed) for seed in seeds for each in outcomes(seed, folder, timed)]
    assert [each for each in found if each[0].startswith("wrong")] == []
    return Counter(each for each, _ in found)


@pytest.mark.parametrize("timed", [False, True])
def test_no_verdict_contradicts_the_search(tmp_path, timed):
    counts = tally(range(6), tmp_path, timed)
    assert (
        counts["proved"] and counts["refuted"] and counts["holds for another problem"]
    )


@pytest.mark.long
@pytest.mark.parametrize("timed", [False, True])
def test_nor_on_many_more_tasks(tmp_path, timed):
    counts = tally(range(6, 46), tmp_path, timed)
    print(counts)
    assert (
        min(counts["proved"], counts["refuted"], counts["holds for another problem"])
        >= 10
    )
    assert counts["unknown"] <= 12


def is_possible(search, happenings):
    """Whether the encoding allows these very events."""
    unrolling, encode, fixed = search.unrolling, search.unrolling.frame.encode, []
    events = [(event, event is each[-1]) for each in happenings for event in each]
    search.unroll(len(events))
    for place, (event, is_last) in enumerate(events):
        ways = []
        for index, move in enumerate(unrolling.system.moves):
            kind = (move.action.name, move.phase) if move.action else ("", "timed")
            if kind == (event.name, event.phase):
                pairs = zip(move.parameters, event.args)
                same = [copy_of(encode(p), place) == encode(arg) for p, arg in pairs]
                ways.append(z3.And(copy_of(unrolling.chosen, place) == index, *same))
        fixed.append(z3.Or(ways))
        if search.timing:
            fixed.append(search.timing.time(place) == encode(Fraction(event.time)))
            fixed.append(search.timing.closes(place) == is_last)
    return (
        search.solver.check(search.reached[len(events)], *search.given, *fixed)
        == z3.sat
    )


@pytest.mark.parametrize("timed", [False, True])
def test_each_step_that_is_allowed_is_possible_in_the_encoding(tmp_path, timed):
    count = 0
    for seed in range(100, 108):
        case = Case(seed, tmp_path, timed)
        search = prover.Prover(case.job(60), print).refuter.search("P0")
        tried = runs(case.task, case.config, case.random, 150)
        allowed = [
            [*past, events] for past, events, refusal in tried if events and not refusal
        ]
        for happenings in allowed[-8:]:
            assert is_possible(search, happenings), (seed, happenings)
            count += 1
    assert count >= 25


def drop_an_effect(monkeypatch):
    changes = pddl.Formulas.changes
    monkeypatch.setattr(
        pddl.Formulas, "changes", lambda *args: list(changes(*args))[:-1]
    )


def skip_the_end(monkeypatch):
    monkeypatch.setattr(rules.Rules, "judge_end", lambda _: None)


def trust_every_claim(monkeypatch):
    monkeypatch.setattr(Start, "meets", lambda *_: True)


def forget_what_is_running(monkeypatch):
    count = moves.Moves.count
    monkeypatch.setattr(
        moves.Moves, "count", lambda *args: args[-1] == "start" or count(*args)
    )


def print_no_conditions(monkeypatch):
    monkeypatch.setattr("plancompile.prove.helping.Wording.claim", lambda *_: "true")


@pytest.mark.long
@pytest.mark.parametrize(
    ("plant", "timed"),
    [
        (drop_an_effect, False),
        (skip_the_end, False),
        (trust_every_claim, False),
        (print_no_conditions, False),
        (forget_what_is_running, True),
    ],
)
def test_a_planted_fault_gives_a_wrong_proof(tmp_path, monkeypatch, plant, timed):
    plant(monkeypatch)
    found = (each for seed in range(60) for each in outcomes(seed, tmp_path, timed))
    assert any(each in ("wrong proof", "wrong for another problem") for each in found)
