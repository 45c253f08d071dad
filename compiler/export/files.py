"""The text of an exported domain and problem."""

from __future__ import annotations

import re
import textwrap
from collections.abc import Iterable, Iterator
from fractions import Fraction
from functools import partial

from plancompile.pddl import model as m
from plancompile.pddl.printing import (
    constraint_text,
    group,
    number_text,
    text,
    type_text,
    variables_text,
)
from plancompile.pddl.sexpr import read_definition
from plancompile.symbolic.terms import Variable

from .additions import GOAL, JUDGE, Addition, Additions
from .lookups import declared

_Commented = tuple[str, str]
_KEPT_FLAGS = {
    ":constraints",
    ":preferences",
    ":duration-inequalities",
    ":timed-initial-literals",
}
# What the added text needs, if it matches.
_FLAGS = {
    ":adl": r"\((not|or|exists|forall|when|imply|=) ",
    ":derived-predicates": r"\(:derived ",
}


def _section(head: str, lines: Iterable[str]) -> list[str]:
    body = "".join(f"\n    {line}" for line in lines)
    return [f"  ({head}{body})"] if body else []


def _wrapped(formula: str) -> list[str]:
    return textwrap.wrap(
        formula,
        88,
        subsequent_indent="  ",
        break_on_hyphens=False,
        break_long_words=False,
    )


def _conjunction(parts: Iterable[_Commented]) -> str:
    lines, last = [], ""
    for comment, part in parts:
        lines += [f"; {comment}"] if comment and comment != last else []
        lines, last = lines + _wrapped(part), comment
    return "(and" + "".join(f"\n      {line}" for line in lines) + ")"


def _timed(moment: str, part: str, is_durative: bool) -> str:
    return group(moment, part) if is_durative else part


def _change(change: m.SetAtom | m.Update) -> str:
    if isinstance(change, m.Update):
        return group(change.operator, text(change.fluent), text(change.value))
    return text(change.atom) if change.value else group("not", text(change.atom))


def _tests(guard: m.Guard, moment: str, is_durative: bool) -> list[str]:
    times = (
        ("at start", guard.at_start),
        ("over all", guard.over_all),
        (moment, guard.now),
    )
    return [_timed(when, text(f), is_durative) for when, part in times for f in part]


def _for_all(variables: tuple[m.Variable, ...], body: str) -> str:
    return group("forall", variables_text(variables), body) if variables else body


def _preference(preference: m.Preference, moment: str, is_durative: bool) -> str:
    name = [] if preference.name == m.UNNAMED else [preference.name]
    body = group("and", *_tests(preference.guard, moment, is_durative))
    return _for_all(preference.variables, group("preference", *name, body))


def _effects(effect: m.Effect, moment: str, is_durative: bool) -> list[str]:
    guard, changes = effect.guard, list(map(_change, effect.changes))
    if not effect.variables and guard == m.Guard():
        return [_timed(moment, each, is_durative) for each in changes]
    body = _timed(moment, group("and", *changes), is_durative)
    if tests := _tests(guard, moment, is_durative):
        body = group("when", group("and", *tests), body)
    return [_for_all(effect.variables, body)]


def _action(action: m.Action, additions: Additions) -> list[str]:
    is_durative = action.end is not None
    conditions: list[_Commented] = []
    effects: list[_Commented] = []
    limits: list[str] = []
    added = Addition()
    for end, snap in (("start", action.start), ("end", action.end)):
        if snap is None:
            continue
        moment = f"at {end}"
        own = additions.by_place.get((action.name, end), Addition())
        conditions += [
            ("", _timed(moment, text(f), is_durative)) for f in snap.conditions
        ]
        effects += [
            ("", e)
            for each in snap.effects
            for e in _effects(each, moment, is_durative)
        ]
        conditions += [
            ("", _preference(p, moment, is_durative)) for p in snap.preferences
        ]
        added.conditions += [
            (c, _timed(moment, f, is_durative)) for c, f in own.conditions
        ]
        added.effects += [(c, _timed(moment, e, is_durative)) for c, e in own.effects]
        for limit in snap.limits:
            if limit.variables:
                raise limit.at.unsupported(
                    "exporting a duration that reads an object fluent"
                )
            asked = group(limit.relation, "?duration", text(limit.bound))
            limits.append(_timed(moment, asked, end == "end"))
    conditions += [("", group("over all", text(each))) for each in action.invariant]
    extra = additions.by_place.get((action.name, "start"), Addition()).parameters
    parameters = [Variable(each.name, each.type) for each in action.parameters]
    lines = [f":parameters {declared(parameters + extra)}"]
    if is_durative:
        lines.append(
            f":duration {limits[0] if len(limits) == 1 else group('and', *limits)}"
        )
    key = ":condition" if is_durative else ":precondition"
    lines.append(f"{key} {_conjunction(conditions + added.conditions)}")
    lines.append(f":effect {_conjunction(effects + added.effects)}")
    keyword = ":durative-action" if is_durative else ":action"
    return ["", *_section(f"{keyword} {action.name}", lines)]


def _judge(additions: Additions) -> list[str]:
    if not (added := additions.by_place.get(JUDGE)):
        return []
    lines = [
        ":parameters ()",
        f":precondition {_conjunction(added.conditions)}",
        f":effect {_conjunction(added.effects)}",
    ]
    return ["", *_section(f":action {additions.judge}", lines)]


