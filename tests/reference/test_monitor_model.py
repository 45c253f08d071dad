"""Hosts that call a monitor at random, on random tasks. Audit must confirm each trace.

A twin gets the same calls, but is restarted before each, and must answer alike.
"""

import json
import os
from fractions import Fraction
from random import Random

import pytest

from plancompile import audit_trace
from tests.support.differential import Case
from tests.support.examples import is_permit
from tests.support.random_tasks import CONSTANTS, OBJECTS, PREDICATES

TASKS = int(os.environ.get("PLANCOMPILE_EXAMPLES", "60"))


def gist(answer):
    """Messages hold hints, such as who deleted an atom, that a restart forgets."""
    if hasattr(answer, "world"):
        return answer.to_json(world=True) | {"failure": gist(answer.failure)}
    if hasattr(answer, "kind"):
        return answer.kind, answer.step, answer.property
    return (answer.id, answer.number) if is_permit(answer) else answer


class Host:
    def __init__(self, case, seed):
        self.case, self.maker, self.random = case, case.maker, Random(seed)
        self.maker.random, self.now, self.objects = self.random, Fraction(0), 0
        options = {"duration_tolerance": self.maker.pick([None, "50%", "unlimited"])}
        if self.maker.chance(0.3):
            options["clock"] = lambda: self.now
        self.trace = case.folder / "trace"
        self.trace.unlink(missing_ok=True)
        self.monitor = case.checker.Monitor(case.problem, trace=self.trace, **options)
        self.twin = case.checker.Monitor(case.problem, **options)
        self.calls = []

    def both(self, call, note):
        self.twin.restore(json.loads(json.dumps(self.twin.snapshot())))
        answers = []
        for monitor in (self.monitor, self.twin):
            try:
                answers.append(call(monitor))
            except self.case.checker.InputError as error:
                answers.append(str(error)[:25])
        self.calls.append((note, answers[0]))
        assert gist(answers[0]) == gist(answers[1]), self.calls
        self.now = max(self.now, self.monitor.time)
        return answers[0]

    def call(self, name, *args, **options):
        return self.both(
            lambda m: getattr(m, name)(*args, **options), (name, args, options)
        )

    def use(self, serial, how):
        def call(monitor):
            permit = next(each for each in monitor.pending if each.id == serial)
            return getattr(monitor, how)(permit)

        self.both(call, (how, serial))

    def use_if_allowed(self, outcome):
        if is_permit(outcome) and self.maker.chance(0.9):
            self.use(outcome.id, self.maker.pick(["commit", "begin"]))

    def event(self):
        return self.case.event(0, self.now, self.maker.timed)

    def request(self):
        for _ in range(4):
            event, recovery = self.event(), self.maker.chance(0.25)
            step = self.case.step(event)
            outcome = self.call("request", step, event.sensors, recovery=recovery)
            if is_permit(outcome):
                return self.use_if_allowed(outcome)
        return None

    def settle(self):
        if pending := self.monitor.pending:
            self.use(
                self.maker.pick(pending).id, self.maker.pick(["commit"] * 2 + ["abort"])
            )

    def end(self):
        if not (running := self.monitor.running):
            return
        number = self.maker.pick(list(running))
        off = Fraction(self.maker.pick(["0", "0", "0.3", "-0.2"]))
        time = running[number].time + running[number].duration + off
        if self.maker.chance(0.2):
            self.call("cancel", number, undo=self.maker.chance(0.7))
        elif self.maker.chance(0.4):
            self.call("ended", number, time)
        else:
            time, recovery = max(time, self.now), self.maker.chance(0.25)
            self.use_if_allowed(
                self.call("request_end", number, time, recovery=recovery)
            )

    def observe(self):
        atoms = [self.maker.atom(PREDICATES, CONSTANTS | OBJECTS) for _ in "12"]
        values = (
            {"(level)": Fraction(1, 3)}
            if self.maker.numeric and self.maker.chance(0.5)
            else {}
        )
        options = {}
        if self.maker.timed and self.maker.chance(0.5):
            options["time"] = self.now + Fraction(self.maker.pick(["-0.5", "0", "1"]))
        if self.objects < 2 and self.maker.chance(0.2):
            self.objects += 1
            name, kind = f"new{self.objects}", self.maker.pick(["box", "spot"])
            options["objects"] = {name: kind}
            if kind == "box" and self.case.spec:
                options["config"] = {"size": {name: 7}, "uses": {name: 2}}
        self.call("observe", atoms[:1], atoms[1:], values, **options)

    def advance(self):
        if self.maker.timed:
            self.now += Fraction(self.maker.pick(["0", "0.5", "1"]))
            if self.maker.chance(0.7):
                self.call("advance", self.now)

    def ask(self):
        before, events = self.monitor.snapshot(), [self.event() for _ in "12"]
        steps = list(map(self.case.step, events))
        self.call(
            "lookahead", steps, events[0].sensors, from_now=self.maker.chance(0.3)
        )
        self.call("to_problem")
        self.call("status")
        assert self.monitor.snapshot() == before

    def change_course(self):
        self.call("finish")
        self.call("set_goal", self.maker.formula(CONSTANTS | OBJECTS, 1))
        self.monitor.restore(self.monitor.snapshot())

    def play(self):
        moves = [self.request] * 6 + [self.settle, self.end] * 3 + [self.advance] * 2
        moves += [self.observe, self.ask, self.change_course] * self.maker.chance(0.6)
        for _ in range(25):
            self.maker.pick(moves)()
        self.call("finish")
        case = self.case
        audit = audit_trace(case.domain, case.problem_path, self.trace, case.spec)
        assert audit.confirmed, (audit, self.calls)


@pytest.mark.parametrize(
    "seed",
    [*range(4), *(pytest.param(n, marks=pytest.mark.long) for n in range(4, TASKS))],
)
def test_any_host_gets_answers_that_audit_confirms(seed, tmp_path, monkeypatch):
    monkeypatch.setattr(os, "fsync", lambda _: None)  # For speed alone.
    case = Case(Random(seed), tmp_path, timed=seed % 4 > 0)
    for run in range(4):
        Host(case, seed * 4 + run).play()
