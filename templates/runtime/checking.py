"""Checking a whole plan, and carrying one out."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from typing import Any

from .monitor import _Engine
from .numbers import _in_decimal
from .plans import _as_step
from .problem import Problem
from .results import Permit, Result, Step
from .run import _Run
from .specialised import Sensors
from .state import _Options
from .timed import _TimedRun


def check(
    problem: Problem,
    plan: Iterable[Step | str],
    config: Mapping[str, Any] | None = None,
    sensors: Sensors | None = None,
    **options: Any,
) -> Result:
    """Simulate a plan. The further options are `strict`, `trace` and `epsilon`."""
    given, steps = _Options(config or {}, sensors, **options), list(plan)
    steps = [*map(_as_step, steps)] if str in set(map(type, steps)) else steps
    return _check(problem, given, steps, steps.copy)


def execute(
    problem: Problem,
    plan: Iterable[Step | str],
    handler: Callable[[Permit], object] | None = None,
    config: Mapping[str, Any] | None = None,
    sensors: Sensors | None = None,
    **options: Any,
) -> Result:
    """Validate a plan as PDDL, then hand each step that is allowed to the handler."""
    steps = [_as_step(step) for step in plan]
    run: _Run = _Engine(problem, _Options(config or {}, sensors, **options))
    rehearsal = _Engine(problem, run.options._replace(trace=None), spec=False)
    if failure := rehearsal.begin() or rehearsal.play(steps).failure:
        return run.result(failure)
    return run.finish(failure) if (failure := run.begin()) else run.play(steps, handler)


def _check(problem: Problem, options: _Options, quick: Any, read: Any) -> Result:
    """Most plans are valid, so try the fast path. In doubt, start again with care."""
    # unless sensors
    if not options.trace and (result := _Engine(problem, options).skim(quick)):
        return Result(*result)
    sum(1 for _ in read())  # A bad line is an error, even after a failing step.
    run: _Run = _Engine(problem, options)
    # needs timed
    return _suggest_epsilon(run, read)
    # unless timed
    return run.finish(failure) if (failure := run.begin()) else run.play(read())


# needs timed
def _suggest_epsilon(run: _Run, read: Callable[[], Iterable[Step]]) -> Result:
    """The run's result. If it fails only on separation, say what would accept it."""
    result = run.finish(failure) if (failure := run.begin()) else run.play(read())
    failure, gap = result.failure, None
    # needs sensors
    if not isinstance(run.sensors, list | Mapping):
        return result  # Live sensors may be read only once.
    for _ in range(50):
        if not (
            failure and failure.kind == "mutex" and (gap := failure.evidence["gap"])
        ):
            break
        again = _TimedRun(run.problem, run.options._replace(epsilon=gap, trace=None))
        failure = again.begin() or again.play(read()).failure
    if failure or not (gap and result.failure):
        return result
    message = (
        f"{result.failure.message}; --epsilon {_in_decimal(gap)} would accept the plan"
    )
    return result._replace(failure=result.failure._replace(message=message))
