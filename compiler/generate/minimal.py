"""What the minimal form takes on, and how it describes a domain to its runtime."""

from __future__ import annotations

from plancompile.pddl import model as m
from plancompile.source import InputError
from plancompile.spec.model import Spec

from .description import common_fields, dict_code, types_code, without_defaults
from .symbols import Symbols


def _declined(what: str) -> str:
    return f"--minimal leaves {what} to the full checker"


def require_minimal(domain: m.Domain, with_constraints: bool) -> None:
    """Refuse a domain that has anything for which the minimal form has no meaning."""
    parts: dict[str, list[m.Located]] = {
        "a process": [*domain.processes],
        "an event": [*domain.events],
        "a durative action": [action for action in domain.actions if action.end],
        "a constraint": [*domain.constraints],
        "a preference": [p for each in domain.actions for p in each.start.preferences],
        "an object fluent": [
            domain.predicates[n] for n in sorted(domain.object_fluents)
        ],
    }
    for what, found in parts.items():
        if found:
            raise found[0].at.error(_declined(what))
    if domain.is_timed:
        raise InputError(f"{domain.source.path}: {_declined('timed literals')}")
    if with_constraints:
        raise InputError(f"{domain.source.path}: {_declined('PDDL3 constraints')}")


def minimal_description(symbols: Symbols, spec: Spec | None) -> dict[str, str]:
    """The code for each field of the minimal `_Domain` that does not have its default."""
    actions = {
        action.name: f"_ActionSchema({symbols.phases[action.name, 'execute']}, "
        f"{types_code(action.parameters)})"
        for action in symbols.domain.actions
    }
    fields = {
        "actions": dict_code(actions.items()),
        "derived": dict_code(symbols.derivers.items()),
    }
    return without_defaults(common_fields(symbols, spec) | fields)


def reader_code(domain: m.Domain) -> str:
    """The reader for this domain's problems, given their `objects`."""
    if not domain.functions:
        return "_Reader(objects)"
    arguments = ["objects"]
    if domain.sets_total_time:
        arguments.append("sets_total_time=True")
    if domain.uses_maths:
        arguments.append("maths=_MATHS")
    return f"_NumericReader({', '.join(arguments)})"
