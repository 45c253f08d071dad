"""Checking a whole plan, and carrying one out."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from typing import Any

from .monitor import Permit, _new_run, _permit
from .numbers import _in_decimal
from .plans import _as_step
from .problem import Problem
from .results import Result, Step
from .run import _Options
from .specialised import Sensors
from .text import _Path


def check(
    problem: Problem,
    plan: Iterable[Step],
    config: Mapping[str, Any] | None = None,
    sensors: Sensors | None = None,
    *,
    strict: bool = False,
    trace: _Path | None = None,
    epsilon: Any = None,
) -> Result:
    """Simulate a plan. An invalid plan is a result; bad input raises InputError."""
    steps = [step if isinstance(step, Step) else _as_step(step) for step in plan]
    options = _Options(config, sensors, strict, trace, epsilon)
    return _check(problem, options, steps, lambda: steps)


def execute(
    problem: Problem,
    plan: Iterable[Step],
    handler: Callable[[Permit], object] | None = None,
    config: Mapping[str, Any] | None = None,
    sensors: Sensors | None = None,
    *,
    strict: bool = False,
    trace: _Path | None = None,
    epsilon: Any = None,
) -> Result:
    """Validate a plan as PDDL, then hand each step that is allowed to the handler."""
    steps = [_as_step(step) for step in plan]
    options = _Options(config, None, strict, None, epsilon)
    # needs spec
    options = options._replace(with_spec=False)
    run = _new_run(problem, _Options(config, sensors, strict, trace, epsilon))
    failure = _check(problem, options, steps, lambda: steps).failure

    def perform(event: Any) -> None:
        # needs timed
        if event.phase in ("end", "timed"):
            return
        if handler:
            handler(_permit(event.number, event))

    if failure:
        return run.result(failure)
    failure = run.begin()
    return run.finish(failure) if failure else run.play(steps, perform)


def _check(
    problem: Problem, options: _Options, quick: Any, read: Callable[[], Iterable[Step]]
) -> Result:
    """Most plans are valid, so try the fast path. If in doubt, start again with care."""
    repeatable = not options.trace
    # needs sensors
    repeatable = repeatable and not options.with_spec
    if repeatable and (result := _new_run(problem, options).skim(quick)):
        return result
    for _ in read():
        pass  # A line that cannot be read is an error, even after a failing step.
    run = _new_run(problem, options)
    result = run.finish(failure) if (failure := run.begin()) else run.play(read())
    # needs timed
    result = _suggest_epsilon(problem, options, read, result)
    return result


# needs timed
def _suggest_epsilon(
    problem: Problem,
    options: _Options,
    read: Callable[[], Iterable[Step]],
    result: Result,
) -> Result:
    """If a plan fails only on separation, say which epsilon would accept it."""
    failure, gap = result.failure, None
    if options.sensors is not None and not isinstance(options.sensors, list):
        return result  # Live sensors may be read only once.
    for _ in range(50):
        if not (failure and failure.kind == "mutex" and failure.evidence):
            break
        if not (gap := failure.evidence["gap"]):
            break
        run = _new_run(problem, options._replace(epsilon=gap, trace=None))
        failure = run.begin() or run.play(read()).failure
    if failure or not (gap and result.failure):
        return result
    message = (
        f"{result.failure.message}; --epsilon {_in_decimal(gap)} would accept the plan"
    )
    return result._replace(failure=result.failure._replace(message=message))
