"""Requirement flags. What a domain uses decides its meaning; the flags only warn."""

from __future__ import annotations

from collections.abc import Iterable, Mapping

from plancompile.source import Position

from .sexpr import Node, as_word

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
    ":preferences": (),
    ":goal-utilities": (":preferences", ":action-costs"),
    ":constraints": (),
    # These are harmless until the domain uses them, and then it is refused.
    ":continuous-effects": (),
    ":time": (),
    ":object-fluents": (),
}


def read_requirements(nodes: Iterable[Node]) -> frozenset[str]:
    flags: set[str] = set()
    for node in nodes:
        flag = as_word(node, "a requirement").text
        if flag not in _IMPLIED:
            raise node.at.unknown("or unsupported requirement", flag, _IMPLIED)
        flags |= {flag, *_IMPLIED[flag]}
    return frozenset(flags)


def missing_requirements(
    declared: frozenset[str], needs: Mapping[str, Position]
) -> list[str]:
    return [
        f"{at}: this needs {flag}, which :requirements does not list"
        for flag, at in needs.items()
        if flag not in declared
    ]
