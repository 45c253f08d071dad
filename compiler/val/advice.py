"""VAL's "Plan Repair Advice": what would have to change for a false condition to hold."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import dataclass

from plancompile.pddl import model as m
from plancompile.pddl.formulas import FormulaReader
from plancompile.pddl.printing import text
from plancompile.pddl.sexpr import read_nodes
from plancompile.reference.world import Binding, Refused, World
from plancompile.source import Source


@dataclass(frozen=True)
class Choice:
    needs_all: bool
    parts: tuple[Advice, ...]


Advice = str | Choice


def _choice(needs_all: bool, parts: Iterable[Advice]) -> Advice:
    found = tuple(parts)
    return found[0] if len(found) == 1 else Choice(needs_all, found)


def advice_for(unmet: Iterable[str], world: Callable[[], World]) -> Advice:
    """For conditions that are false, as text. Only a compound one needs the world."""
    return _choice(True, (_for_text(condition, world) for condition in unmet))


def _for_text(condition: str, world: Callable[[], World]) -> Advice:
    atom, wanted = condition, "true"
    if condition.startswith("(not "):
        atom, wanted = condition[5:-1], "false"
    if atom.count("(") == 1 and atom[1:-1].split()[0] not in (
        "and",
        "or",
        "<",
        ">",
        "<=",
        ">=",
    ):
        return f"(Set {atom} to {wanted})"
    domain, problem = world().task.domain, world().task.problem
    reader = FormulaReader(
        domain.types,
        dict(problem.objects),
        dict(domain.predicates),
        dict(domain.functions),
    )
    if "?duration" in condition:
        return f"(Satisfy {condition})"
    (node,) = read_nodes(Source("a condition", condition))
    return _for_formula(reader.formula(node, {}), {}, True, world())


def _is(formula: m.Formula, binding: Binding, wanted: bool, world: World) -> bool:
    try:
        return world.holds(formula, binding) == wanted
    except Refused:
        return False


def _for_formula(
    formula: m.Formula, binding: Binding, wanted: bool, world: World
) -> Advice:
    options: list[tuple[m.Formula, Binding, bool]]
    match formula:
        case m.Not():
            return _for_formula(formula.body, binding, not wanted, world)
        case m.And() | m.Or():
            options = [(part, binding, wanted) for part in formula.parts]
        case m.Imply():
            options = [
                (formula.premise, binding, not wanted),
                (formula.conclusion, binding, wanted),
            ]
        case m.Forall() | m.Exists():
            inner = world.task.bindings(formula.variables, binding)
            options = [(formula.body, each, wanted) for each in inner]
        case m.Compare():
            left, right = (
                _valued(side, binding, world) for side in m.children(formula)
            )
            verb = "Satisfy" if wanted else "Falsify"
            return f"({verb} {left} {formula.operator} {right})"
        case _:
            return f"(Set {text(formula, binding)} to {str(wanted).lower()})"
    unmet = [option for option in options if not _is(*option, world)]
    needs_all = isinstance(formula, m.And | m.Forall) == wanted
    return _choice(needs_all, (_for_formula(*option, world) for option in unmet))


def _valued(node: m.Formula | m.Expression, binding: Binding, world: World) -> str:
    if not isinstance(node, m.Fluent | m.Arithmetic):
        return text(node, binding)
    try:
        return f"{text(node, binding)}[={float(world.value(node, binding)):g}]"
    except Refused:
        return text(node, binding)


def lines_of(advice: Advice) -> list[str]:
    """Laid out as VAL does, which gives a nested choice lines of its own."""
    if isinstance(advice, str):
        return [advice]
    joint = "and " if advice.needs_all else "or "
    lines = [f"(Follow {'each' if advice.needs_all else 'one'} of:"]
    for index, part in enumerate(advice.parts):
        before = joint if index else ""
        if isinstance(part, str):
            lines.append(f"    {before}{part}")
        else:
            lines += [f"    {line}" for line in (before, *lines_of(part))]
    return [*lines, ")"]
