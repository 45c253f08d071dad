"""Reading a domain, with its sections in any order."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace
from itertools import islice

from plancompile.source import MAX_DEPTH, Source
from plancompile.templates.runtime.readers import slips

from . import model as m
from .actions import parts_of, read_action
from .formulas import COMPARISONS, CONNECTIVES, FormulaReader, typed_list
from .printing import type_text
from .requirements import missing_requirements, read_requirements
from .sexpr import Group, Node, Word, as_group, as_word, read_definition

_SECTIONS = (
    ":requirements",
    ":types",
    ":constants",
    ":predicates",
    ":functions",
    ":constraints",
    ":derived",
    ":action",
    ":durative-action",
    ":process",
    ":event",
    ":constraint",
)
_UNSUPPORTED = {
    ":axiom": "PDDL 1.2 axioms (:axiom); write (:derived ...)",
    ":task": "HDDL tasks (:task)",
    ":method": "HDDL methods (:method)",
    ":extends": ":extends",
    ":timeless": ":timeless",
}


def read_domain(source: Source) -> m.Domain:
    name, sections = read_definition(source, "domain")
    domain, widened = _read(source, name, sections, {})
    while widened:
        # The variable for an object fluent's value must have the widest of its types.
        known = {each: domain.predicates[each] for each in domain.object_fluents}
        again, widened = _read(source, name, sections, known)
        warnings = tuple(dict.fromkeys(domain.warnings + again.warnings))
        domain = replace(again, warnings=warnings)
    return domain


def _read(
    source: Source, name: Word, sections: list[Group], known: dict[str, m.Signature]
) -> tuple[m.Domain, bool]:
    """The domain, and whether it has widened an object fluent from what was known."""
    for section in sections:
        if section.head in _UNSUPPORTED:
            raise section.at.unsupported(_UNSUPPORTED[section.head])
        if section.head not in _SECTIONS:
            raise section.at.error(slips._why_not_a_section(section.head, _SECTIONS))

    def each(*heads: str) -> list[Group]:
        return [section for section in sections if section.head in heads]

    def items(head: str) -> list[Node]:
        return [node for section in each(head) for node in section.rest]

    requirements, warnings = read_requirements(items(":requirements"))
    reader = FormulaReader(_types(each(":types")))
    for section in each(":constants"):
        reader.declare_objects(section.rest)
        if any(isinstance(node, Word) and "," in node.text for node in section.rest):
            warnings.append(f"{section.at}: {slips._COMMA_WARNING}")
    for node in items(":predicates"):
        _declare(reader, reader.predicates, node)
    for node, kinds in typed_list(items(":functions")):
        _declare_function(reader, node, kinds)
    reader.predicates |= known
    declared = {each: reader.predicates[each] for each in reader.object_fluents}
    rules = tuple(_rule(reader, section) for section in each(":derived"))
    actions = _actions(reader, each(":action", ":durative-action"))
    processes, events = (
        _actions(reader, each(kind)) for kind in (":process", ":event")
    )
    read_in_a_law, reader.reads_total_time = reader.reads_total_time, None
    constraints = tuple(reader.constraint(node, {}) for node in items(":constraints"))
    if constraints:
        reader.needs.setdefault(":constraints", constraints[0].at)
    constraints += tuple(_always(reader, section) for section in each(":constraint"))
    warnings += missing_requirements(requirements, reader.needs) + _widen(reader)
    domain = m.Domain(
        name.text,
        source,
        requirements,
        reader.types,
        reader.constants,
        reader.predicates,
        reader.functions,
        rules,
        actions,
        constraints,
        (),
        processes,
        events,
        frozenset(reader.object_fluents),
        reader.uses_maths,
    )
    _refuse_effects_on_derived(domain)
    if reader.reads_total_time and not domain.sets_total_time:
        raise reader.reads_total_time.unsupported(slips._TOTAL_TIME_AS_A_DEADLINE)
    warnings += domain.warnings_for_total_time(read_in_a_law)
    domain = replace(domain, warnings=tuple(warnings))
    return domain, any(domain.predicates[each] != declared[each] for each in declared)


def _actions(reader: FormulaReader, sections: list[Group]) -> tuple[m.Action, ...]:
    actions: dict[str, m.Action] = {}
    for section in sections:
        action = read_action(reader, section)
        if actions.setdefault(action.name, action) is not action:
            kind = section.head.lstrip(":").removeprefix("durative-")
            raise section.at.error(f"a second {kind} named '{action.name}'")
    return tuple(actions.values())


def _always(reader: FormulaReader, section: Group) -> m.Constraint:
    """ENHSP's `(:constraint NAME :parameters (...) :condition FORMULA)`."""
    parts = parts_of(section, (":parameters", ":condition"))
    if ":condition" not in parts:
        raise section.at.error("this :constraint has no :condition")
    declared = as_group(
        parts.get(":parameters", Group((), section.at)), "the parameters"
    )
    variables, scope = reader.variables(declared.items, {})
    condition = reader.formula(parts[":condition"], scope)
    always = m.Modal("always", (), (condition,), at=section.at)
    return m.ConstraintGroup((always,), variables, at=section.at)


