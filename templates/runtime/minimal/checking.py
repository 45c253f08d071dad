"""Checking a whole plan, and carrying one out."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Mapping
from typing import Any

from ..text.errors import InputError
from ..values.sensor_sources import _SensorSource
from ..values.steps import Step
from .declared_run import _new_run
from .files import _left_out
from .plans import _as_step
from .problems import Problem
from .results import Result
from .run import _Handler, _Run


def check(
    problem: Problem,
    plan: Iterable[Step | str],
    config: Mapping[str, Any] | None = None,
    sensors: _SensorSource | None = None,
    **options: object,
) -> Result:
    """Simulate a plan. An invalid plan is a result, and bad input an `InputError`.

    `config` gives the spec's params and starting vars, and `sensors` the readings of any
    sensors that it declares.
    """
    _refuse_options(options)
    steps = list(map(_as_step, plan))
    return _new_run(problem, config or {}, sensors).play(steps, handler=None)


def execute(
    problem: Problem,
    plan: Iterable[Step | str],
    handler: _Handler | None = None,
    config: Mapping[str, Any] | None = None,
    sensors: _SensorSource | None = None,
    **options: object,
) -> Result:
    """Validate a plan as PDDL, then hand each step that the spec allows to the handler.

    It stops before the first step that is not allowed. The handler is called, and never
    awaited. What it returns is ignored, and what it raises ends the run.
    """
    _refuse_options(options)
    steps = list(map(_as_step, plan))
    run = _new_run(problem, config or {}, sensors)
    rehearsal = _Run(problem).play(steps, handler=None)  # With no spec.
    if rehearsal.failure:
        # Nothing has been carried out, so the result shows the initial state.
        return run.result(rehearsal.failure, run.copy_of_vars())
    return run.play(steps, handler)


def _refuse_options(names: Collection[str]) -> None:
    if names:
        raise InputError(_left_out(f"any further argument ({', '.join(names)})"))
