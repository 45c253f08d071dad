"""Random sequences of a monitor's operations, against the reference interpreter."""

import copy
import json
import os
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
from plancompile.reference.entries import Follower
from plancompile.reference.interpreter import Interpreter
from plancompile.reference.live import LiveMachine, first_of
from plancompile.reference.state import atom_text
from plancompile.reference.stepping import Options
from plancompile.reference.under_way import is_overdue
from plancompile.reference.world import Refused
from tests.support.differential import Case, compare_failure
from tests.support.random_tasks import CONSTANTS, OBJECTS, PREDICATES

RARELY = st.sampled_from([False, False, False, True])
ENDINGS = st.sampled_from(["commit", "commit", "commit", "begin", "begin", "wait"])


def entry_for(event, recovery):
    return {
        "step": event.number,
        "action": atom_text((event.name, *event.args)),
        "time": event.time,
        "duration": event.duration,
        "phase": event.phase,
        "sensors": event.sensors,
        "recovery": recovery,
    }


class MonitorAgainstInterpreter(RuleBasedStateMachine):
    case = None

    @initialize(
        random=st.randoms(use_true_random=True),
        timed=st.booleans(),
        tolerance=st.sampled_from([None, "50%", "unlimited"]),
    )
    def start(self, random, timed, tolerance):
        self.folder = tempfile.TemporaryDirectory()
        self.case = case = Case(random, Path(self.folder.name), timed)
        self.maker, self.options = case.maker, Options(tolerance=tolerance)
        self.monitor = case.checker.Monitor(
            case.problem, trace=case.folder / "trace", duration_tolerance=tolerance
        )
        self.follower = Follower(LiveMachine(case.task, {}, self.options))
        self.issued, self.begun, self.saved, self.objects = {}, {}, None, 0

    @property
    def model(self):
        return self.follower.machine

    def follow(self, kind, **fields):
        self.follower.follow({"record": kind, **fields})
        self.issued.clear()

    def pass_time(self, time, all_the_way=False):
        if time is None:
            return
        while self.model.literal_times[:1] and self.model.literal_times[0] <= time:
            self.follow("literals")
        if all_the_way and time > self.model.state.now:
            self.follow("advance", time=time)

    def ready_for(self, entry):
        """A follower in which to try an entry, with its start revised if need be."""
        event = self.follower.event_in(entry)
        if not self.follower.needs_revising(event):
            return copy.copy(self.follower)
        start = self.model.state.running[event.number].start
        return self.follower.revised(event.number, event.time - start.time)

    def compare_answer(self, event, recovery, outcome, ending):
        self.pass_time(event.time, all_the_way=recovery)
        entry, refusal = entry_for(event, recovery), None
        try:
            self.ready_for(entry).follow({"record": "step", **entry})
        except Refused as error:
            refusal = error
        if isinstance(outcome, self.case.checker.Permit):
            compare_failure(None, refusal)
            assert outcome.number == event.number
            self.issued[outcome.id] = entry
            if ending != "wait":
                self.use(outcome, ending)
        elif not self.follower.may_be_cautious(event):
            compare_failure(outcome, refusal)

    def use(self, permit, how):
        entry = self.issued[permit.id]
        getattr(self.monitor, how)(permit)
        self.follower = self.ready_for(entry)
        self.follow("step" if how == "commit" else "begin", **entry)
        if how == "begin":
            self.begun[permit.id] = permit.number
        with pytest.raises(self.case.checker.InputError):
            getattr(self.monitor, how)(permit)

    def permit(self, serial):
        return next(each for each in self.monitor.pending if each.id == serial)

    def next_event(self, number):
        event = self.case.event(number, self.model.state.now, self.maker.timed)
        return replace(event, phase="start" * (event.name in self.maker.durative))

    @rule(ending=ENDINGS, recovery=RARELY, times=st.integers(1, 4))
    def request(self, ending, recovery, times):
        for _ in range(times if len(self.issued) < 4 else 0):
            event = self.next_event(self.model.next_number())
            step = self.case.step(event)
            outcome = self.monitor.request(step, event.sensors, recovery=recovery)
            self.compare_answer(event, recovery, outcome, ending)

    def can_end(self):
        return sorted(self.model.state.running.keys() - self.model.under_way.keys())

    @precondition(lambda self: self.can_end() and len(self.issued) < 6)
    @rule(
        ending=ENDINGS, recovery=RARELY, off=st.sampled_from(["0", "0", "0.3", "-0.2"])
    )
    def request_end(self, ending, recovery, off):
        running = self.model.state.running[self.maker.pick(self.can_end())]
        time = max(self.model.state.now, running.due + Fraction(off))
        outcome = self.monitor.request_end(
            running.start.number, time, recovery=recovery
        )
        end = replace(running.start, time=time, phase="end")
        self.compare_answer(end, recovery, outcome, ending)

    @precondition(lambda self: self.issued)
    @rule(how=st.sampled_from(["commit", "begin", "abort"]))
    def use_a_permit(self, how):
        permit = self.permit(self.maker.pick(list(self.issued)))
        if how == "abort":
            self.monitor.abort(permit)
            del self.issued[permit.id]
        else:
            self.use(permit, how)

    @precondition(lambda self: self.begun)
    @rule(fails=RARELY)
    def finish_a_step_under_way(self, fails):
        permit = self.permit(self.maker.pick(list(self.begun)))
        number = self.begun.pop(permit.id)
        if fails:
            self.monitor.abort(permit)
            self.follow("abort", step=number)
        else:
            failure = self.monitor.commit(permit)
            self.follow("step", step=number, begun=True)
            self.compare_report(failure)

    def compare_report(self, failure):
        if breach := first_of(self.model.standing.broken):
            compare_failure(failure, breach)

    def later(self):
        return self.model.state.now + Fraction(self.maker.pick(["0", "0.5", "1", "2"]))

    @rule(with_time=st.booleans(), with_object=RARELY)
    def observe(self, with_time, with_object):
        atoms = [self.maker.atom(PREDICATES, CONSTANTS | OBJECTS) for _ in "12"]
        values = {"(level)": Fraction(1, 3)} if self.maker.numeric else {}
        time = self.later() if with_time and self.maker.timed else None
        objects = config = {}
        if with_object and self.objects < 2:
            self.objects += 1
            objects = {(name := f"new{self.objects}"): self.maker.pick(["box", "spot"])}
            if objects[name] == "box" and self.case.spec:
                config = {"size": {name: 7}, "uses": {name: 2}}
            self.follow("task", change={"objects": objects, "config": config})
        failure = self.monitor.observe(
            atoms[:1], atoms[1:], values, time=time, objects=objects, config=config
        )
        if self.maker.timed:
            self.pass_time(time or self.model.state.now, all_the_way=True)
        observed = [[atoms[1], False], [atoms[0], True], *values.items()]
        self.follow("observe", observed=observed)
        self.compare_report(failure)

    @precondition(lambda self: self.maker.timed)
    @rule()
    def advance(self):
        failure = self.monitor.advance(time := self.later())
        self.pass_time(time, all_the_way=True)
        self.issued.clear()
        self.compare_report(failure)
        running = self.model.state.running.values()
        assert failure or not any(is_overdue(r, time, self.options) for r in running)

    @precondition(lambda self: self.model.state.running)
    @rule()
    def cancel(self):
        number = self.maker.pick(list(self.model.state.running))
        failure = self.monitor.cancel(number)
        self.follow("cancel", step=number)
        self.begun = {serial: n for serial, n in self.begun.items() if n != number}
        self.compare_report(failure)

    @rule()
    def set_goal(self):
        self.monitor.set_goal(goal := self.maker.formula(CONSTANTS | OBJECTS, 1))
        self.follower.follow({"record": "task", "change": {"goal": goal}})

    @precondition(lambda self: not self.maker.timed and not self.begun)
    @rule()
    def lookahead(self):
        sensors, twin = self.case.spec_maker.readings(), Interpreter(
            self.case.task, {}, self.options
        )
        first = self.model.next_number()
        events = [replace(self.next_event(first + n), sensors=sensors) for n in (0, 1)]
        twin.state, twin.first_breach = self.model.state.copy(), None
        twin.breach = first_of(self.model.standing.broken)
        result = self.monitor.lookahead(map(self.case.step, events), sensors)
        self.request("commit", False, 1)  # Before the result's world is looked at.
        self.case.compare_result(result, twin, twin.validate(events))

    @precondition(lambda self: self.maker.timed)
    @rule()
    def a_timed_lookahead_changes_nothing(self):
        before = self.monitor.snapshot()
        events = [self.next_event(0) for _ in "123"]
        self.monitor.lookahead(map(self.case.step, events), events[0].sensors)
        assert self.monitor.snapshot() == before

    @rule(go_back=RARELY)
    def save_and_restore(self, go_back):
        if not (go_back and self.saved):
            ours = copy.copy(self.follower), dict(self.issued), dict(self.begun)
            self.saved = json.dumps(self.monitor.snapshot()), *ours, self.objects
        text, follower, issued, begun, self.objects = self.saved
        self.monitor.restore(json.loads(text))
        self.follower, self.issued, self.begun = (
            copy.copy(follower),
            dict(issued),
            dict(begun),
        )

    @rule()
    def finish(self):
        result = self.monitor.finish()
        self.pass_time(self.model.state.now if self.maker.timed else None)
        self.case.compare_result(result, self.model, self.model.finish())

    @invariant()
    def the_states_agree(self):
        if self.maker.chance(0.5):  # Asking takes back the last trial, so not always.
            status = self.monitor.status()
            self.case.compare_state(status, self.model)
            self.compare_report(status.failure)
        assert [each.id for each in self.monitor.pending] == [*self.begun, *self.issued]

    def teardown(self):
        if case := self.case:
            self.monitor.finish()
            trace = case.folder / "trace"
            audit = audit_trace(case.domain, case.problem_path, trace, case.spec)
            self.folder.cleanup()
            assert audit.confirmed, audit


TestMonitor = pytest.mark.long(MonitorAgainstInterpreter.TestCase)
TestMonitor.settings = settings(
    max_examples=int(os.environ.get("PLANCOMPILE_EXAMPLES", "40")),
    stateful_step_count=30,
)
