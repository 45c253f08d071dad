"""Letting z3's Spacer engine find an invariant of one problem, where no guess is enough."""

from __future__ import annotations

import z3

from plancompile.spec import model as spec
from plancompile.symbolic.tables import STEPS, Entry

from .encoding import Formula
from .solving import Deadline, GaveUp, can_hold
from .unrolling import Unrolling

_SYMBOLS = {"=": "==", "div": "//", "mod": "%"}


def _constants(formula: Formula) -> list[Formula]:
    seen, found, pending = set[int](), [], [formula]
    for part in pending:
        if part.get_id() not in seen:
            seen.add(part.get_id())
            pending += part.children()
            if z3.is_const(part) and part.decl().kind() == z3.Z3_OP_UNINTERPRETED:
                found.append(part)
    return found


def find_invariant(
    unrolling: Unrolling, name: str, deadline: Deadline
) -> list[str] | None:
    """None if the property can fail. Spacer's answer counts only once it is checked."""
    now, later = unrolling.frame(0), unrolling.frame(1)
    state, next_state = unrolling.state(now), unrolling.state(later)
    first, step = unrolling.is_first(now), unrolling.leads_to(now, later)
    fails = z3.Or(unrolling.step_fails(now, name), unrolling.end_fails(now, name))
    reached = z3.Function("reached", *(each.sort() for each in state), z3.BoolSort())
    horn = z3.SolverFor("HORN")
    for premise, conclusion in (
        (first, reached(*state)),
        (z3.And(reached(*state), step), reached(*next_state)),
        (z3.And(reached(*state), fails), z3.BoolVal(False)),
    ):
        clause = z3.Implies(premise, conclusion)
        free = [each for each in _constants(clause) if not each.decl().eq(reached)]
        horn.add(z3.ForAll(free, clause) if free else clause)
    if not can_hold(horn, deadline):
        return None
    invariant = horn.model().eval(reached(*state))
    after = z3.substitute(invariant, *zip(state, next_state))
    for case in (
        [first, z3.Not(invariant)],
        [invariant, step, z3.Not(after)],
        [invariant, fails],
    ):
        solver = z3.Solver()
        solver.add(*case)
        if can_hold(solver, deadline):
            raise GaveUp
    labels = {each.get_id(): entry for each, entry in zip(state, unrolling.entries)}
    invariant = z3.simplify(invariant)
    parts = invariant.children() if z3.is_and(invariant) else [invariant]
    return [_text(each, labels, True) for each in parts if not z3.is_true(each)]


def _entry_text(entry: Entry) -> str:
    table, key = entry
    args = ", ".join(map(str, key))
    if table == STEPS:
        return "step"
    if table.role in ("var", "rule"):
        return f"{table.name}[{args}]" if args else table.name
    text = f"{table.name.replace('-', '_')}({args})"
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
