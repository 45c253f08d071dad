"""Checking a whole plan, and carrying one out."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from typing import Any

from ..engine.events import _Event
from ..engine.run import _InDoubt, _Options, _SensorSource
from ..features.declared_run import _new_run
from ..readers.plans import _as_plan, _as_step
from ..readers.problems import Problem
from ..text.files import _Path
from ..text.numbers import Number, _exact, _in_decimal
from ..values.refusals import _STOPS
from ..values.results import Failure, Result
from ..values.steps import Permit, Step, _Plan
from .referee import _Referee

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
) -> Result:
    """Simulate a plan. An invalid plan is a result, and bad input an `InputError`.

    `config` gives the spec's params and starting vars, and `sensors` its readings.
    `strict` refuses a step that adds and deletes one atom. `trace` is a file to record
    the run in. `epsilon` is the least gap between timed events that interfere.
    """
    options = _Options(config or {}, sensors, strict, trace, epsilon)
    return _check(problem, [_as_plan(list(map(_as_step, plan)))], options)


def execute(
    problem: Problem,
    plan: Iterable[Step | str],
    handler: Callable[[Permit], object] | None = None,
    config: Mapping[str, Any] | None = None,
    sensors: _SensorSource | None = None,
    *,
    strict: bool = False,
    trace: _Path | None = None,
    epsilon: Number | float | None = None,
) -> Result:
    """Validate a plan as PDDL, then hand each step that the spec allows to the handler.

    It stops before the first step that is not allowed. The options are those of `check`.
    """
    steps = list(map(_as_step, plan))
    plans = [_as_plan(steps)]
    options = _Options(config or {}, sensors, strict, trace, epsilon)
    rehearsal = _judge(problem, plans, options._replace(trace=None, with_spec=False))
    if rehearsal.failure:
        return _new_run(problem, options).result(rehearsal.failure)

    def hand_over(event: _Event) -> None:
        if handler:
            step = steps[event.number - 1]
            handler(Permit(event.number, step, event.number, event.phase))

    return _judge(problem, plans, options, hand_over)


def _check(problem: Problem, plans: Iterable[_Plan], options: _Options) -> Result:
    """`plans` is the pieces of one plan, and may be gone through more than once."""
    if result := _valid_without_a_journal(problem, plans, options):
        return result
    result = _judge(problem, plans, options)
    failure = result.failure
    if failure and (epsilon := _epsilon_to_accept(problem, plans, options, failure)):
        advice = f"--epsilon {_in_decimal(epsilon)} would accept the plan"
        failure = failure._replace(message=f"{failure.message}; {advice}")
    return result._replace(failure=failure)


def _judge(
    problem: Problem,
    plans: Iterable[_Plan],
    options: _Options,
    hand_over: Callable[[_Event], None] | None = None,
) -> Result:
    referee = _Referee(_new_run(problem, options))
    if failure := referee.start():
        return referee.finish(failure)
    return referee.play(plans, hand_over)


def _valid_without_a_journal(
    problem: Problem, plans: Iterable[_Plan], options: _Options
) -> Result | None:
    """The result of a valid plan that needs no journal, or else None.

    A trace needs the journal. A sensor may be read only once, so a plan that has any
    cannot be run a second time to explain it.
    """
    if options.trace or problem._domain.has_sensors:
        return None
    run = _new_run(problem, options._replace(with_journal=False))
    try:
        run.judge_present()
        run.perform_all(plans)
        return run.result(None, run.judge_end())
    except (*_STOPS, _InDoubt, KeyError):  # The last is a plain dict's "undefined".
        return None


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
