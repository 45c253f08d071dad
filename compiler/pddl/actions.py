"""Reading actions, plain and durative. Nested effects come out as a flat list."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field, replace

from plancompile.templates.runtime.readers.slips import _IN_AN_EFFECT

from . import model as m
from .formulas import FormulaReader, Lookups, Scope, for_all
from .object_fluents import assignment, needed_by
from .rates import mentions_time, rate_in
from .sexpr import Group, Node, as_group, as_word, is_word

UPDATES = ("assign", "increase", "decrease", "scale-up", "scale-down")
PLAIN_PARTS = (":parameters", ":vars", ":precondition", ":effect")
DURATIVE_PARTS = (":parameters", ":vars", ":duration", ":condition", ":effect")
_FLOW = "flow"  # The moment of a continuous effect.
_MISPLACED_PARTS = {
    ":precondition": "a durative action has a :condition, not a :precondition",
    ":condition": ":condition belongs in a :durative-action: write :precondition",
    ":duration": ":duration belongs in a :durative-action, not in an :action",
}


@dataclass(frozen=True)
class Context:
    """The foralls and whens around an effect, and the end at which it happens."""

    scope: Scope
    moment: str | None
    variables: tuple[m.Variable, ...] = ()
    conditions: tuple[tuple[str, m.Formula], ...] = ()


@dataclass
class Timed:
    """A durative action's conditions, sorted by when they apply."""

    hard: list[tuple[str, m.Formula]] = field(default_factory=list)
    soft: list[tuple[str, m.Preference]] = field(default_factory=list)


def read_action(reader: FormulaReader, node: Group) -> m.Action:
    if not node.rest:
        raise node.at.error("expected the action's name")
    name = as_word(node.rest[0], "the action's name").text
    reader.looked_up.clear()
    durative = node.head == ":durative-action"
    parts = parts_of(node, DURATIVE_PARTS if durative else PLAIN_PARTS)
    nothing = Group((), node.at)
    declared = as_group(parts.get(":parameters", nothing), "the parameters")
    parameters, scope = reader.variables(declared.items, {})
    if ":vars" in parts:  # Planners treat these as further parameters.
        more, scope = reader.variables(
            as_group(parts[":vars"], "variables").items, scope
        )
        parameters += more
    effect = parts.get(":effect", nothing)
    if not durative:
        hard, soft = reader.split_preferences(
            parts.get(":precondition", nothing), scope
        )
        moment = _FLOW if node.head == ":process" else "start"
        effects = _effects(reader, effect, Context(scope, moment))
        if soft and node.head != ":action":
            raise soft[0].at.unsupported("a preference in a process or an event")
        if moment == _FLOW:
            rates = tuple(each for _, each in effects)
            return m.Action(name, parameters, m.Snap(hard), rates=rates, at=node.at)
        hard += needed_by([each for _, each in effects], reader)
        snap = m.Snap(hard, (), tuple(soft), tuple(each for _, each in effects))
        return m.Action(name, parameters, snap, at=node.at)
    if ":duration" not in parts:
        raise node.at.error(f"the durative action '{name}' has no :duration")
    if "?duration" in scope:
        raise scope["?duration"].at.error("?duration cannot be a parameter here")
    reader.needs.setdefault(":durative-actions", node.at)
    limits = list(_limits(reader, parts[":duration"], scope, "start"))
    reader.specials = ("?duration",)
    timed = _timed(reader, parts.get(":condition", nothing), scope, ())
    effects = _effects(reader, effect, Context(scope, None))
    reader.specials = ()
    for when, limit in limits:
        if limit.variables:
            has_values = m.And(limit.lookups, at=limit.at)
            timed.hard.append(
                (when, m.Exists(limit.variables, has_values, at=limit.at))
            )
    start, end = (
        m.Snap(
            tuple(each for when, each in timed.hard if when == moment)
            + needed_by([each for when, each in effects if when == moment], reader),
            tuple(each for when, each in limits if when == moment),
            tuple(each for when, each in timed.soft if when == moment),
            tuple(each for when, each in effects if when == moment),
        )
        for moment in ("start", "end")
    )
    invariant = tuple(each for when, each in timed.hard if when == "all")
    rates = tuple(each for when, each in effects if when == _FLOW)
    return m.Action(name, parameters, start, invariant, end, rates, at=node.at)


