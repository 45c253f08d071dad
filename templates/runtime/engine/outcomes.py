"""The `Result` of a run as it stands."""

from __future__ import annotations

from ..text.inexact import _settled
from ..text.json_input import _Json
from ..values.books import _Present
from ..values.declared_world import World
from ..values.keys import _nested
from ..values.refusals import _STOPS, _as_refusal
from ..values.results import Failure, Result
from ..values.tables import _Tables
from .evaluation import _Evaluator
from .run import _Run


def _variables_of(run: _Run) -> _Json:
    return {
        name: _nested({key: _settled(value) for key, value in table.items()})
        for name, table in run.tables.vars.items()
    }


def _copy_of_world(run: _Run) -> World:
    world = World(run.problem.objects, _Tables(run.tables.contents))
    if run.problem._domain.is_continuous:
        world._tables.settle()
    world._books.violations.update(run.books.violations)
    return world


def _handed_over_world(run: _Run) -> World:
    """The world itself, for a run that has no journal and is over."""
    run.world.spec, run.books.present = None, _Present()
    run.books.derived.clear()
    return run.world


def _result_of(
    run: _Run, failure: Failure | None, world: World | None = None
) -> Result:
    world = world or _copy_of_world(run)
    world._books.accuracy = run.accuracy()
    steps, warnings = run.progress.steps, run.progress.warnings.as_shown()
    return Result(steps, None, failure, _variables_of(run), warnings, world)


def _valid_result_of(run: _Run, world: World) -> Result:
    """With the metric's value. One that has none does not spoil the plan."""
    result, metric = _result_of(run, None, world), run.problem._metric
    if metric is None:
        return result
    evaluator = _Evaluator(run.problem, run.world, run.total_time())
    try:
        return result._replace(value=_settled(evaluator.value(metric, {})))
    except _STOPS as error:
        result.warnings.append(f"the metric is undefined: {_as_refusal(error).message}")
        return result
