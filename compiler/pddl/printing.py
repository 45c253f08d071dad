"""The model as PDDL text again."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from decimal import Context
from fractions import Fraction

from plancompile.exhaustive import never
from plancompile.templates.runtime.text.numbers import _MAX_DIGITS

from . import model as m

Binding = Mapping[m.Variable, str]


def number_text(value: Fraction) -> str:
    """Exact for every number that was written in decimal."""
    return f"{Context(2000).divide(value.numerator, value.denominator):f}"


def numeral(value: Fraction) -> str:
    """The same, but with an exponent where it would be over the limit on digits."""
    whole, _, decimals = number_text(abs(value)).partition(".")
    shift = max(0, len(whole) - _MAX_DIGITS) - max(0, len(decimals) - _MAX_DIGITS)
    return (
        f"{number_text(value / Fraction(10) ** shift)}e{shift}"
        if shift
        else number_text(value)
    )


def group(*words: str) -> str:
    return f"({' '.join(words)})"


def type_text(kind: m.Type) -> str:
    return kind[0] if len(kind) == 1 else group("either", *kind)


def variables_text(variables: Iterable[m.Variable]) -> str:
    return group(*(f"{v.name} - {type_text(v.type)}" for v in variables))


def text(node: m.Formula | m.Expression | m.Term, bound: Binding | None = None) -> str:
    def each(*nodes: m.Formula | m.Expression | m.Term) -> list[str]:
        return [text(part, bound) for part in nodes]

    match node:
        case m.Variable():
            return (bound or {}).get(node, node.name)
        case m.Constant():
            return node.name
        case m.Literal():
            return numeral(node.value)
        case m.Special():
            return (
                node.name
                if node.name[0] == "?"
                else group(node.name, *node.preference.split())
            )
        case m.Atom():
            return group(node.predicate, *each(*node.args))
        case m.Fluent():
            return group(node.function, *each(*node.args))
        case m.Equal():
            return group("=", *each(node.left, node.right))
        case m.Compare() | m.Arithmetic():
            return group(node.operator, *each(*m.children(node)))
        case m.Not() | m.And() | m.Or() | m.Imply():
            return group(type(node).__name__.lower(), *each(*m.children(node)))
        case m.Exists() | m.Forall():
            declared, inner = declaration(node.variables, [node.body], bound or {})
            return group(type(node).__name__.lower(), declared, text(node.body, inner))
        case _:
            never(node)


def declaration(
    variables: Sequence[m.Variable],
    body: Iterable[m.Formula | m.Expression],
    bound: Binding,
) -> tuple[str, Binding]:
    """A quantifier's variables as text, and their names, which hide no other's.

    Two variables can have one name, since the compiler makes some names up.
    """
    outer = m.free_variables(*body) - set(variables)
    taken = {name for each in outer for name in (each.name, text(each, bound))}
    names = {}
    for variable in variables:
        name = variable.name
        while name in taken:
            name += "-inner"
        taken.add(name)
        names[variable] = name
    declared = variables_text(replace(each, name=names[each]) for each in variables)
    return declared, {**bound, **names}


def constraint_text(constraint: m.Constraint) -> str:
    if isinstance(constraint, m.Modal):
        times = map(numeral, constraint.times)
        return group(constraint.operator, *times, *map(text, constraint.formulas))
    parts = list(map(constraint_text, constraint.parts))
    body = parts[0] if len(parts) == 1 else group("and", *parts)
    if constraint.preference is not None:
        named = [] if constraint.preference == m.UNNAMED else [constraint.preference]
        body = group("preference", *named, body)
    if constraint.variables:
        body = group("forall", variables_text(constraint.variables), body)
    return body
