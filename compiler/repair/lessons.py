"""What to forbid after a rule fails that could not be exported."""

from __future__ import annotations

import re
from dataclasses import dataclass
from typing import Any

from plancompile.spec import model as m


@dataclass(frozen=True, order=True)
class Ban:
    """No use of an action with these objects in these places."""

    action: str
    places: tuple[int, ...]
    objects: tuple[str, ...]

    def __str__(self) -> str:
        pairs = ", ".join(
            f"{o} as argument {p + 1}" for p, o in zip(self.places, self.objects)
        )
        return f"no {self.action} with {pairs}" if pairs else f"no {self.action}"


def failed_rule(spec: m.Spec | None, failure: Any) -> m.Hook | m.Temporal | None:
    place = re.search(r":(\d+): ", failure.rule or "")
    rules = [
        rule
        for each in (spec.properties if spec else ())
        for rule in m.leaves(each.rules)
    ]
    above = [rule for rule in rules if place and rule.at.line <= int(place[1])]
    return above[-1] if above else None


def learn(spec: m.Spec | None, failure: Any, step: Any) -> Ban:
    """`step` is the refused one."""
    rule, evidence = failed_rule(spec, failure), failure.evidence or {}
    places = [i for i, arg in enumerate(step.args) if arg in evidence.values()]
    places = places or list(range(len(step.args)))
    if isinstance(rule, m.Hook):
        read = {
            n.binder
            for n in m.walk(*m.expressions_in(rule.body))
            if isinstance(n, m.Local)
        }
        patterns = [p for p in rule.patterns if p.action in (None, step.name)]
        bound = {index for p in patterns for binder, index in p.binds if binder in read}
        places = sorted(bound.union(index for p in patterns for index, _ in p.equals))
    return Ban(step.name, tuple(places), tuple(step.args[index] for index in places))
