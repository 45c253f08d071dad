"""The present state as a PDDL problem."""

from __future__ import annotations

from typing import Any

from .clock import _from_ticks
from .numbers import Number, _in_decimal
from .sexpr import _written
from .specialised import _DOMAIN
from .tables import _text, fluent_values, true_atoms
from .text import InputError


def _write_problem(run: Any) -> str:
    init = true_atoms(run.world)
    # needs fluents
    init += [_assignment(f, value) for f, value in fluent_values(run.world).items()]
    # needs timed
    init += _literals_to_come(run)
    parts = [_written(node, {}) for node in run.problem._kept]
    place = sum(part.startswith(("(:requirements", "(:objects")) for part in parts)
    parts.sort(key=lambda part: not part.startswith(("(:requirements", "(:objects")))
    parts.insert(place, "\n    ".join(["(:init", *init]) + ")")
    return "\n  ".join([f"(define (problem now) (:domain {_DOMAIN})", *parts]) + ")\n"


# needs numbers
def _assignment(fluent: str, value: Number) -> str:
    return f"(= {fluent} {_in_decimal(value)})"


# needs timed
def _literals_to_come(run: Any) -> list[str]:
    """The timed literals that are still to come, with the present as time 0."""
    if run.running.table:
        raise InputError("a PDDL problem cannot hold running steps: end or cancel them")
    written = []
    for ticks, changes in run.literals.items():
        for name, key, value in changes:
            atom = _text(name, key)
            literal = atom if value else f"(not {atom})"
            literal = literal if isinstance(value, bool) else _assignment(atom, value)
            written += [f"(at {_in_decimal(_from_ticks(ticks - run.clock))} {literal})"]
    return written
