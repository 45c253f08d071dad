"""What a failure teaches the planner, in terms that PDDL can express."""

from __future__ import annotations

import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from plancompile.pddl.printing import group, type_text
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
        return f"no {self.action}" + f" with {pairs}" * bool(pairs)


@dataclass(frozen=True)
class Lesson:
    ban: Ban | None = None
    # A formula to add to the goal, or one to reach on the way to it.
    goal: str | None = None
    waypoint: str | None = None


def _failed_rule(spec: m.Spec | None, failure: Any) -> m.Hook | m.Temporal | None:
    place = re.search(r":(\d+): ", failure.rule or "")
    rules = [
        rule
        for each in (spec.properties if spec else ())
        for rule in m.leaves(each.rules)
    ]
    above = [rule for rule in rules if place and rule.at.line <= int(place[1])]
    return above[-1] if above else None


def learn(spec: m.Spec | None, failure: Any, step: Any) -> Lesson:
    """`step` is the refused one, or None if the plan failed at its end."""
    rule, evidence = _failed_rule(spec, failure), failure.evidence or {}
    if isinstance(rule, m.Temporal) and rule.kind in (
        "finally",
        "eventually",
        "whenever",
    ):
        formula = as_pddl(rule.conditions[-1], {}, evidence)
        if formula:
            return (
                Lesson(goal=formula)
                if rule.kind == "finally"
                else Lesson(waypoint=formula)
            )
    if step is None:
        return Lesson()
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
    return Lesson(
        Ban(step.name, tuple(places), tuple(step.args[index] for index in places))
    )


def as_pddl(
    node: m.Expression, bound: Mapping[m.Binder, str], evidence: Mapping[str, Any]
) -> str | None:
    """A condition as a PDDL formula, if it speaks of predicates and objects alone."""

    def each(
        *nodes: m.Expression, scope: Mapping[m.Binder, str] = bound
    ) -> list[str] | None:
        parts = [as_pddl(part, scope, evidence) for part in nodes]
        return None if None in parts else list(map(str, parts))

    if isinstance(node.type, m.Objects):
        if isinstance(node, m.Local) and node.binder in bound:
            return bound[node.binder]
        value = (
            node.value if isinstance(node, m.Constant) else evidence.get(node.at.text)
        )
        return value if isinstance(value, str) else None
    if isinstance(node, m.Query) and node.type == m.BOOL:
        return None if (args := each(*node.args)) is None else group(node.name, *args)
    if isinstance(node, m.Operation) and node.operator in ("and", "or", "not"):
        return group(node.operator, *args) if (args := each(*node.args)) else None
    if isinstance(node, m.Comparison) and node.operators in (("==",), ("!=",)):
        if isinstance(node.args[0].type, m.Objects) and (args := each(*node.args)):
            return (
                group("=", *args)
                if node.operators == ("==",)
                else group("not", group("=", *args))
            )
        return None
    if isinstance(node, m.Call) and isinstance(node.callee, m.Definition):
        if (args := each(*node.args)) is None:
            return None
        return as_pddl(
            node.callee.body, dict(zip(node.callee.parameters, args)), evidence
        )
    if isinstance(node, m.Aggregate) and node.function in ("all", "any"):
        kinds = [
            loop.over.kinds for loop in node.loops if isinstance(loop.over, m.Objects)
        ]
        names = {
            loop.binder: f"?v{node.at.start}-{n}" for n, loop in enumerate(node.loops)
        }
        filters = [loop.condition for loop in node.loops if loop.condition]
        if len(kinds) < len(names) or not (
            parts := each(*filters, node.element, scope={**bound, **names})
        ):
            return None
        variables = group(
            *(f"{name} - {type_text(k)}" for name, k in zip(names.values(), kinds))
        )
        if node.function == "any":
            return group("exists", variables, group("and", *parts))
        return group(
            "forall", variables, group("imply", group("and", *parts[:-1]), parts[-1])
        )
    return None
