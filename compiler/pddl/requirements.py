"""Requirement flags. What a domain uses decides its meaning; the flags only warn."""

from __future__ import annotations

from collections.abc import Iterable, Mapping

from plancompile.source import Position
from plancompile.templates.runtime.text.errors import _unknown

from .sexpr import Node, as_word

_CHANGE_THE_MEANING = (":open-world", ":true-negation", ":multi-agent", ":contingent")
_QUANTIFIED = (":existential-preconditions", ":universal-preconditions")
_IMPLIED: dict[str, tuple[str, ...]] = {
    ":strips": (),
    ":typing": (),
    ":equality": (),
    ":negative-preconditions": (),
    ":disjunctive-preconditions": (":negative-preconditions",),
    ":existential-preconditions": (),
    ":universal-preconditions": (),
    ":quantified-preconditions": _QUANTIFIED,
    ":conditional-effects": (),
    ":adl": (
        ":typing",
        ":equality",
        ":negative-preconditions",
        ":disjunctive-preconditions",
        ":conditional-effects",
        *_QUANTIFIED,
    ),
    ":action-costs": (),
    ":numeric-fluents": (":action-costs",),
    ":fluents": (":numeric-fluents", ":action-costs"),
    ":derived-predicates": (),
    ":domain-axioms": (":derived-predicates",),
    ":durative-actions": (),
    ":duration-inequalities": (":durative-actions",),
    ":timed-initial-literals": (":durative-actions",),
    ":timed-initial-fluents": (":timed-initial-literals", ":durative-actions"),
    ":timed-initial-effects": (":timed-initial-literals", ":durative-actions"),
    ":preferences": (),
    ":goal-utilities": (":preferences", ":action-costs"),
    ":constraints": (),
    ":continuous-effects": (),
    ":time": (":numeric-fluents", ":action-costs"),
    ":object-fluents": (),
}


def read_requirements(nodes: Iterable[Node]) -> tuple[frozenset[str], list[str]]:
    """The flags with those that they imply, and a warning for each that is unknown."""
    flags: set[str] = set()
    warnings = []
    for node in nodes:
        flag = as_word(node, "a requirement").text
        if flag in _CHANGE_THE_MEANING:
            raise node.at.unsupported(flag)
        if flag not in _IMPLIED:
            warnings.append(f"{node.at}: {_unknown('requirement', flag, _IMPLIED)}")
        flags |= {flag, *_IMPLIED.get(flag, ())}
    return frozenset(flags), warnings


def missing_requirements(
    declared: frozenset[str], needs: Mapping[str, Position]
) -> list[str]:
    return [
        f"{at}: this needs {flag}, which :requirements does not list"
        for flag, at in needs.items()
        if flag not in declared
    ]