def parts_of(node: Group, allowed: tuple[str, ...]) -> dict[str, Node]:
    parts: dict[str, Node] = {}
    for item in (rest := iter(node.rest[1:])):
        if isinstance(item, Group) and parts and not item.head.startswith(":"):
            cause = f"{list(parts)[-1]} takes one formula: join several with (and ...)"
            raise item.at.error(cause)
        key = as_word(item, f"one of {', '.join(allowed)}")
        if key.text in (":expansion", ":only-in-expansions", ":agent", ":observe"):
            raise key.at.unsupported(key.text)
        if key.text in _MISPLACED_PARTS and key.text not in allowed:
            raise key.at.error(_MISPLACED_PARTS[key.text])
        if key.text not in allowed:
            raise key.at.unknown("part of an action", key.text, allowed)
        if key.text in parts:
            raise key.at.error(f"a second {key.text}")
        if (value := next(rest, None)) is None:
            raise key.at.error(f"nothing follows {key.text}")
        parts[key.text] = value
    return parts


def _moment(node: Group) -> str | None:
    """When `(at start (...))` and its like apply. `(at start ?x)` is only an atom."""
    if len(node.rest) != 2 or not isinstance(node.rest[1], Group):
        return None
    words = {"at": ("start", "end"), "over": ("all",)}.get(node.head, ())
    return next((word for word in words if is_word(node.rest[0], word)), None)


def _limits(
    reader: FormulaReader, node: Node, scope: Scope, moment: str
) -> Iterator[tuple[str, m.DurationLimit]]:
    node = as_group(node, "a duration constraint")
    if node.head == "and":
        for part in node.rest:
            yield from _limits(reader, part, scope, moment)
    elif (when := _moment(node)) and when != "all":
        yield from _limits(reader, node.rest[1], scope, when)
    elif node.head in ("=", "<=", ">=") and is_word(node.arguments(2)[0], "?duration"):
        if node.head != "=":
            reader.needs.setdefault(":duration-inequalities", node.at)
        with reader.looking_up() as found:
            bound = reader.expression(node.rest[1], scope)
        variables, lookups = tuple(found.variables), tuple(found.tests)
        yield moment, m.DurationLimit(node.head, bound, variables, lookups, at=node.at)
    else:
        raise node.at.error("expected (= ?duration VALUE), or the same with <= or >=")


def _timed(
    reader: FormulaReader, node: Node, scope: Scope, around: tuple[m.Variable, ...]
) -> Timed:
    node, found = as_group(node, "a condition"), Timed()
    if node.head == "and":
        for part in node.rest:
            inner = _timed(reader, part, scope, around)
            found.hard += inner.hard
            found.soft += inner.soft
    elif node.head == "forall":
        variables, scope, body = reader.quantified(node, scope)
        inner = _timed(reader, body, scope, around + variables)
        found.soft = inner.soft
        for when, formula in inner.hard:
            found.hard += [(when, f) for f in for_all(variables, (formula,), node.at)]
    elif node.head == "preference":
        name, body = reader.preference(node)
        conditions = _timed_guard(reader, body, scope)
        when = "start" if all(w == "start" for w, _ in conditions) else "end"
        found.soft = [
            (when, m.Preference(name, around, _guard(conditions, when), at=node.at))
        ]
    elif moment := _moment(node):
        hard, soft = reader.split_preferences(node.rest[1], scope, around)
        found.hard = [(moment, formula) for formula in hard]
        for each in soft:
            if moment == "all":
                each = replace(each, guard=m.Guard(over_all=each.guard.now))
            found.soft.append(("start" if moment == "start" else "end", each))
    else:
        raise node.at.error("expected (at start ...), (over all ...) or (at end ...)")
    return found


def _timed_guard(
    reader: FormulaReader, node: Node, scope: Scope
) -> tuple[tuple[str, m.Formula], ...]:
    timed = _timed(reader, node, scope, ())
    if timed.soft:
        raise timed.soft[0][1].at.unsupported("a preference inside this condition")
    return tuple(timed.hard)


def _guard(conditions: tuple[tuple[str, m.Formula], ...], moment: str) -> m.Guard:
    def at(wanted: str) -> m.Conjunction:
        return tuple(formula for when, formula in conditions if when == wanted)

    if moment == _FLOW:
        for when, formula in conditions:
            if when != _FLOW:
                raise formula.at.unsupported("a timed condition on a continuous effect")
        return m.Guard(at(_FLOW))
    if moment == "end":
        return m.Guard(at("end"), at("start"), at("all"))
    for when, formula in conditions:
        if when != "start":
            raise formula.at.error(
                "an effect at the start cannot depend on a later time"
            )
    return m.Guard(at("start"))


