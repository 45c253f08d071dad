"""Which atoms, fluents and vars the rules of a spec could read or set.

Each is written like a PDDL atom. `*` stands for anything, and `$` marks a var.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping

from plancompile.pddl import model as pddl
from plancompile.pddl.printing import group
from plancompile.spec import model as m

ANYTHING = "*"
Terms = Mapping[m.Binder, str]


def _term(node: m.Expression, terms: Terms) -> str:
    if isinstance(node, m.Local):
        return terms.get(node.binder, ANYTHING)
    if isinstance(node, m.Constant) and isinstance(node.type, m.Objects):
        return str(node.value)
    return ANYTHING


def _entry(node: m.Lookup | m.Query, terms: Terms) -> str:
    name = node.name if isinstance(node, m.Query) else f"${node.stored.name}"
    is_object_fluent = isinstance(node, m.Query) and isinstance(node.type, m.Objects)
    args = [_term(arg, terms) for arg in node.args]
    if is_object_fluent:
        args.append(ANYTHING)
    return group(name, *args)


def reads(expressions: Iterable[m.Expression], terms: Terms) -> list[str]:
    found: dict[str, None] = {}
    pending = [(expression, terms) for expression in expressions]
    entered = set()
    for expression, known in pending:
        for node in m.walk(expression):
            is_var = isinstance(node, m.Lookup) and node.stored.is_var
            if isinstance(node, m.Query) or (isinstance(node, m.Lookup) and is_var):
                found[_entry(node, known)] = None
            elif isinstance(node, m.Call) and isinstance(node.callee, m.Definition):
                args = tuple(_term(arg, known) for arg in node.args)
                if (node.callee, args) not in entered:
                    entered.add((node.callee, args))
                    inner = dict(zip(node.callee.parameters, args))
                    pending.append((node.callee.body, inner))
    return list(found)


def read_by(hook: m.Hook, terms: Terms) -> list[str]:
    """Its patterns read too: an argument may have to equal a var."""
    matched = [value for pattern in hook.patterns for _, value in pattern.equals]
    return reads([*matched, *m.expressions_in(hook.body)], terms)


def assignments(block: m.Block) -> Iterator[m.Assign]:
    for node in block:
        if isinstance(node, m.Assign):
            yield node
        elif isinstance(node, m.For):
            yield from assignments(node.body)
        elif isinstance(node, m.If):
            for body in (*(body for _, body in node.branches), node.otherwise):
                yield from assignments(body)


def sets(block: m.Block, terms: Terms) -> list[str]:
    return [_entry(node.target, terms) for node in assignments(block)]


def hooks_on(
    spec: m.Spec, moment: str, action: pddl.Action
) -> Iterator[tuple[m.Hook, Terms]]:
    """Each hook that could run for an action, with the parameter behind each name."""
    names = [parameter.name for parameter in action.parameters]
    for rule in (leaf for each in spec.properties for leaf in m.leaves(each.rules)):
        if isinstance(rule, m.Hook) and rule.moment == moment:
            for pattern in rule.patterns:
                if pattern.action in (None, action.name):
                    pinned = {
                        value.binder: names[index]
                        for index, value in pattern.equals
                        if isinstance(value, m.Local)
                    }
                    yield rule, pinned | {b: names[at] for b, at in pattern.binds}
