"""Checking a whole plan, and carrying one out."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from ..engine.events import _PLAIN, _START, _Event
from ..engine.options import _Options
from ..engine.outcomes import _result_of
from ..engine.run import _Run
from ..features.declared_run import _new_run
from ..readers.plans import _as_plan, _as_step, _remarks_on
from ..readers.problems import Problem, _own_problem
from ..text.files import _Path
from ..text.json_input import _Json
from ..text.numbers import Number, _exact
from ..text.numerals import _in_decimal
from ..values.calls import _Plan
from ..values.handlers import _hand_over, _Handler
from ..values.results import Failure, Result
from ..values.sensor_sources import _SensorSource
from ..values.steps import Permit, Step
from .referee import _Referee
from .unjournalled import _without_a_journal

_MAX_SMALLER_EPSILONS = 50


def check(
    problem: Problem,
    plan: Iterable[Step | str],
    config: Mapping[str, Any] | None = None,
    sensors: _SensorSource | None = None,
    *,
    strict: bool = False,
    trace: _Path | None = None,
    epsilon: Number | float | None = None,
    duration_tolerance: Number | float | str | None = None,
    tolerance: Number | float | None = None,
) -> Result:
    """Simulate a plan. An invalid plan is a result, and bad input an `InputError`.

    `config` gives the spec's params and starting vars, and `sensors` its readings.
    `strict` refuses a step that adds and deletes one atom. `trace` is a file to record
    the run in. `epsilon` is the least gap between timed events that interfere.
    `duration_tolerance` is how far a duration may be from what the domain asks: a time,
    a share such as "20%", or "unlimited". By default it is `epsilon`. `tolerance` is
    the relative error allowed where continuous change is integrated numerically.
    """
    problem = _own_problem(problem)
    options = _Options(
        config or {}, sensors, strict, trace, epsilon, duration_tolerance, tolerance
    )
    steps = list(map(_as_step, plan))
    return _check(
        problem, [_as_plan(steps)], options._replace(remarks=_remarks_on(plan, steps))
    )


def execute(
    problem: Problem,
    plan: Iterable[Step | str],
    handler: _Handler | None = None,
    config: Mapping[str, Any] | None = None,
    sensors: _SensorSource | None = None,
    *,
    strict: bool = False,
    trace: _Path | None = None,
    epsilon: Number | float | None = None,
    duration_tolerance: Number | float | str | None = None,
    tolerance: Number | float | None = None,
) -> Result:
    """Validate a plan as PDDL, then hand each step that the spec allows to the handler.

    It stops before the first step that is not allowed. The options are those of `check`.
    """
    problem = _own_problem(problem)
    steps = list(map(_as_step, plan))
    plans = [_as_plan(steps)]
    options = _Options(
        config or {}, sensors, strict, trace, epsilon, duration_tolerance, tolerance
    )
    options = options._replace(remarks=_remarks_on(plan, steps))
    rehearsal = _judge(problem, plans, options._replace(trace=None, with_spec=False))
    if rehearsal.failure:
        return _result_of(_new_run(problem, options), rehearsal.failure)
    executor = _Executor(_new_run(problem, options), steps, handler)
    if failure := executor.start():
        return executor.finish(failure)
    return executor.play(executor.run.happenings(plans))


class _Executor(_Referee):
    """Hands each step over once it is allowed, and before it is kept."""

    def __init__(self, run: _Run, steps: list[Step], handler: _Handler | None) -> None:
        super().__init__(run)
        self.steps = steps
        self.handler = handler
        self.foreseen: list[_Event] = []

    def play(self, happenings: Iterable[Sequence[_Event]]) -> Result:
        schedule = list(happenings)
        for index, events in enumerate(schedule):
            if failure := self.pass_time(events[0].time):
                return self.finish(failure, events)
            later = (e for at in range(index + 1, len(schedule)) for e in schedule[at])
            if self.run.foresee and (doom := self.run.foresee(self.run, events, later)):
                self.foreseen = doom.events
                return self.finish(doom.failure)
            failure = self.attempt(events)
            for event in self.run.tried:
                if self.handler is not None and event.phase in (_PLAIN, _START):
                    step = self.steps[event.number - 1]
                    permit = Permit(event.number, step, event.number, event.phase)
                    _hand_over(self.handler, permit)
            self.keep()
            if failure:
                return self.finish(failure, events)
        return self.finish(self.pass_time(self.run.progress.plan_end))

    def halt_record(self, attempted: Sequence[_Event]) -> _Json:
        if self.foreseen:
            return super().halt_record(self.foreseen) | {"foreseen": True}
        return super().halt_record(attempted)


def _check(problem: Problem, plans: Iterable[_Plan], options: _Options) -> Result:
    """`plans` is the pieces of one plan, and may be gone through more than once."""
    if (result := _without_a_journal(problem, plans, options)) is not None:
        return result
    result = _judge(problem, plans, options)
    failure = result.failure
    if failure and (epsilon := _epsilon_to_accept(problem, plans, options, failure)):
        advice = f"--epsilon {_in_decimal(epsilon)} would accept the plan"
        failure = failure._replace(message=f"{failure.message}; {advice}")
    return result._replace(failure=failure)


def _judge(problem: Problem, plans: Iterable[_Plan], options: _Options) -> Result:
    referee = _Referee(_new_run(problem, options))
    if failure := referee.start():
        return referee.finish(failure)
    return referee.play(referee.run.happenings(plans))


def _epsilon_to_accept(
    problem: Problem, plans: Iterable[_Plan], options: _Options, failure: Failure
) -> Number | None:
    """For a plan that fails only because events are too close: what would accept it."""
    if problem._domain.has_sensors and not isinstance(options.sensors, list | Mapping):
        return None
    for _ in range(_MAX_SMALLER_EPSILONS):
        gap = _exact((failure.evidence or {}).get("gap"))
        if failure.kind != "mutex" or not gap:
            return None
        again = _judge(problem, plans, options._replace(epsilon=gap, trace=None))
        if again.failure is None:
            return gap
        failure = again.failure
    return None
