"""Adding bans to an exported domain and problem."""

from __future__ import annotations

from collections.abc import Iterable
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


def domain_text(domain: m.Domain, bans: Iterable[Ban]) -> str:
    sections = [
        _lists(section) for section in read_definition(domain.source, "domain")[1]
    ]
    headed = {section[0]: section for section in sections}
    for head in (":requirements", ":predicates"):
        if head not in headed:
            sections.append(headed.setdefault(head, [head]))
    actions = {action.name: action for action in domain.actions}
    shapes = {_predicate(domain, ban): ban for ban in sorted(bans)}
    wanted = ":strips", ":negative-preconditions"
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


def problem_text(domain: m.Domain, problem: str, bans: Iterable[Ban]) -> str:
    groups = read_definition(Source("the exported problem", problem), "problem")[1]
    sections = {group.head: _lists(group) for group in groups}
    sections[":init"] += [
        [_predicate(domain, ban), *ban.objects] for ban in sorted(bans)
    ]
    return _definition("problem", "repair", sections.values())
