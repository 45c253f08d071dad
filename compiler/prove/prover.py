"""The order in which the methods are tried, and how they share the time."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from functools import cached_property, partial
from typing import Any

from plancompile.symbolic.loading import Loaded
from plancompile.symbolic.tables import Tables
from plancompile.symbolic.terms import Unsupported

from .answers import PROVED, REFUTED, UNKNOWN, Proof
from .candidates import Candidate, candidates
from .encoding import Frame
from .frames import GroundFrame, LiftedFrame
from .induction import Induction
from .planning import planned_counterexample
from .reachability import find_invariant
from .searching import Counterexample, Search
from .solving import Deadline, GaveUp
from .system import System
from .unrolling import Unrolling

_SHALLOW = 8  # Most counterexamples are no longer than this.
_DEEPEST = 1000


class Prover:
    def __init__(
        self,
        loaded: Loaded,
        config: Mapping[str, Any],
        deadline: Deadline,
        progress: Callable[[str], object],
    ) -> None:
        self.loaded, self.config = loaded, config
        self.deadline, self.progress = deadline, progress
        self.tables = Tables(loaded.task, config)
        self.open: list[str] = []
        self.answers: dict[str, Proof] = {}
        self.searches: dict[str, Search] = {}

    def prove(self, names: Sequence[str]) -> dict[str, Proof]:
        self.open, reason = (
            list(names),
            "the time ran out, or the solver could not decide",
        )
        try:
            if not self.tables.domain.is_timed:
                self.try_the_empty_plan()
            self.over_types(with_existence=False, deadline=self.deadline.share(0.2))
            self.by_search(_SHALLOW, self.deadline.share(0.2))
            self.over_types(with_existence=True, deadline=self.deadline.share(0.05))
            frame = GroundFrame(self.tables, "")
            self.by_induction(
                self.system, frame, self.guesses, self.deadline.share(0.2)
            )
            self.by_planning(self.deadline.share(0.25))
            self.by_reachability(self.deadline.share(0.5))
            self.by_search(_DEEPEST, self.deadline)
        except Unsupported as error:
            reason = f"not supported: {error}"
        except GaveUp:
            pass
        return {
            name: self.answers.get(name) or self.unknown(name, reason) for name in names
        }

    def unknown(self, name: str, reason: str) -> Proof:
        search = self.searches.get(name)
        if search and search.unconfirmed:
            return Proof(
                UNKNOWN,
                reason="the checker confirmed none of the plans that were found",
            )
        return Proof(
            UNKNOWN,
            reason=reason,
            searched=search.depth - 1 if search and search.depth else None,
        )

    def settle(self, name: str, answer: Proof) -> None:
        self.answers[name] = answer
        self.open.remove(name)

    def confirms(self, name: str, found: Counterexample) -> bool:
        loaded, readings = self.loaded, list(found.sensors) or None
        failure = loaded.checker.check(
            loaded.problem, found.plan, self.config, readings
        ).failure
        return bool(failure and failure.property == name and failure.kind != "sensor")

    def try_the_empty_plan(self) -> None:
        """This is also the base of every induction: the first state does not fail it."""
        for name in list(self.open):
            if self.confirms(name, Counterexample((), ())):
                self.settle(name, Proof(REFUTED))

    @cached_property
    def system(self) -> System:
        return System(self.tables)

    @cached_property
    def lifted_system(self) -> System:
        return System(Tables(self.loaded.task, self.config, is_lifted=True))

    @cached_property
    def unrolling(self) -> Unrolling:
        return Unrolling(self.system, self.deadline)

    @cached_property
    def guesses(self) -> list[Candidate]:
        return candidates(self.tables)

    def over_types(self, *, with_existence: bool, deadline: Deadline) -> None:
        with suppress(Unsupported):
            system = self.lifted_system
            frame = LiftedFrame(system.tables, "")
            guesses = [
                g for g in self.guesses if with_existence or not g.claims_existence
            ]
            self.by_induction(system, frame, guesses, deadline)

    def by_induction(
        self, system: System, frame: Frame, guesses: list[Candidate], deadline: Deadline
    ) -> None:
        names, is_lifted = [
            n for n in self.open if n not in system.partial
        ], system.tables.is_lifted
        if not names:
            return
        self.progress(f"induction over {'types' if is_lifted else 'these objects'}")
        with suppress(GaveUp):
            induction = Induction(system, frame, guesses, deadline)
            for name in names:
                if (invariants := induction.proof(name)) is not None:
                    self.settle(name, Proof(PROVED, tuple(invariants), is_lifted))

    def in_turn(self, deadline: Deadline) -> Iterator[tuple[str, Deadline]]:
        """Each open property, with an even share of the time that is left."""
        names = list(self.open)
        for index, name in enumerate(names):
            yield name, deadline.share(1 / (len(names) - index))

    def by_search(self, depth: int, deadline: Deadline) -> None:
        for name, share in self.in_turn(deadline):
            if name not in self.searches:
                self.searches[name] = Search(
                    self.unrolling, name, partial(self.confirms, name)
                )
            search = self.searches[name]
            with suppress(GaveUp):
                while name in self.open and search.depth < depth:
                    self.progress(f"{name}: plans of {search.depth + 1} steps")
                    if found := search.deepen(share):
                        self.settle(
                            name, Proof(REFUTED, plan=found.plan, sensors=found.sensors)
                        )

    def by_planning(self, deadline: Deadline) -> None:
        for name, share in self.in_turn(deadline):
            self.progress(f"{name}: planning for it to fail")
            with suppress(GaveUp):
                found = planned_counterexample(self.tables, name, share)
                if found and self.confirms(name, found):
                    self.settle(name, Proof(REFUTED, plan=found.plan))

    def by_reachability(self, deadline: Deadline) -> None:
        for name, share in self.in_turn(deadline):
            self.progress(f"{name}: looking for an invariant")
            with suppress(GaveUp):
                if (
                    invariants := find_invariant(self.unrolling, name, share)
                ) is not None:
                    self.settle(name, Proof(PROVED, tuple(invariants)))