def _signatures(signatures: Iterable[m.Signature]) -> list[str]:
    return [
        group(each.name, *(f"{p.name} - {type_text(p.type)}" for p in each.parameters))
        for each in signatures
    ]


def _apart_from_values(body: str, additions: Additions) -> str:
    """Values are objects too, so the user's `object` becomes a type that leaves them out."""
    words = additions.vocabulary
    if not words.values:
        return body
    rename = partial(re.sub, r"(?<=\s)object(?![^\s)])", words.object_type)
    # A line may break anywhere in a type.
    body = re.sub(r"\s-\s+(\(either\s[^)]*|[^\s()]+)", lambda x: rename(x[0]), body)
    return body.replace(
        "(:types", f"(:types\n    {words.object_type} {words.value_type} - object", 1
    )


def domain_text(additions: Additions) -> str:
    """The problem's objects become constants, since the rules may name them."""
    domain, words = additions.tables.domain, additions.vocabulary
    types = [
        f"{n} - {p}" for n, parents in domain.types.parents.items() for p in parents
    ]
    objects = additions.tables.task.problem.objects.values()
    # A constant can have only one type, so one with several gets a subtype of them all.
    mixes = dict.fromkeys(each.type for each in objects if each.type[1:])
    joint = {kinds: words.claim("-and-".join(kinds)) for kinds in mixes}
    types += [f"{name} - {kind}" for kinds, name in joint.items() for kind in kinds]
    constants = [f"{o.name} - {joint.get(o.type, o.type[0])}" for o in objects]
    if words.values:
        constants += _wrapped(f"{' '.join(words.values.values())} - {words.value_type}")
    functions = _signatures(domain.functions.values()) + words.functions
    lines = [
        *_section(":types", [""] if words.values and not types else types),
        *_section(":constants", constants),
        *_section(
            ":predicates", _signatures(domain.predicates.values()) + words.predicates
        ),
        *_section(":functions", functions),
        *_section(":constraints", map(constraint_text, domain.constraints)),
    ]
    for rule in domain.rules:
        head = group(rule.predicate, variables_text(rule.parameters)[1:-1])
        lines += _section(f":derived {head}", [text(rule.body)])
    for head, definition in words.rules:
        lines += _section(f":derived {head}", _wrapped(definition))
    lines += [line for action in domain.actions for line in _action(action, additions)]
    lines += _judge(additions)
    body = _apart_from_values("\n".join(lines), additions)
    flags = [":strips", ":typing", *(f for f in _FLAGS if re.search(_FLAGS[f], body))]
    if domain.is_timed:
        flags.append(":durative-actions")
    wanted = set(domain.requirements)
    if any(fact.time is not None for fact in additions.tables.task.problem.init):
        wanted.add(":timed-initial-literals")
    flags += sorted(wanted & _KEPT_FLAGS)
    if not additions.counters.is_classical and functions:
        flags.append(":fluents")
    elif functions:
        flags.append(":action-costs")
    head = f"(define (domain {domain.name})"
    return f"{head}\n  {group(':requirements', *flags)}\n{body})\n"


def _fact(fact: m.Fact) -> str:
    body = text(fact.target)
    if isinstance(fact.value, Fraction):
        body = group("=", body, number_text(fact.value))
    elif not fact.value:
        body = group("not", body)
    return body if fact.time is None else group("at", number_text(fact.time), body)


def _timed_literals(additions: Additions) -> Iterator[str]:
    """One that gives a fluent a value also tells the rules that it has one."""
    tables, words = additions.tables, additions.vocabulary
    for fact in tables.task.problem.init:
        if fact.time is None:
            continue
        yield _fact(fact)
        if isinstance(fact.target, m.Fluent):
            table = tables.defined[fact.target.function]
            if table in words.names:
                atom = words.text(table, [arg.name for arg in fact.target.args])
                yield group("at", number_text(fact.time), atom)


def problem_text(additions: Additions) -> str:
    tables, problem = additions.tables, additions.tables.task.problem
    init = [
        (
            group(table.name, *map(str, args))
            if table.role == "fact"
            else group(
                "=", group(table.name, *map(str, args)), number_text(Fraction(value))
            )
        )
        for (table, args), value in tables.start.items()
        if table.role in ("fact", "fluent") and value is not False
    ]
    init = [*sorted(init), *_timed_literals(additions)]
    goal = [
        ("", text(each))
        for each in m.conjuncts(problem.goal)
        if additions.keeps_the_goal
    ]
    goal += additions.by_place[GOAL].conditions
    constraints = list(map(constraint_text, problem.constraints))
    sections = read_definition(problem.source, "problem")[1]
    metric = [each.at.text for each in sections if each.head == ":metric"]
    lines = [
        f"  (:domain {tables.domain.name})",
        *(_section(":init", init + additions.vocabulary.init) or ["  (:init)"]),
        f"  (:goal {_conjunction(goal)})",
        *_section(":constraints", [group("and", *constraints)] if constraints else []),
        *(f"  {each}" for each in metric if additions.keeps_the_goal),
    ]
    body = _apart_from_values("\n".join(lines), additions)
    return f"(define (problem exported)\n{body})\n"
