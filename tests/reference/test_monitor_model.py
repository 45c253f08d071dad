"""Random sequences of a monitor's operations, against the reference interpreter."""

import copy
import json
import tempfile
from dataclasses import replace
from fractions import Fraction
from pathlib import Path

import pytest
from hypothesis import settings
from hypothesis import strategies as st
from hypothesis.stateful import (
    RuleBasedStateMachine,
    initialize,
    invariant,
    precondition,
    rule,
)

from plancompile import audit_trace
from plancompile.reference.interpreter import Interpreter, Verdict
from plancompile.reference.stepping import Options, timed_changes
from tests.support.differential import Case, compare_failure
from tests.support.random_tasks import CONSTANTS, OBJECTS, PREDICATES


class MonitorAgainstInterpreter(RuleBasedStateMachine):
    case = None

    @initialize(random=st.randoms(use_true_random=True), timed=st.booleans())
    def start(self, random, timed):
        self.folder = tempfile.TemporaryDirectory()
        self.case = case = Case(random, Path(self.folder.name), timed)
        self.monitor = case.checker.Monitor(case.problem, trace=case.folder / "trace")
        self.model, self.events = Interpreter(case.task, {}, Options()), {}

    def pass_time(self, time):
        while (
            time is not None
            and self.model.literal_times[:1]
            and self.model.literal_times[0] <= time
        ):
            self.model.state.now = self.model.literal_times.pop(0)
            self.model.observe(*timed_changes(self.model.state, self.model.state.now))
            self.events.clear()

    def next_event(self, number, earliest):
        event = self.case.event(number, earliest, self.case.maker.timed)
        return replace(event, phase="start" * (event.name in self.case.maker.durative))

    def compare_answer(self, event, outcome, commit):
        self.pass_time(event.time)
        is_permit = isinstance(outcome, self.case.checker.Permit)
        compare_failure(
            None if is_permit else outcome, copy.copy(self.model).happen([event])[1]
        )
        if is_permit:
            self.events[outcome.id] = event
            if commit:
                self.commit(-1)

    @rule(commit=st.sampled_from([True, True, True, False]), times=st.integers(1, 4))
    def request(self, commit, times):
        for _ in range(times):
            event = self.next_event(self.model.state.steps + 1, self.model.state.now)
            self.compare_answer(
                event,
                self.monitor.request(self.case.step(event), event.sensors),
                commit,
            )

    @precondition(lambda self: self.model.state.running)
    @rule(commit=st.booleans())
    def request_end(self, commit):
        start = self.case.maker.pick(list(self.model.state.running.values())).start
        time = max(self.model.state.now, start.time + start.duration)
        self.compare_answer(
            replace(start, time=time, phase="end"),
            self.monitor.request_end(start.number, time),
            commit,
        )

    @precondition(lambda self: self.events)
    @rule(index=st.sampled_from([0, -1]))
    def commit(self, index):
        permit = self.monitor.pending[index]
        self.monitor.commit(permit)
        assert self.model.happen([self.events[permit.id]])[1] is None
        self.events.clear()
        with pytest.raises(self.case.checker.InputError):
            self.monitor.commit(permit)

    @precondition(lambda self: self.events)
    @rule()
    def abort(self):
        permit = self.monitor.pending[0]
        self.monitor.abort(permit)
        del self.events[permit.id]

    @rule()
    def observe(self):
        atoms = [self.case.maker.atom(PREDICATES, CONSTANTS | OBJECTS) for _ in "12"]
        level = [Fraction(1, 3)] * self.case.maker.numeric
        failure = self.monitor.observe(
            atoms[:1], atoms[1:], dict(zip(["(level)"], level))
        )
        added, removed = ([tuple(atom[1:-1].split())] for atom in atoms)
        compare_failure(
            failure, self.model.observe(removed, added, dict(zip([("level",)], level)))
        )
        self.events.clear()

    @precondition(lambda self: not self.case.maker.timed)
    @rule()
    def lookahead(self):
        sensors, twin = self.case.spec_maker.readings(), copy.copy(self.model)
        events = [
            replace(self.next_event(twin.state.steps + n, 0), sensors=sensors)
            for n in (1, 2)
        ]
        twin.first_breach = None
        result = self.monitor.lookahead(map(self.case.step, events), sensors)
        self.case.compare_result(result, twin, twin.validate(events))

    @rule()
    def save_and_restore(self):
        self.monitor.restore(json.loads(json.dumps(self.monitor.snapshot())))

    @rule()
    def finish(self):
        self.case.compare_result(self.monitor.finish(), self.model, self.model.finish())

    @invariant()
    def the_states_agree(self):
        if self.case.maker.chance(
            0.5
        ):  # Asking takes back the last trial, so not always.
            self.case.compare_result(
                self.monitor.status(), self.model, Verdict(self.model.breach)
            )
        assert [permit.id for permit in self.monitor.pending] == list(self.events)

    def teardown(self):
        if case := self.case:
            self.monitor.finish()
            audit = audit_trace(
                case.domain, case.problem_path, case.folder / "trace", case.spec
            )
            self.folder.cleanup()
            assert audit.confirmed, audit


TestMonitor = MonitorAgainstInterpreter.TestCase
TestMonitor.settings = settings(max_examples=40, stateful_step_count=30)
