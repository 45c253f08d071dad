"""Letting z3's Spacer engine find an invariant of one problem, where no guess is enough."""

from __future__ import annotations

import z3
from z3.z3util import get_vars

from plancompile.spec import model as spec
from plancompile.symbolic.deadlines import GaveUp
from plancompile.symbolic.tables import STEPS, Entry

from .answers import PROVED, Proof
from .encoding import Formula
from .solving import can_hold
from .unrolling import Unrolling

_SYMBOLS = {"=": "==", "div": "//", "mod": "%"}


def find_invariant(unrolling: Unrolling, name: str) -> Proof | None:
    """None if it finds none. Spacer's answer counts only once it is checked."""
    if name in unrolling.system.partial:
        return None
    state, later, first = unrolling.state, unrolling.next_state, unrolling.is_first
    step = z3.And(unrolling.facts, unrolling.is_allowed, unrolling.updates)
    fails = z3.And(
        unrolling.facts, z3.Or(unrolling.step_fails[name], unrolling.end_fails[name])
    )
    reached = z3.Function("reached", *(each.sort() for each in state), z3.BoolSort())
    all_on = [(each, z3.BoolVal(True)) for each in unrolling.guards.values()]
    horn = z3.SolverFor("HORN")
    for premise, conclusion in (
        (first, reached(*state)),
        (z3.And(reached(*state), step), reached(*later)),
        (z3.And(reached(*state), fails), z3.BoolVal(False)),
    ):
        clause = z3.substitute(z3.Implies(premise, conclusion), *all_on)
        horn.add(z3.ForAll(state + later + unrolling.inputs, clause))
    if not can_hold(horn):
        return None
    invariant = horn.model().eval(reached(*state))
    after = z3.substitute(invariant, *zip(state, later))
    solver = z3.Solver()
    solver.add(
        z3.Or(
            z3.And(first, z3.Not(invariant)),
            z3.And(invariant, step, z3.Not(after)),
            z3.And(invariant, fails),
        )
    )
    guards = dict(unrolling.guards)
    if can_hold(solver, *guards.values()):
        raise GaveUp
    for spared in [each for each in guards if each != name]:
        if not can_hold(solver, *(flag for n, flag in guards.items() if n != spared)):
            del guards[spared]
    labels = {each.get_id(): entry for each, entry in zip(state, unrolling.afterwards)}
    invariant = z3.simplify(invariant)
    parts = invariant.children() if z3.is_and(invariant) else [invariant]
    texts = [_text(each, labels, True) for each in parts if not z3.is_true(each)]
    read = {
        labels[each.get_id()][0]
        for each in get_vars(invariant)
        if each.get_id() in labels
    }
    return Proof(
        PROVED, tuple(texts), guards=unrolling.system.relied_on(name, guards, read)
    )


def _entry_text(entry: Entry) -> str:
    table, key = entry
    args = ", ".join(map(str, key))
    if table == STEPS:
        return "step"
    if table.role in ("var", "rule"):
        return f"{table.name}[{args}]" if args else table.name
    text = f"{table.name.replace('-', '_')}({args})"
    if table.role == "running":
        return f"running({text})"
    return f"has_a_value({text})" if table.role == "defined" else text


def _text(formula: Formula, entries: dict[int, Entry], is_top: bool = False) -> str:
    """In the spec's syntax. A var that holds a name stands for that name's number."""
    if entry := entries.get(formula.get_id()):
        if isinstance(entry[0].type, spec.Scalar):
            return _entry_text(entry)
        return f"position({_entry_text(entry)})"
    if z3.is_quantifier(formula) or not formula.children():
        return str(formula).lower()
    symbol = formula.decl().name()
    parts = [_text(each, entries) for each in formula.children()]
    if symbol == "to_real":
        return parts[0]
    if symbol == "if":
        text = f"{parts[1]} if {parts[0]} else {parts[2]}"
    elif symbol == "to_int":
        text = f"{parts[0]} // 1"
    else:
        symbol = _SYMBOLS.get(symbol, symbol)
        text = f" {symbol} ".join(parts) if parts[1:] else f"{symbol} {parts[0]}"
    return text if is_top else f"({text})"
