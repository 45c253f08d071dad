"""The functions of a process or an event, and the rates of a durative action."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import takewhile

from plancompile.analyse.phases import lower
from plancompile.pddl import model as m
from plancompile.pddl.printing import declaration, text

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


def _test_function(symbols: Symbols, law: m.Action, name: str) -> Function:
    writer = Conditions(symbols)
    return Function(
        name,
        ["world: World", *parameters_of(writer, law)],
        "bool",
        docstring(str(law.at), law.at.text, law.at.column),
        [f"return {writer.some((), law.start.conditions)}"],
    )


def _as_evaluated(node: m.Formula | m.Expression) -> Iterator[m.Formula | m.Expression]:
    for child in m.children(node):
        yield from _as_evaluated(child)
    yield node


def _can_fail_the_plan(writer: Conditions, node: m.Formula | m.Expression) -> bool:
    """As a division by zero does. A missing value only makes a law's condition false."""
    if isinstance(node, m.Arithmetic):
        return node.operator not in ("+", "-", "*", "abs")
    return isinstance(node, m.Atom) and writer.may_be_undefined([node])


def _needs(writer: Conditions, law: m.Action) -> Iterator[m.Formula | m.Fluent]:
    """What narrows down the objects for which a law is worth testing.

    With one parameter, testing each object costs no more than the join would.
    """
    predicates = writer.symbols.domain.predicates
    for whole in law.start.conditions if len(law.parameters) > 1 else ():
        for part in m.conjuncts(whole):
            if not writer.may_be_undefined([part]):
                yield part
            literal = part.body if isinstance(part, m.Not) else part
            for node in _as_evaluated(literal):
                if _can_fail_the_plan(writer, node):
                    return  # What comes later must not keep it from being reached.
                if (
                    isinstance(literal, m.Compare)
                    and isinstance(node, m.Fluent)
                    and node.args
                    and node.function not in predicates
                ):
                    yield node


def _law_code(
    law: m.Action,
    test: Function,
    effect: Function,
    needs: Iterable[m.Formula | m.Fluent],
    branches: Sequence[LawCode] = (),
) -> LawCode:
    _, names = declaration(law.parameters, (), {})
    parameters = [
        as_tuple([quote(names[each]), quote(" ".join(each.type))])
        for each in law.parameters
    ]
    fields = [quote(law.name), as_tuple(parameters), test.name, effect.name]
    if needed := " ".join(dict.fromkeys(text(each, names) for each in needs)):
        fields.append(f"needs={quote_wrapped(needed)}")
    if branches:
        fields.append(f"branches={as_tuple([each.schema for each in branches])}")
    more = [function for each in branches for function in each.functions]
    return LawCode([test, effect, *more], f"_Law({', '.join(fields)})")


def _branch_code(
    symbols: Symbols, owner: m.Action, effect: m.Effect, name: str
) -> LawCode:
    guard, writer = effect.guard.now, Conditions(symbols)
    branch = m.Action(
        owner.name,
        owner.parameters + effect.variables,
        m.Snap(guard),
        rates=(replace(effect, variables=(), guard=m.Guard()),),
        at=effect.at,
    )
    test = _test_function(symbols, branch, symbols.module.claim(f"{name}_is_enabled"))
    title = f"When {owner.name} has the rates at {effect.at}."
    needs = takewhile(lambda part: not writer.may_be_undefined([part]), guard)
    return _law_code(
        branch,
        replace(test, doc=docstring(title, "\n".join(map(text, guard)))),
        flow_function(symbols, branch, symbols.module.claim(name)),
        needs,
    )


def process_code(symbols: Symbols, process: m.Action) -> LawCode:
    """A `when` that compares numbers can switch between steps, so it is a branch."""
    test_name, name = symbols.laws["process", process.name]
    writer, steady, branches = Conditions(symbols), [], list[LawCode]()
    test = _test_function(symbols, process, test_name)
    for effect in process.rates:
        if writer.may_be_undefined(effect.guard.now):
            wanted = f"{name}_when_{len(branches) + 1}"
            branches.append(_branch_code(symbols, process, effect, wanted))
        else:
            steady.append(effect)
    rates = flow_function(symbols, replace(process, rates=tuple(steady)), name)
    return _law_code(process, test, rates, _needs(writer, process), branches)


def event_code(symbols: Symbols, event: m.Action) -> LawCode:
    test_name, name = symbols.laws["event", event.name]
    writer, test = Conditions(symbols), _test_function(symbols, event, test_name)
    effect = Function(
        name,
        ["world: World", *parameters_of(writer, event)],
        "None",
        docstring(f"What the event {event.name} does, from {event.at}."),
        Effects(writer, lower(event)[0].branches).statements(),
    )
    return _law_code(event, test, effect, _needs(writer, event))
