"""Letting Fast Downward plan for a property to fail, which finds long plans sooner."""

from __future__ import annotations

import re
from collections.abc import Iterator
from functools import partial

from plancompile.export.additions import Setting
from plancompile.export.exporting import written_export
from plancompile.export.failing import FailingAdditions, any_reading
from plancompile.repair.planners import fast_downward
from plancompile.source import InputError
from plancompile.symbolic.deadlines import require_time, seconds_left
from plancompile.symbolic.omitting import with_their_writers
from plancompile.symbolic.rules import owners
from plancompile.symbolic.tables import Tables

_BOUND = 40


def planned_steps(
    tables: Tables, name: str, guards: list[str]
) -> Iterator[tuple[str, ...]]:
    """A plan that heeds no other property, and then one that heeds the guards.

    No plan shows nothing: the planner may be missing, or unable to read the task.
    """
    tables.keeps_quantifiers = True
    setting = Setting(tables, any_reading, is_classical=True, bound=_BOUND)
    for heeded in [[], guards] if guards else [guards]:
        every_rule = owners(tables.task.spec)
        rules = with_their_writers(
            [o for o in every_rule if o.property in (name, *heeded)], every_rule
        )
        build = partial(FailingAdditions, name=name, heeded=heeded)
        try:
            planner = fast_downward(tables.domain, seconds_left())
            export, carried = written_export(setting, rules, build)
            require_time()
            planner.seconds = seconds_left()
            is_aimed = any(each.property == name for each in carried)
            plan = planner.plan(export.domain, export.problem) if is_aimed else None
        except InputError:
            return
        if plan is None:
            return
        steps = re.findall(r"(?m)^\((.*?) ?\)", export.own_steps(plan))
        yield tuple(f"({step})" for step in steps)
