"""Letting Fast Downward plan for a rule over time to fail, which finds long plans sooner."""

from __future__ import annotations

import re

from plancompile.export.exporting import export_tables
from plancompile.repair.planners import PlannerError, fast_downward
from plancompile.spec.model import Temporal
from plancompile.symbolic.rules import owners
from plancompile.symbolic.tables import Tables
from plancompile.symbolic.terms import Unsupported

from .searching import Counterexample
from .solving import Deadline

_BOUND = 40


def planned_counterexample(
    tables: Tables, name: str, deadline: Deadline
) -> Counterexample | None:
    """None shows nothing: the planner may be missing, or unable to read the task."""
    spec = tables.task.spec
    rules = [each.rule for each in owners(spec) if each.property == name]
    if (spec and spec.sensors) or not any(isinstance(each, Temporal) for each in rules):
        return None
    try:
        planner = fast_downward(tables.domain, deadline.milliseconds() / 1000)
        export, _ = export_tables(tables, None, "classical", _BOUND, failing=name)
        plan = planner.plan(export.domain, export.problem)
    except (PlannerError, Unsupported):
        return None
    if plan is None:
        return None
    steps = re.findall(r"(?m)^\((.*?) ?\)", export.own_steps(plan))
    return Counterexample(tuple(f"({step})" for step in steps), ())
