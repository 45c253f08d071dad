"""Driving a run with its journal: try, explain a refusal, record, and keep or undo."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from contextlib import closing as _closing

from ..engine.evaluation import _Evaluator
from ..engine.events import _Event
from ..engine.outcomes import _copy_of_world, _result_of, _valid_result_of
from ..engine.run import _Run
from ..text.json_input import _Json
from ..text.ticks import _from_ticks, _Ticks
from ..values.declared_world import World
from ..values.refusals import _STOPS
from ..values.results import Failure, Result
from ..values.tables import _Tables
from .explanations import _REFUSALS, _explain, _explain_state, _Explainer
from .traces import _described, _header, _passage_record, _step_record, _Trace


class _Referee:
    def __init__(self, run: _Run, trace: _Trace | None = None) -> None:
        self.run = run
        self.trace = trace
        self.records: list[_Json] = []  # Of the tried events, if there is a trace.

    def start(self) -> Failure | None:
        """Start any trace that the options ask for, and judge the initial state."""
        if self.run.options.trace:
            self.trace = _Trace(self.run.options.trace, durable=False)
            self.trace.write(_header(self.run, live=False))
        return self.review()

    def review(self) -> Failure | None:
        """Judge a state that no step brought about, and that cannot be taken back."""
        run, failure = self.run, None
        try:
            run.judge_present()
        except _REFUSALS as error:
            failure = _explain_state(run, error)
        run.keep()
        return failure

    def attempt(self, events: Sequence[_Event]) -> Failure | None:
        """Try a happening. The events before a refused one stay tried, if they can."""
        run = self.run
        self.records.clear()
        failure = self.apply(events)
        if run.tried:
            try:
                run.judge_state()
            except _REFUSALS as error:
                failure = failure or _explain(run, error, run.tried[-1])
                run.undo()
        return failure

    def apply(self, events: Sequence[_Event]) -> Failure | None:
        run = self.run
        for event in events:
            try:
                run.apply(event)
            except _REFUSALS as error:
                failure = _explain(run, error, event)
                run.undo(sparing_tried=True)
                if failure.kind == "mutex" and run.tried:
                    return self.unmet_beforehand(events) or failure
                return failure
            if self.trace:
                self.records.append(_step_record(run, event))
        return None

    def unmet_beforehand(self, events: Sequence[_Event]) -> Failure | None:
        """Every condition of a happening reads the state before it, and comes first."""
        run = self.run
        before = World(run.problem.objects, _Tables(run.tables.contents, journal=[]))
        before._tables.revert(run.journal)
        for event in events:
            if event.number == 0:
                continue
            evaluator = _Evaluator(run.problem, before)
            try:
                formula, scope = run.schemas.condition_of(event)
                before._books.duration = run.problem._bindings[event.call].duration or 0
                if evaluator.holds(formula, scope):
                    continue
            except _STOPS:
                continue
            explainer = _Explainer(evaluator, run.deleted_by)
            return _explain(
                run, explainer.refusal("precondition", formula, scope), event
            )
        return None

    def keep(self) -> None:
        if self.trace and self.run.tried:
            self.trace.write(*self.records)
        self.run.keep()

    def play(self, happenings: Iterable[Sequence[_Event]]) -> Result:
        """Carry out happenings until one is refused."""
        for events in happenings:
            if failure := self.pass_time(events[0].time):
                return self.finish(failure, events)
            failure = self.attempt(events)
            self.keep()
            if failure:
                return self.finish(failure, events)
        return self.finish(self.pass_time(self.run.progress.plan_end))

    def pass_time(self, until: _Ticks) -> Failure | None:
        """Let fluents move and events fire, as far as the first state that fails."""
        run = self.run
        if not run.problem._domain.is_continuous:
            return None
        with _closing(run.passing(until)) as passages:
            try:
                for passage in passages:
                    if self.trace and passage.kind:
                        self.trace.write(_passage_record(run, passage))
                    run.judge_present()
                    run.keep()
            except _REFUSALS as error:
                failure = _explain_state(run, error)
                run.keep()
                return failure
        return None

    def finish(
        self, failure: Failure | None = None, attempted: Sequence[_Event] = ()
    ) -> Result:
        """The result: this failure, or else how the end of the plan is judged."""
        run = self.run
        if failure is None:
            try:
                run.judge_end()
            except _REFUSALS as error:
                failure = _explain(run, error, None)
                run.undo()
        world = self.world_for_result()
        result = (
            _result_of(run, failure, world) if failure else _valid_result_of(run, world)
        )
        run.undo()  # A live run may go on, so the preferences are not counted yet.
        if self.trace:
            self.trace.write(self.halt_record(attempted) | result.to_json())
        return result

    def world_for_result(self) -> World:
        return _copy_of_world(self.run)

    def halt_record(self, attempted: Sequence[_Event]) -> _Json:
        events = [_described(self.run, event) for event in attempted]
        record: _Json = {"record": "halt", "attempted": events}
        if self.run.progress.plan_end:
            record["plan_end"] = _from_ticks(self.run.progress.plan_end)
        return record
