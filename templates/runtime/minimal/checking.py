"""Checking a whole plan, and carrying one out."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Mapping
from typing import Any

from ..text.errors import InputError
from ..values.handlers import _Handler
from ..values.sensor_sources import _SensorSource
from ..values.steps import Step
from .declared_run import _run_with_spec
from .files import _left_out
from .plans import _as_step
from .problems import Problem
from .results import Result
from .run import _Run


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
    return _run_with_spec(problem, config or {}, sensors).play(steps, handler=None)


def execute(
    problem: Problem,
    plan: Iterable[Step | str],
    handler: _Handler | None = None,
    config: Mapping[str, Any] | None = None,
    sensors: _SensorSource | None = None,
    **options: object,
) -> Result:
    """Validate a plan as PDDL, then hand each step that the spec allows to the handler.

    The spec is judged only as each step comes up, so a run may stop part way through the
    plan. Call `check` first to know that beforehand. A step counts as done when the
    handler returns, and an exception from it ends the run.
    """
    _refuse_options(options)
    steps = list(map(_as_step, plan))
    with_spec = _run_with_spec(problem, config or {}, sensors)
    without_spec = _Run(problem)
    rehearsal = without_spec.play(steps, handler=None)
    if rehearsal.failure:
        # Nothing has been carried out, so the result shows the initial state.
        return with_spec.result(rehearsal.failure, with_spec.copy_of_vars())
    return with_spec.play(steps, handler)


def _refuse_options(names: Collection[str]) -> None:
    if names:
        raise InputError(_left_out(f"any further argument ({', '.join(names)})"))