def _declare_function(
    reader: FormulaReader, node: Node, kinds: tuple[Word, ...]
) -> None:
    node = Group((node,), node.at) if isinstance(node, Word) else node
    if [kind.text for kind in kinds] in ([], ["number"], ["int"], ["float"]):
        _declare(reader, reader.functions, node)
        return
    if node.head in reader.predicates:
        raise node.at.unsupported("an object fluent with the name of a predicate")
    _declare(reader, reader.predicates, node)
    signature = reader.predicates[node.head]
    value = m.Variable("?value", reader.type(kinds), node.at.start, at=node.at)
    reader.predicates[node.head] = replace(
        signature, parameters=(*signature.parameters, value)
    )
    reader.object_fluents.add(node.head)


def _types(sections: Iterable[Group]) -> m.Types:
    declared: dict[str, dict[str, None]] = {"object": {}}
    places = {}
    for section in sections:
        for node, words in typed_list(section.rest):
            name = as_word(node, "a type").text
            places[name] = node.at
            if name == "object" and any(word.text != "object" for word in words):
                raise node.at.error("'object' is the root type, and has no parent")
            for word in words:
                declared.setdefault(word.text, {})
            own = declared.setdefault(name, {})
            own |= {w.text: None for w in words if w.text not in (name, "object")}
    parents = {name: tuple(own) or m.OBJECT for name, own in declared.items()}
    types = m.Types(parents | {"object": ()})
    for name, at in places.items():
        above = list(islice(types.above(name), MAX_DEPTH + 1))
        if name in above:
            raise at.error(f"the type '{name}' is its own ancestor")
        if len(above) > MAX_DEPTH:
            raise at.error(f"the type '{name}' has over {MAX_DEPTH} ancestors")
    return types


def _declare(reader: FormulaReader, table: dict[str, m.Signature], node: Node) -> None:
    node = as_group(node, "a declaration")
    if node.head in (*CONNECTIVES, *COMPARISONS, "+", "-", "*", "/"):
        raise node.at.error(f"'{node.head}' is part of PDDL, and cannot be declared")
    parameters, _ = reader.variables(node.rest, {}, may_repeat=True)
    signature = m.Signature(node.head, node.items[0].at.text, parameters, at=node.at)
    first = table.setdefault(node.head, signature)
    if [p.type for p in first.parameters] != [p.type for p in parameters]:
        raise node.at.error(
            f"'{node.head}' is declared differently on line {first.at.line}"
        )


def _rule(reader: FormulaReader, section: Group) -> m.Rule:
    reader.needs.setdefault(":derived-predicates", section.at)
    head, body = section.arguments(2)
    head = as_group(head, "the derived predicate")
    parameters, _ = reader.variables(head.rest, {})
    if signature := reader.predicates.get(head.head):
        # A parameter with no type of its own has the one that was declared.
        parameters = (
            tuple(
                replace(own, type=declared.type) if own.type == m.OBJECT else own
                for own, declared in zip(parameters, signature.parameters)
            )
            + parameters[len(signature.parameters) :]
        )
    scope = {parameter.name: parameter for parameter in parameters}
    words = tuple(Word(parameter.name, parameter.at) for parameter in parameters)
    reader.atom(Group((*head.items[:1], *words), head.at), scope)
    return m.Rule(head.head, parameters, reader.formula(body, scope), at=section.at)


def _widen(reader: FormulaReader) -> list[str]:
    """Let a declaration hold the wider arguments that the domain gives it, and warn."""
    warnings = []
    for signature, index, term in reader.loose:
        is_predicate = signature.at == getattr(
            reader.predicates.get(signature.name), "at", None
        )
        table = reader.predicates if is_predicate else reader.functions
        parameters = list(table[signature.name].parameters)
        wanted = parameters[index].type
        if not reader.types.within(term.type, wanted):
            warnings.append(
                f"{term.at}: {term.name} is of type {type_text(term.type)}, which is"
                f" wider than the {type_text(wanted)} that '{signature.name}' declares"
            )
            kept = [
                kind for kind in wanted if not reader.types.within((kind,), term.type)
            ]
            parameters[index] = replace(parameters[index], type=(*kept, *term.type))
            table[signature.name] = replace(signature, parameters=tuple(parameters))
    return warnings


def _refuse_effects_on_derived(domain: m.Domain) -> None:
    for action in domain.actions + domain.events:
        for effect in action.start.effects + (action.end.effects if action.end else ()):
            for change in effect.changes:
                if (
                    isinstance(change, m.SetAtom)
                    and change.atom.predicate in domain.derived
                ):
                    name = change.atom.predicate
                    raise change.at.error(
                        f"'{name}' is derived, so no effect may set it"
                    )
