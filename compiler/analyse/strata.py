"""The order in which derived predicates can be computed."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

from plancompile.pddl import model as m
from plancompile.source import MAX_DEPTH, MAX_LOOP_DEPTH

from .components import components


@dataclass(frozen=True)
class Stratum:
    """Derived predicates that depend on one another, and so are computed together."""

    predicates: tuple[str, ...]
    rules: tuple[m.Rule, ...]
    is_recursive: bool
    # The stored predicates and the functions that it reads, at any remove.
    predicates_read: frozenset[str]
    functions_read: frozenset[str]
    # A comparison can meet an undefined value, so the order of evaluation matters.
    compares: bool


def signed_atoms(
    formula: m.Formula, positive: bool = True
) -> Iterator[tuple[m.Atom, bool]]:
    if isinstance(formula, m.Atom):
        yield formula, positive
    elif isinstance(formula, m.Imply):
        yield from signed_atoms(formula.premise, not positive)
        yield from signed_atoms(formula.conclusion, positive)
    elif isinstance(formula, m.Not | m.Exists | m.Forall):
        yield from signed_atoms(formula.body, positive != isinstance(formula, m.Not))
    elif isinstance(formula, m.And | m.Or):
        for part in formula.parts:
            yield from signed_atoms(part, positive)


def stratify(domain: m.Domain) -> tuple[Stratum, ...]:
    """The strata, each after those that it reads."""
    rules: dict[str, list[m.Rule]] = {}
    for rule in domain.rules:
        rules.setdefault(rule.predicate, []).append(rule)
    uses = {
        name: {atom.predicate for rule in own for atom, _ in signed_atoms(rule.body)}
        for name, own in rules.items()
    }
    rank = {name: at for at, name in enumerate(rules)}
    groups = [
        tuple(sorted(group, key=rank.__getitem__))
        for group in components(
            {name: [n for n in uses[name] if n in rules] for name in rules}
        )
    ]
    depths: dict[str, int] = {}
    loops: dict[str, int] = {}
    for members in groups:
        depth = 1 + max(depths.get(used, 0) for n in members for used in (n, *uses[n]))
        if depth > MAX_DEPTH:
            cause = f"derived predicates are nested over {MAX_DEPTH} deep"
            raise rules[members[0]][0].at.error(cause)
        depths |= dict.fromkeys(members, depth)
        deepest = max(
            _loop_depth(rule.body, loops) for n in members for rule in rules[n]
        )
        if deepest > MAX_LOOP_DEPTH:
            cause = f"with those it reads, its quantifiers are nested over {MAX_LOOP_DEPTH} deep"
            raise rules[members[0]][0].at.error(cause)
        loops |= dict.fromkeys(members, deepest)
    reach = {members: _reachable(members[0], uses) for members in groups}
    groups.sort(key=lambda each: (len(reach[each].union(each)), rank[each[0]]))
    strata: dict[str, Stratum] = {}
    for members in groups:
        own = tuple(rule for member in members for rule in rules[member])
        _refuse_negative_cycles(own, set(members))
        below = [strata[used] for n in members for used in uses[n] if used in strata]
        nodes = list(m.walk(*(rule.body for rule in own)))
        functions = frozenset(n.function for n in nodes if isinstance(n, m.Fluent))
        stratum = Stratum(
            members,
            own,
            members[0] in reach[members],
            frozenset(name for name in reach[members] if name not in rules),
            functions.union(*(each.functions_read for each in below)),
            any(isinstance(n, m.Compare) for n in nodes)
            or any(each.compares for each in below),
        )
        strata |= dict.fromkeys(members, stratum)
    return tuple(strata[members[0]] for members in groups)


def _loop_depth(node: m.Formula | m.Expression, of_derived: dict[str, int]) -> int:
    if isinstance(node, m.Atom):
        return of_derived.get(node.predicate, 0)
    inner = max((_loop_depth(each, of_derived) for each in m.children(node)), default=0)
    return inner + 1 if isinstance(node, m.Exists | m.Forall) else inner


def _reachable(start: str, uses: dict[str, set[str]]) -> set[str]:
    found, pending = set(), [start]
    while pending:
        for name in uses.get(pending.pop(), ()):
            if name not in found:
                found.add(name)
                pending.append(name)
    return found


def _refuse_negative_cycles(rules: tuple[m.Rule, ...], members: set[str]) -> None:
    for rule in rules:
        for atom, positive in signed_atoms(rule.body):
            if not positive and atom.predicate in members:
                raise atom.at.error(
                    f"the derived predicates cannot be stratified: '{rule.predicate}'"
                    f" needs '{atom.predicate}' to be false, which in turn depends on it"
                )
