"""Proving the properties of one system by induction, with more and more help."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import cached_property

from plancompile.symbolic.deadlines import seconds_left, trying_for
from plancompile.symbolic.terms import Unsupported

from .answers import PROVED, Proof
from .encoding import Frame
from .helpers.claims import Claim, Start
from .helpers.gathering import candidates, nearest
from .helpers.wording import Wording
from .induction import Induction, Premises
from .system import System

_SECONDS_TO_TRIM = 4


class Inductions:
    """`new_frame` gives the frame for each set of claims."""

    def __init__(self, system: System, new_frame: Callable[[], Frame]) -> None:
        self.system, self.new_frame = system, new_frame
        self.start = Start(system.tables)
        self.made: dict[tuple[Claim, ...], Induction] = {}
        if not self.start.allows(system.standing()):
            raise Unsupported(
                "a start that the checker allows and the encoding does not"
            )

    @cached_property
    def candidates(self) -> list[Claim]:
        return candidates(self.system, self.start)

    def induction(self, claims: Sequence[Claim]) -> Induction:
        if (key := tuple(claims)) not in self.made:
            self.made[key] = Induction(self.system, self.new_frame(), claims)
        return self.made[key]

    def plain(self, name: str) -> Proof | None:
        return self.attempt(name, [])

    def with_help(self) -> Callable[[str], Proof | None]:
        """First from the candidates that are nearest to the property, and then from all."""
        every = self.candidates

        def method(name: str) -> Proof | None:
            with trying_for(seconds_left() / 2):
                if found := self.attempt(name, nearest(every, self.system, name)):
                    return found
            return self.attempt(name, every)

        return method

    def attempt(self, name: str, claims: Sequence[Claim]) -> Proof | None:
        if name in self.system.partial:
            return None
        induction = self.induction(claims)
        if (used := induction.proof(name, induction.flags)) is None:
            return None
        with trying_for(_SECONDS_TO_TRIM):
            for leaner in induction.leaner_proofs(name, used):
                used = leaner
            if any(isinstance(each, str) for each in used):
                # Helper invariants may do in place of another property.
                induction = self.induction(self.candidates)
                for leaner in induction.leaner_proofs(name, used):
                    used = leaner
        return self.answer(name, used, induction)

    def answer(self, name: str, used: Premises, induction: Induction) -> Proof:
        tables = self.system.tables
        claims = [
            each for each in induction.flags if each in used and isinstance(each, Claim)
        ]
        guards = [each for each in used if isinstance(each, str)]
        read = {table for claim in claims for table in claim.tables}
        return Proof(
            PROVED,
            tuple(
                dict.fromkeys(Wording(tables).claim(c) for c in claims if c.is_shown)
            ),
            tables.is_lifted and not self.system.maker.literal_times,
            guards=self.system.relied_on(name, guards, read),
        )
