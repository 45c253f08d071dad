"""Reading a problem into the model, for the reference interpreter and for repair.

A checker has a reader of its own, since it runs where lark is not installed.
"""

from __future__ import annotations

from plancompile.source import Source
from plancompile.templates.runtime.readers.slips import _IN_INIT

from . import model as m
from .formulas import FormulaReader, read_number
from .sexpr import Group, Node, as_group, read_definition

_SECTIONS = (
    ":domain",
    ":requirements",
    ":objects",
    ":init",
    ":goal",
    ":constraints",
    ":metric",
    ":length",
)


def read_problem(source: Source, domain: m.Domain) -> m.Problem:
    name, groups = read_definition(source, "problem")
    sections: dict[str, Group] = {}
    for group in groups:
        if group.head not in _SECTIONS:
            raise group.at.unknown("section", group.head, _SECTIONS)
        if sections.setdefault(group.head, group) is not group:
            raise group.at.error(f"a second {group.head} section")
    if ":goal" not in sections:
        raise name.at.error("the problem has no :goal")

    def items(head: str) -> tuple[Node, ...]:
        return sections[head].rest if head in sections else ()

    reader = FormulaReader(
        domain.types,
        dict(domain.constants),
        dict(domain.predicates),
        dict(domain.functions),
        object_fluents=set(domain.object_fluents),
    )
    reader.declare_objects(items(":objects"), in_problem=True)
    init = tuple(_fact(reader, node) for node in items(":init"))
    hard, soft = reader.split_preferences(sections[":goal"].arguments(1)[0], {})
    constraints = [reader.constraint(node, {}) for node in items(":constraints")]
    for each in soft:
        modal = m.Modal("at end", (), (m.And(each.guard.now, at=each.at),), at=each.at)
        constraints.append(
            m.ConstraintGroup((modal,), each.variables, each.name, at=each.at)
        )
    metric = None
    if ":metric" in sections:
        reader.specials = ("total-time", "is-violated")
        if not domain.sets_total_time:
            reader.functions.pop("total-time", None)
        metric = reader.expression(sections[":metric"].arguments(2)[1], {})
    goal = m.And(hard, at=sections[":goal"].at)
    return m.Problem(source, reader.constants, init, goal, tuple(constraints), metric)


def _fact(reader: FormulaReader, node: Node) -> m.Fact:
    node, time = as_group(node, "a fact"), None
    if node.head == "at" and len(node.rest) == 2 and isinstance(node.rest[1], Group):
        if (time := read_number(node.rest[0])) is None:
            raise node.rest[0].at.error("expected a time")
        node = node.rest[1]
    is_assignment = node.head == "assign" and "assign" not in reader.predicates
    if node.head == "=" or (is_assignment and time is not None):
        target, number = node.arguments(2)
        if reader.is_object_fluent(target):
            atom = reader.with_value(
                reader.value_of(target, {}), reader.term(number, {})
            )
            reader.looked_up.clear()
            return m.Fact(atom, True, time, at=node.at)
        if (value := read_number(number)) is None:
            raise number.at.error("expected a number")
        return m.Fact(reader.fluent(target, {}), value, time, at=node.at)
    atom = reader.atom(
        node.arguments(1)[0] if node.head == "not" else node, {}, _IN_INIT
    )
    return m.Fact(atom, node.head != "not", time, at=node.at)