def _effects(
    reader: FormulaReader, node: Node, context: Context
) -> list[tuple[str, m.Effect]]:
    """Each effect with its moment. Changes in the same context are one effect."""
    groups: dict[tuple[object, ...], tuple[Context, list[m.SetAtom | m.Update]]] = {}
    for inner, change in _changes(reader, node, context):
        key = inner.moment, inner.variables, inner.conditions
        groups.setdefault(key, (inner, []))[1].append(change)
    effects = []
    for inner, changes in groups.values():
        moment = inner.moment or "start"
        guard = _guard(inner.conditions, moment)
        effect = m.Effect(inner.variables, guard, tuple(changes), at=changes[0].at)
        effects.append((moment, effect))
    return effects


def _changes(
    reader: FormulaReader, node: Node, context: Context
) -> Iterator[tuple[Context, m.SetAtom | m.Update]]:
    node = as_group(node, "an effect")
    head, scope, moment = node.head, context.scope, context.moment
    if head == "and":
        for part in node.rest:
            yield from _changes(reader, part, context)
    elif head == "forall":
        reader.needs.setdefault(":conditional-effects", node.at)
        variables, scope, body = reader.quantified(node, scope)
        inner = replace(context, scope=scope, variables=context.variables + variables)
        yield from _changes(reader, body, inner)
    elif head == "when":
        reader.needs.setdefault(":conditional-effects", node.at)
        condition, body = node.arguments(2)
        if moment:
            more = tuple(
                (moment, f) for f in m.conjuncts(reader.formula(condition, scope))
            )
        else:
            more = _timed_guard(reader, condition, scope)
        yield from _changes(
            reader, body, replace(context, conditions=context.conditions + more)
        )
    elif moment is None and (when := _moment(node)) in ("start", "end"):
        yield from _changes(reader, node.rest[1], replace(context, moment=when))
    elif moment == _FLOW or (moment is None and mentions_time(node)):
        yield replace(context, moment=_FLOW), _rate(reader, node, scope)
    elif moment is None:
        raise node.at.error(
            "expected (at start ...) or (at end ...) around this effect"
        )
    else:
        yield from _with_lookups(reader, node, context, moment)


def _rate(reader: FormulaReader, node: Group, scope: Scope) -> m.Update:
    if node.head not in ("increase", "decrease"):
        raise node.at.error("a continuous effect is (increase ...) or (decrease ...)")
    target, amount = node.arguments(2)
    fluent = reader.fluent(target, scope)
    rate = reader.expression(rate_in(amount), scope)
    return m.Update(node.head, fluent, rate, at=node.at)


def _with_lookups(
    reader: FormulaReader, node: Group, context: Context, moment: str
) -> Iterator[tuple[Context, m.SetAtom | m.Update]]:
    """A change, once for the values of the object fluents that it names."""
    scope = context.scope
    changes: list[tuple[Lookups, m.SetAtom | m.Update]]
    with reader.looking_up() as lookups:
        if (
            node.head == "assign"
            and node.rest
            and reader.is_object_fluent(node.rest[0])
        ):
            changes = [*assignment(reader, node, scope)]
        else:
            changes = [(Lookups(), _change(reader, node, scope))]
    for own, change in changes:
        variables = (*context.variables, *lookups.variables, *own.variables)
        more = tuple((moment, each) for each in (*lookups.tests, *own.tests))
        # A lookup before a comparison need not try every object. That could skip the
        # comparison, so it comes first only if another effect or test has that too.
        is_lone_unset = not lookups.tests and not reader.unset.isdisjoint(own.variables)
        outer = context.conditions
        conditions = outer + more if is_lone_unset else more + outer
        yield Context(scope, moment, variables, conditions), change


def _change(reader: FormulaReader, node: Group, scope: Scope) -> m.SetAtom | m.Update:
    head, rest = node.head, node.rest
    is_atom = head in reader.predicates and all(map(reader.is_term, rest))
    if head in UPDATES and not is_atom:
        target, value = node.arguments(2)
        fluent = reader.fluent(target, scope)
        costs = head == "increase" and fluent.function == "total-cost"
        reader.needs.setdefault(
            ":action-costs" if costs else ":numeric-fluents", node.at
        )
        return m.Update(head, fluent, reader.expression(value, scope), at=node.at)
    if head in ("probabilistic", "oneof", "or", "exists", "imply") and not is_atom:
        cure = (
            "; for a condition, write (when CONDITION EFFECT)"
            if head == "imply"
            else ""
        )
        raise node.at.unsupported(f"'{head}' in an effect{cure}")
    atom = reader.atom(
        node.arguments(1)[0] if head == "not" else node, scope, _IN_AN_EFFECT
    )
    return m.SetAtom(atom, head != "not", at=node.at)
