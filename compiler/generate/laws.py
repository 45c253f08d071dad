"""The functions of a process or an event, and the rates of a durative action."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

from plancompile.analyse.phases import lower
from plancompile.pddl import model as m
from plancompile.pddl.printing import text

from .code import Function, as_key, as_tuple, block, minus
from .conditions import Conditions
from .effects import Effects
from .names import docstring, quote, quote_wrapped
from .symbols import Symbols

_RATES = "Iterator[tuple[str, _Key, Number]]"


@dataclass(frozen=True)
class LawCode:
    functions: list[Function]
    schema: str


def parameters_of(writer: Conditions, action: m.Action) -> list[str]:
    return [
        f"{writer.term(p)}: {writer.symbols.annotation(p.type)}"
        for p in action.parameters
    ]


def _rate_lines(writer: Conditions, effect: m.Effect) -> list[str]:
    clauses = (
        writer.join(effect.variables, effect.guard.now) if effect.variables else []
    )
    rates = []
    for change in effect.changes:
        assert isinstance(change, m.Update), "the reader allows only rates here"
        rate = writer.value(change.value)
        key = as_key(writer.terms(change.fluent.args))
        signed = minus(rate) if change.operator == "decrease" else rate
        rates.append(f"{quote(change.fluent.function)}, {key}, {signed}")
    if clauses:
        return [f"yield from (({rate}) {writer.clauses(clauses)})" for rate in rates]
    lines = [f"yield {rate}" for rate in rates]
    if effect.guard.now:
        return block(f"if {writer.some((), effect.guard.now)}", lines)
    return lines


def flow_function(symbols: Symbols, action: m.Action, name: str) -> Function:
    writer = Conditions(symbols)
    parameters = ["world: World", *parameters_of(writer, action)]
    body = [line for effect in action.rates for line in _rate_lines(writer, effect)]
    doc = docstring(f"How fast {action.name} changes each fluent, from {action.at}.")
    return Function(name, parameters, _RATES, doc, body or ["yield from ()"])


def _needs(writer: Conditions, law: m.Action) -> Iterator[m.Formula | m.Fluent]:
    """What narrows down the objects for which a law is worth testing.

    With one parameter, testing each object costs no more than the join would.
    """
    predicates = writer.symbols.domain.predicates
    for whole in law.start.conditions if len(law.parameters) > 1 else ():
        for part in m.conjuncts(whole):
            literal = part.body if isinstance(part, m.Not) else part
            if not writer.may_be_undefined([part]):
                yield part
            elif isinstance(literal, m.Compare):
                fluents = (n for n in m.walk(literal) if isinstance(n, m.Fluent))
                yield from (
                    f for f in fluents if f.args and f.function not in predicates
                )


def law_code(symbols: Symbols, law: m.Action, kind: str) -> LawCode:
    """`kind` is "process" or "event"."""
    test_name, effect_name = symbols.laws[kind, law.name]
    writer = Conditions(symbols)
    test = Function(
        test_name,
        ["world: World", *parameters_of(writer, law)],
        "bool",
        docstring(str(law.at), law.at.text, law.at.column),
        [f"return {writer.some((), law.start.conditions)}"],
    )
    if kind == "process":
        effect = flow_function(symbols, law, effect_name)
    else:
        writer = Conditions(symbols)
        effect = Function(
            effect_name,
            ["world: World", *parameters_of(writer, law)],
            "None",
            docstring(f"What the event {law.name} does, from {law.at}."),
            Effects(writer, lower(law)[0].branches).statements(),
        )
    parameters = [
        as_tuple([quote(each.name), quote(" ".join(each.type))])
        for each in law.parameters
    ]
    fields = [quote(law.name), as_tuple(parameters), test_name, effect_name]
    if needs := " ".join(dict.fromkeys(map(text, _needs(writer, law)))):
        fields.append(f"needs={quote_wrapped(needs)}")
    return LawCode([test, effect], f"_Law({', '.join(fields)})")
