"""Where a run stands, as tables from which the rest of it can be exported."""

from __future__ import annotations

import copy
from collections.abc import Sequence
from dataclasses import replace
from fractions import Fraction
from typing import Any

from plancompile.export.readings import GivenReadings
from plancompile.pddl.model import Domain
from plancompile.pddl.problem import read_problem
from plancompile.reference.world import Task
from plancompile.source import Source
from plancompile.spec import model as m
from plancompile.symbolic import terms as t
from plancompile.symbolic.expressions import Scope
from plancompile.symbolic.rules import Kinds, Rules, memory_of, owners
from plancompile.symbolic.states import Owner, Rule, RuleUnsupported, State
from plancompile.symbolic.tables import STEPS, Tables
from plancompile.templates.runtime.monitoring.tasks import _merged
from plancompile.traces import exact


def tables_of(monitor: Any, domain: Domain, spec: m.Spec | None) -> Tables:
    """The world, the vars and what the rules over time remember, from a snapshot."""
    saved = monitor.snapshot()
    if getattr(monitor, "under_way", ()) and not domain.is_timed:
        # As in the problem, those steps are taken as done.
        done = monitor.lookahead([])
        saved |= {"vars": done.vars, "steps": done.steps}
    problem = read_problem(Source("the monitor's state", monitor.to_problem()), domain)
    config = _merged(
        _merged(saved["config"], saved.get("task", {}).get("config", {})), saved["vars"]
    )
    tables = Tables(Task(domain, problem, spec), exact(config))
    tables.start[STEPS, ()] = steps = Fraction(saved["steps"])
    marks = {tuple(map(str, name)): exact(since) for *name, since in saved["marks"]}

    def remember(owner: Owner, scope: Scope, kinds: Kinds) -> None:
        if isinstance(rule := owner.rule, m.Temporal):
            (flag, delay, _), key = memory_of(owner, kinds), tuple(scope.values())
            since = marks.get((str(rule.at.line), *map(str, key)))
            tables.start[flag, key] = since is not None
            if rule.kind == "whenever" and since is not None:
                tables.start[delay, key] = steps - since
            elif rule.kind == "eventually" and since is None:
                tables.start[delay, key] = steps

    every_rule = [owner.rule for owner in owners(spec)]
    Rules(State(tables), every_rule, GivenReadings(tables, None)).for_each(remember)
    return tables


def after(tables: Tables, steps: Sequence[Any], sensors: Any) -> Tables:
    """The tables once some plain steps, which the checker allows, have been taken."""
    if not steps:
        return tables
    later = copy.copy(tables)
    later.start = dict(tables.start)
    # They speak of the whole run, so from part of the way they would mislead.
    later.task = replace(
        tables.task, problem=replace(tables.task.problem, constraints=())
    )
    wanted = {owner.rule for owner in owners(tables.task.spec)}
    for step in steps:
        state = _taken(later, step, wanted, sensors)
        later.start |= {
            (table, write.args): _constant(state.entry(table, write.args))
            for table, writes in state.writes.items()
            for write in writes
        }
    return later


def _taken(tables: Tables, step: Any, wanted: set[Rule], sensors: Any) -> State:
    """A rule that cannot be followed is dropped, as the export will drop it too."""
    action = next(each for each in tables.domain.actions if each.name == step.name)
    while True:
        rules = Rules(
            State(tables, tables.at_start), wanted, GivenReadings(tables, sensors)
        )
        try:
            rules.judge_state()
            rules.take_step(action, step.args)
        except RuleUnsupported as error:
            wanted.remove(error.owner.rule)
        else:
            return rules.state


def _constant(value: t.Value) -> t.Constant:
    assert isinstance(value, bool | Fraction | str), "every input was known"
    return value
