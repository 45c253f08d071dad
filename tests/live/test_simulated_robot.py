"""The workshop example, run by robots that are never on time, and that crash."""

import json
import os
from fractions import Fraction
from random import Random

import pytest

from plancompile import audit_trace
from tests.support.examples import WORKSHOP, is_permit

RUNS = int(os.environ.get("PLANCOMPILE_ROBOT_RUNS", "400"))
BATCHES = 8


class Workshop:
    """Starts each step when the plan says, or as soon after as the monitor allows."""

    def __init__(self, random, trace):
        self.checker, self.problem, self.waiting = WORKSHOP.load()
        self.random, self.now = random, Fraction(0)
        self.monitor = self.checker.Monitor(
            self.problem, trace=trace, duration_tolerance="20%"
        )
        self.ends, self.performed, self.cancelled = {}, [], 0

    def mishaps(self):
        if self.random.random() < 0.2:
            charge = self.random.randint(35, 50)
            robot = self.random.choice(["ada", "bo"])
            self.monitor.observe(values={f"(charge {robot})": charge}, time=self.now)
        if self.random.random() < 0.1:
            self.monitor.restore(json.loads(json.dumps(self.monitor.snapshot())))

    def start(self, step):
        try:
            with self.monitor.doing(step.at(self.now, step.duration)) as permit:
                real = step.duration * Fraction(self.random.randint(85, 115), 100)
                self.performed.append(step.at(self.now, real))
                self.ends[permit.number] = self.now + real
                self.mishaps()
        except self.monitor.Refused:
            return False
        return True

    def end(self, number):
        self.now = self.ends.pop(number)
        outcome = self.monitor.request_end(number, self.now)
        if is_permit(outcome):
            self.monitor.commit(outcome)
        else:
            self.monitor.cancel(number)
            self.cancelled += 1

    def run(self):
        while self.waiting or self.ends:
            self.mishaps()
            soonest = min(self.ends.values(), default=None)
            if self.waiting:
                wanted = max(self.now + Fraction(1, 100), self.waiting[0].time)
                if soonest is None or wanted < soonest:
                    self.now = wanted
                    if self.start(self.waiting[0]):
                        self.waiting.pop(0)
                        continue
            if soonest is None:
                break
            self.end(min(self.ends, key=self.ends.get))
        return self.monitor.finish()


@pytest.mark.parametrize(
    "batch", [0, *(pytest.param(n, marks=pytest.mark.long) for n in range(1, BATCHES))]
)
def test_every_action_is_counted_once_and_every_trace_is_confirmed(
    batch, tmp_path, monkeypatch
):
    monkeypatch.setattr(os, "fsync", lambda _: None)  # For speed alone.
    trace, finished = tmp_path / "trace", 0
    for seed in range(batch, RUNS, BATCHES):
        trace.unlink(missing_ok=True)
        workshop = Workshop(Random(seed), trace)
        result = workshop.run()
        records = [json.loads(line) for line in trace.read_text().splitlines()]
        starts = [
            r["action"]
            for r in records
            if (r["record"], r.get("phase")) == ("step", "start")
        ]
        assert starts == list(map(str, workshop.performed)), seed
        assert result.steps == len(starts), seed
        audit = audit_trace(WORKSHOP.domain, WORKSHOP.problem, trace, WORKSHOP.spec)
        assert audit.confirmed, (seed, audit)
        if result.valid and not workshop.cancelled:
            offline = workshop.checker.check(
                workshop.problem, workshop.performed, duration_tolerance="20%"
            )
            assert (offline.valid, offline.vars) == (True, result.vars), seed
            finished += 1
    assert finished > RUNS // BATCHES // 10
