"""Hosts that abort late and end steps at other durations, held against `check`.

The tasks are tiny, so that starts, corrections and rules meet often.
"""

import json
from random import Random

import pytest

from tests.support.examples import is_permit

ACTIONS = "abcd"
TESTS = [
    "(p)",
    "(not (p))",
    "(or (p) (>= (fuel) 6))",
    "(or (not (q x)) (>= (fuel) 4))",
    "(or (forall (?t - thing) (q ?t)) (>= (fuel) 6))",
    "(or (= (loc) x) (>= (fuel) 6))",
    "(>= (fuel) 3)",
]
CHANGES = [
    "(p)",
    "(not (p))",
    "(q x)",
    "(not (q x))",
    "(not (q y))",
    "(assign (loc) y)",
    "(assign (loc) x)",
    "(increase (fuel) 3)",
]
SPENDING = "(decrease (fuel) ?duration)"
CONSTRAINTS = [
    "(always {})",
    "(sometime (not {}))",
    "(at-most-once {})",
    "(sometime-after {} {})",
    "(sometime-before (not {}) (not {}))",
    "(preference wish (always {}))",
    "(preference wish (and (always {}) (sometime (not {}))))",
    "(preference wish (and (always {}) (always {})))",
]


def random_task(random):
    def some(chance, form, *choices):
        return form.format(*map(random.choice, choices)) * (random.random() < chance)

    lasting = [*TESTS, "(or (p) (<= ?duration 3))", *["(>= (fuel) ?duration)"] * 2]
    actions = "".join(
        f"""(:durative-action {name} :duration (<= ?duration 6)
        :condition (and {some(0.3, "(at start {})", lasting)} {some(0.4, "(over all {})", lasting)}
          {some(0.2, "(at end {})", lasting)} {some(0.15, "(preference wish (over all {}))", TESTS)})
        :effect (and {some(0.5, "(at start {})", [SPENDING])} {some(0.6, "(at start {})", CHANGES[:-1])}
          {some(0.3, "(at end {})", CHANGES)} {some(0.3, "(when (over all {}) (at end (increase (score) 1)))", TESTS)}))"""
        for name in ACTIONS
    )
    domain = f"""(define (domain d) (:requirements :adl :typing :fluents :durative-actions
      :duration-inequalities :preferences :constraints) (:types thing) (:constants x y - thing)
      (:predicates (p) (q ?t - thing)) (:functions (fuel) (score) - number (loc) - thing)
      {actions} (:action now :effect {random.choice(CHANGES)}))"""
    rule = some(0.7, random.choice(CONSTRAINTS), TESTS, TESTS)
    problem = f"""(define (problem t) (:init {some(0.5, "(p)")} (q x) (q y) (= (loc) x)
      (= (fuel) 10) (= (score) 0)) (:goal (and)) (:metric minimize (is-violated wish))
      (:constraints (and (preference wish (always (and))) {rule})))"""
    return domain, problem


class Host:
    def __init__(self, checker, problem, random):
        self.checker, self.problem, self.random = checker, problem, random
        self.monitor = checker.Monitor(problem, duration_tolerance="unlimited")
        self.now, self.steps, self.calls = 0, {}, []
        self.began = {}  # The time of each permit that is under way.
        self.is_covered = False  # Whether a permit vouches for the steps under way.
        self.has_reported = False  # An end that is reported can make an abort a breach.

    def call(self, name, *args):
        self.calls.append((name, *args, answer := getattr(self.monitor, name)(*args)))
        return answer

    def use(self, outcome):
        if is_permit(outcome):
            self.call("begin", outcome)
            self.began[outcome.id] = self.now
            self.is_covered = not (self.has_reported or self.monitor.status().failure)
            if outcome.phase != "end":
                self.steps[outcome.number] = outcome.step
            if self.random.random() < 0.4:
                self.settle(outcome, "commit")

    def request(self):
        name = self.random.choice([*ACTIONS, "now"])
        length = f" [{self.random.randint(1, 3)}]" * (name != "now")
        self.use(self.call("request", f"{self.now}: ({name}){length}"))

    def settle(self, permit, how):
        is_late = self.began[permit.id] < self.now
        how = "abort" if is_late and permit.phase != "start" else how
        breach = self.call(how, permit)
        is_lapse = is_late and permit.phase == "end"
        assert not (breach and self.is_covered and not is_lapse), self.calls
        self.is_covered &= not breach
        if how == "abort" and permit.phase != "end":
            del self.steps[permit.number]
        elif how == "commit" and permit.phase == "end":
            self.note_end(permit.number)

    def settle_any(self):
        if waiting := self.monitor.under_way:
            self.settle(
                self.random.choice(waiting), self.random.choice(["commit", "abort"])
            )

    def note_end(self, number):
        start = self.steps[number]
        self.steps[number] = start.at(start.time, self.now - start.time)

    def end(self):
        if numbers := [n for n, x in self.monitor.running.items() if x.time < self.now]:
            number = self.random.choice(numbers)
            if self.random.random() < 0.5:
                self.use(self.call("request_end", number, self.now))
            else:
                self.call("ended", number, self.now)
                self.note_end(number)
                self.is_covered, self.has_reported = False, True

    def tick(self):
        self.now, self.is_covered = self.now + 1, False
        self.call("advance", self.now)
        if self.random.random() < 0.2:
            self.monitor.restore(json.loads(json.dumps(self.monitor.snapshot())))

    def play(self):
        """Says whether the run was valid, and so could be compared."""
        winding_up = [self.tick, self.tick, self.end, self.end, self.settle_any]
        for _ in range(10):
            self.random.choice([self.request] * 5 + winding_up)()
        while self.monitor.under_way or self.monitor.running:
            self.random.choice(winding_up)()
        live, checker = self.monitor.finish(), self.checker
        if live.valid:
            plan = [self.steps[number] for number in sorted(self.steps)]
            offline = checker.check(self.problem, plan, duration_tolerance="unlimited")
            ends = [
                (
                    r.failure,
                    r.value,
                    checker.true_atoms(r.world),
                    checker.fluent_values(r.world),
                )
                for r in (live, offline)
            ]
            assert ends[0] == ends[1], self.calls
        return live.valid


@pytest.mark.parametrize(
    "batch", [0, *(pytest.param(n, marks=pytest.mark.long) for n in range(1, 10))]
)
def test_a_valid_run_is_a_valid_plan_at_its_real_durations(batch, build):
    compared = 0
    for seed in range(3 * batch, 3 * batch + 3):
        domain, text = random_task(random := Random(seed))
        checker = build(domain)
        problem = checker.parse_problem(text)
        compared += sum(Host(checker, problem, random).play() for _ in range(100))
    assert compared
