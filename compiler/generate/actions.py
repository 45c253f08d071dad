"""The functions and table rows of one action."""

from __future__ import annotations

from dataclasses import dataclass

from plancompile.analyse.phases import Phase, lower
from plancompile.pddl import model as m

from .code import Function, as_tuple, block, unless_reported
from .conditions import Conditions
from .description import action_schema, start_reads_duration
from .effects import Effects
from .laws import flow_function, parameters_of
from .names import docstring, quote
from .rules import Rules
from .symbols import Symbols

_TITLES = {"invariant": "What must hold over all of", "end": "The end of"}


@dataclass(frozen=True)
class ActionCode:
    member: str
    name: str
    constructor: Function
    functions: list[Function]
    schema: str


def action_code(symbols: Symbols, action: m.Action, rules: Rules | None) -> ActionCode:
    phases = lower(action)
    writer = Conditions(symbols)
    args = writer.terms(action.parameters)
    constructor = Function(
        symbols.constructors[action.name],
        parameters_of(writer, action),
        "Step",
        docstring(f"A step of {action.name}."),
        [f"return Step({quote(action.name)}, {as_tuple(args)})"],
    )
    functions = [_function(symbols, action, phase, rules) for phase in phases]
    if action.rates:
        functions.append(flow_function(symbols, action, symbols.flows[action.name]))
    return ActionCode(
        symbols.members[action.name],
        quote(action.name),
        constructor,
        functions,
        action_schema(symbols, action, phases, rules.spec if rules else None),
    )


def _limit(writer: Conditions, limit: m.DurationLimit) -> str:
    clauses = writer.join(limit.variables, limit.lookups) if limit.variables else []
    bound, relation = str(writer.value(limit.bound)), quote(limit.relation)
    if clauses:
        bound = f"next({bound} {writer.clauses(clauses)})"
    return f"_limit_duration(world, {relation}, {bound})"


def _function(
    symbols: Symbols, action: m.Action, phase: Phase, rules: Rules | None
) -> Function:
    writer = Conditions(symbols)
    parameters = ["world: World", *parameters_of(writer, action)]
    body = []
    can_be_reported = phase.name == "end" or start_reads_duration(
        action, phase, rules.spec if rules else None
    )
    for condition in dict.fromkeys(phase.conditions):
        if (fails := writer.test(condition, False)).text != "False":
            fails = unless_reported(fails) if can_be_reported else fails
            body += block(f"if {fails}", ["raise Unmet"])
    body += [_limit(writer, each) for each in phase.limits]
    if rules and phase.name in ("execute", "start"):
        body += rules.calls("before", action, writer)
    body += Effects(writer, phase.branches).statements()
    if rules and phase.name in ("execute", "end"):
        body += rules.calls("after", action, writer)
    if phase.name in _TITLES:
        doc = docstring(f"{_TITLES[phase.name]} {action.name}, from {action.at}.")
    else:
        doc = docstring(str(action.at), action.at.text, action.at.column)
    return Function(
        symbols.phases[action.name, phase.name], parameters, "None", doc, body
    )
