"""Doing without the rules that cannot be followed, and without those that need them."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import TypeVar

from .states import Owner, RuleUnsupported

Built = TypeVar("Built")


def with_the_rules_that_fit(
    build: Callable[[list[Owner]], Built], owners: Sequence[Owner]
) -> tuple[Built, dict[Owner, str]]:
    """What is built from them, and the reason for each rule that was left out."""
    left_out: dict[Owner, str] = {}

    def leave_out(owner: Owner, reason: str) -> None:
        left_out[owner] = reason
        for reader in owners:
            if reader not in left_out and reader.inputs() & owner.outputs():
                leave_out(reader, f"it shares a var with the rule at {owner.rule.at}")

    while True:
        try:
            return build([each for each in owners if each not in left_out]), left_out
        except RuleUnsupported as error:
            leave_out(error.owner, str(error))


def with_their_writers(some: Sequence[Owner], owners: Sequence[Owner]) -> list[Owner]:
    """Some rules, and those that set the vars which they read, at any remove."""
    needed = list(some)
    for reader in needed:
        needed += [
            o for o in owners if o not in needed and o.outputs() & reader.inputs()
        ]
    return [each for each in owners if each in needed]
