"""Checking a plan without a journal, which is all that most plans need."""

from __future__ import annotations

from collections.abc import Iterable

from ..engine.options import _Options
from ..engine.outcomes import _handed_over_world, _result_of, _valid_result_of
from ..engine.run import _InDoubt, _Run
from ..features.declared_run import _new_run
from ..readers.problems import Problem
from ..values.calls import _Plan
from ..values.declared_world import World
from ..values.refusals import _STOPS, Unmet
from ..values.results import Result
from ..values.tables import _Facts, _Place, _Write
from .explanations import _explain


def _without_a_journal(
    problem: Problem, plans: Iterable[_Plan], options: _Options
) -> Result | None:
    """The result of a plan, or None if only a run with the journal can give it.

    A trace needs the journal, and rules over time use it to see what has changed. A
    sensor may be read only once, so a plan that has any cannot be run again.
    """
    domain = problem._domain
    has_rules = domain.has_rules_over_time or problem._constraints
    if options.trace or domain.has_sensors or has_rules:
        return None
    run = _new_run(problem, options._replace(with_journal=False))
    try:
        stopped_at = run.perform_all(plans)
        if stopped_at is None and _reaches_the_goal(run):
            return _valid_result_of(run, _handed_over_world(run))
        # A false condition leaves the world as it was, so nothing is to be taken back.
        run.deleted_by = _DeletersByReplay(run, plans)
        return _result_of(
            run, _explain(run, Unmet(), stopped_at), _handed_over_world(run)
        )
    except (*_STOPS, _InDoubt, KeyError):  # The last is a plain dict's "undefined".
        return None


def _reaches_the_goal(run: _Run) -> bool:
    try:
        run.judge_end()
    except Unmet:
        return False
    return True


class _DeletersByReplay(dict[_Place, int]):
    """The step that last deleted an atom, found by watching its predicate in a rerun."""

    def __init__(self, run: _Run, plans: Iterable[_Plan]) -> None:
        super().__init__()
        self.problem, self.options, self.plans = run.problem, run.options, plans
        self.replayed: set[str] = set()

    def __missing__(self, place: _Place) -> int:
        """0 stands for no step."""
        name = place[0]
        if name in self.replayed:
            return 0
        self.replayed.add(name)
        again = _new_run(
            self.problem, self.options._replace(tracked=(name,), with_spec=False)
        )
        facts = again.tables.contents.facts.get(name)
        if isinstance(facts, _Facts):
            facts.journal = _DeleteLog(self, again.world)
            again.perform_all(self.plans)
        return self[place]


class _DeleteLog(list[_Write]):
    """Takes a journal's place, and keeps only which step deleted what."""

    def __init__(self, deleted_by: dict[_Place, int], world: World) -> None:
        super().__init__()
        self.deleted_by = deleted_by
        self.world = world

    def append(self, write: _Write) -> None:
        if write.old and not write.new:
            self.deleted_by[write.table.name, write.key] = self.world._books.step
