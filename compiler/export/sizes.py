"""A rough idea of how many steps a planner will ground."""

from __future__ import annotations

from math import prod

from plancompile.pddl import model as m
from plancompile.symbolic.tables import Tables


def ground_steps(tables: Tables) -> float:
    """Each static condition is taken to rule out its share, whatever the others do."""

    def choices(terms: tuple[m.Term, ...]) -> int:
        variables = {each for each in terms if isinstance(each, m.Variable)}
        return prod(len(tables.task.objects(each.type)) for each in variables)

    def share(test: m.Formula) -> float:
        if (
            not isinstance(test, m.Atom)
            or tables.facts[test.predicate] not in tables.static
        ):
            return 1
        facts = tables.keys_at_start(tables.facts[test.predicate])
        return min(1, len(facts) / max(1, choices(test.args)))

    return sum(
        prod(
            map(share, action.start.conditions), start=float(choices(action.parameters))
        )
        for action in tables.domain.actions
    )
