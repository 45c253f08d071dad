"""The PDDL that the planner is given: the user's own, with bans and a new start."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from decimal import Decimal
from typing import Any

from plancompile.pddl import model as m
from plancompile.pddl.printing import variables_text
from plancompile.pddl.sexpr import Node, Word, read_definition
from plancompile.source import Source
from plancompile.templates.runtime.text.sexprs import _written

from .lessons import Ban

_ORDER = (":requirements", ":types", ":constants", ":predicates", ":functions")


def _lists(node: Node) -> Any:
    return (
        node.text if isinstance(node, Word) else [_lists(item) for item in node.items]
    )


def _definition(kind: str, name: str, sections: Iterable[Any]) -> str:
    texts = [_written(section, {}) for section in sections]
    return "\n  ".join([f"(define ({kind} {name})", *texts]) + ")\n"


def _predicate(domain: m.Domain, ban: Ban) -> str:
    name = "-".join(["banned", ban.action, *(str(place + 1) for place in ban.places)])
    while name in domain.predicates:
        name += "-x"
    return name


def domain_text(domain: m.Domain, bans: Iterable[Ban], has_extra_goals: bool) -> str:
    sections = [
        _lists(section) for section in read_definition(domain.source, "domain")[1]
    ]
    headed = {section[0]: section for section in sections}
    for head in (":requirements", ":predicates"):
        if head not in headed:
            sections.append(headed.setdefault(head, [head]))
    actions = {action.name: action for action in domain.actions}
    shapes = {_predicate(domain, ban): ban for ban in sorted(bans)}
    wanted = [
        ":strips",
        *[":negative-preconditions"] * bool(shapes),
        *[":adl"] * has_extra_goals,
    ]
    headed[":requirements"] += [
        flag for flag in wanted if flag not in headed[":requirements"]
    ]
    for name, ban in shapes.items():
        action = actions[ban.action]
        parameters = [action.parameters[place] for place in ban.places]
        typed = any(p.type != m.OBJECT for p in parameters)
        declared = (
            [variables_text(parameters)[1:-1]]
            if typed
            else [p.name for p in parameters]
        )
        headed[":predicates"].append([name, *declared])
        section = next(
            s for s in sections if s[0].endswith("action") and s[1] == ban.action
        )
        key = ":precondition"
        test: Any = ["not", [name, *(p.name for p in parameters)]]
        if action.end:
            key, test = ":condition", ["at", "start", test]
        if key not in section:
            at = section.index(":effect") if ":effect" in section else len(section)
            section[at:at] = [key, []]
        old = section[section.index(key) + 1]
        section[section.index(key) + 1] = [
            "and",
            *(old[1:] if old[:1] in ([], ["and"]) else [old]),
            test,
        ]
    sections.sort(key=lambda s: _ORDER.index(s[0]) if s[0] in _ORDER else len(_ORDER))
    return _definition("domain", domain.name, sections)


def problem_text(
    domain: m.Domain,
    start: str,
    state: Mapping[str, Any] | None,
    bans: Iterable[Ban],
    goals: Iterable[str],
    waypoint: str | None,
) -> str:
    """The problem `start`, moved on to a state (a result's JSON) if one is given."""
    groups = read_definition(Source("the monitor's state", start), "problem")[1]
    sections = {group.head: _lists(group) for group in groups}
    if state is not None:
        values = {**state.get("values", {})}
        values |= {"(total-cost)": 0} if "(total-cost)" in values else {}
        numbers = [
            f"(= {fluent} {Decimal(str(value)):f})" for fluent, value in values.items()
        ]
        sections[":init"] = [":init", *state["world"], *numbers]
        # They speak of the whole run, so from part of the way they would mislead.
        sections.pop(":constraints", None)
    sections[":init"] += [
        [_predicate(domain, ban), *ban.objects] for ban in sorted(bans)
    ]
    if waypoint or (goals := sorted(goals)):
        sections[":goal"] = [":goal", waypoint or ["and", sections[":goal"][1], *goals]]
    return _definition("problem", "repair", sections.values())
