"""The order in which the methods are tried, and how they share the time."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from functools import cached_property, partial

from plancompile.compiling import room_to_recurse
from plancompile.symbolic.deadlines import seconds_left, trying_for
from plancompile.symbolic.loading import load_task
from plancompile.symbolic.rules import owners
from plancompile.symbolic.tables import Tables
from plancompile.symbolic.terms import Unsupported

from .answers import OUT_OF_TIME, PROVED, REFUTED, UNKNOWN, Proof
from .climbing import climb
from .compressing import compressed
from .counterexamples import Counterexample, Referee
from .ground_frame import GroundFrame
from .helping import Inductions
from .lifted_frame import LiftedFrame
from .planning import planned_steps
from .reach import ReachedTables
from .reachability import find_invariant
from .searching import Search
from .system import System
from .unrolling import Unrolling
from .worker import Job, Message

_SHALLOW = 8  # Most counterexamples have no more events than this.
_LONGEST_LEAP = 128
_DEEPEST = 1000
_BY_LENGTHS = "it may hold only by the lengths of actions, which a proof does not use"
Method = Callable[[str], Proof | None]


def prove(job: Job, send: Callable[[Message], object]) -> None:
    with trying_for(job.seconds):
        prover = Prover(job, send)
        with room_to_recurse(prover.task.domain.source):
            prover.run()


class Prover:
    def __init__(self, job: Job, send: Callable[[Message], object]) -> None:
        loaded = load_task(job.domain, job.problem, job.spec, job.config)
        self.task, self.config, self.send = loaded.task, job.config, send
        self.referee = Referee(loaded, job.config)
        self.open = list(job.names)
        self.known = list(dict.fromkeys(o.property for o in owners(self.task.spec)))
        self.proved: set[str] = set()
        self.searches: dict[str, Search] = {}
        self.unsupported: dict[str, str] = {}

    def run(self) -> None:
        """Each method has a share of the time that is left, and the cheap ones come first."""
        self.judge_the_start()
        turns: list[tuple[str, Callable[[], Method], float]] = [
            ("induction over types", lambda: self.over_types.plain, 0.15),
            ("helper invariants over types", lambda: self.over_types.with_help(), 0.25),
            ("short plans", partial(self.by_search, _SHALLOW), 0.06),
            ("planning for it to fail", lambda: self.by_planning, 0.3),
            ("induction over these objects", lambda: self.over_objects.plain, 0.1),
            ("helper invariants", lambda: self.over_objects.with_help(), 0.25),
            ("plans that come ever nearer", self.by_climbing, 0.3),
            ("over types again", lambda: self.over_types.with_help(), 0.25),
            ("long plans", self.by_leaps, 0.25),
            (
                "over types thoroughly",
                lambda: self.over_types_thoroughly.with_help(),
                0.1,
            ),
            ("looking for an invariant", self.by_reachability, 0.5),
            ("longer and longer plans", partial(self.by_search, _DEEPEST), 1),
        ]
        for title, prepare, share in turns:
            if self.open:
                with trying_for(seconds_left() * share), suppress(Unsupported):
                    self.take_turns(title, prepare())
        for name in self.open:
            self.send((name, self.unknown(name)))

    def take_turns(self, title: str, method: Method) -> None:
        """Each open property has an even share, and leaves what it does not use."""
        names = list(self.open)
        for index, name in enumerate(names):
            self.send(f"{name}: {title}")
            answer = None
            with (
                trying_for(seconds_left() / (len(names) - index)),
                suppress(Unsupported),
            ):
                answer = method(name)
            if answer:
                self.open.remove(name)
                self.proved |= {name} if answer.verdict == PROVED else set()
            self.send((name, answer or self.unknown(name)))

    def unknown(self, name: str) -> Proof:
        reason, search = OUT_OF_TIME, self.searches.get(name)
        if name in self.unsupported:
            reason = f"not supported: {self.unsupported[name]}"
        elif search and search.has_doubts:
            reason = "the checker confirmed none of the plans that were found"
        elif search and search.needs_lengths:
            reason = _BY_LENGTHS
        return Proof(
            UNKNOWN, reason=reason, searched=search.searched if search else None
        )

    def judge_the_start(self) -> None:
        """This is the base of every induction, so it has no time limit."""
        failure = self.referee.failure(Counterexample())
        stops_every_run = self.referee.fails_at_the_start()
        for name in list(self.open):
            if self.referee.confirms(name, Counterexample()):
                answer = Proof(REFUTED)
            elif stops_every_run:
                guards = (failure.property,) if failure.property else ()
                cause = failure.property or "a constraint of the PDDL"
                reason = f"{cause} fails at the start, which stops every run"
                answer = Proof(PROVED, reason=reason, guards=guards)
            else:
                continue
            self.open.remove(name)
            self.send((name, answer))

    @cached_property
    def tables(self) -> ReachedTables:
        return ReachedTables(self.task, self.config)

    @cached_property
    def lifted_system(self) -> System:
        return System(Tables(self.task, self.config, is_lifted=True))

    @cached_property
    def over_types(self) -> Inductions:
        system = self.lifted_system
        return Inductions(
            system, partial(LiftedFrame, system.tables, is_thorough=False)
        )

    @cached_property
    def over_types_thoroughly(self) -> Inductions:
        system = self.lifted_system
        return Inductions(system, partial(LiftedFrame, system.tables, is_thorough=True))

    @cached_property
    def system(self) -> System:
        return System(self.tables)

    @cached_property
    def over_objects(self) -> Inductions:
        frame = GroundFrame(self.tables)
        return Inductions(self.system, lambda: frame)

    @cached_property
    def unrolling(self) -> Unrolling:
        """For a search, which pairs each end with its start by itself."""
        try:
            is_timed = self.task.domain.is_timed
            system = (
                System(self.tables, counts_running=False) if is_timed else self.system
            )
            self.unsupported = system.partial
            return Unrolling(system, self.tables)
        except Unsupported as error:
            self.unsupported = dict.fromkeys(self.open, str(error))
            raise

    def search(self, unrolling: Unrolling, name: str) -> Search:
        if name in unrolling.system.partial:
            raise Unsupported(unrolling.system.partial[name])
        if name not in self.searches:
            self.searches[name] = Search(unrolling, name, self.referee)
        return self.searches[name]

    def refutation(self, name: str, found: Counterexample) -> Proof:
        shorter = self.referee.shortened(name, found)
        return Proof(REFUTED, plan=shorter.plan, sensors=shorter.sensors)

    def by_climbing(self) -> Method:
        def method(unrolling: Unrolling, name: str) -> Proof | None:
            found = climb(self.search(unrolling, name))
            return self.refutation(name, found) if found else None

        return partial(method, self.unrolling)

    def by_search(self, events: int) -> Method:
        def method(unrolling: Unrolling, name: str) -> Proof | None:
            search = self.search(unrolling, name)
            while search.tried <= events:
                if found := search.deepen():
                    return self.refutation(name, found)
                self.send((name, self.unknown(name)))
            return None

        return partial(method, self.unrolling)

    def by_leaps(self) -> Method:
        def method(unrolling: Unrolling, name: str) -> Proof | None:
            search = self.search(unrolling, name)
            events = max(search.tried, _SHALLOW // 2)
            while (events := events * 3 // 2) <= _LONGEST_LEAP:
                with trying_for(seconds_left() / 2):
                    if found := search.leap(events):
                        return self.refutation(name, found)
            return None

        return partial(method, self.unrolling)

    def by_planning(self, name: str) -> Proof | None:
        guards = [n for n in self.known if n != name and n not in self.proved]
        is_timed = self.task.domain.is_timed
        task = compressed(self.task) if is_timed else self.task
        for plan in (
            planned_steps(Tables(task, self.config), name, guards) if task else ()
        ):
            if not is_timed and self.referee.confirms(name, Counterexample(plan)):
                return self.refutation(name, Counterexample(plan))
            if is_timed or (self.task.spec and self.task.spec.sensors):
                search = self.search(self.unrolling, name)
                if found := search.completed(plan):
                    return self.refutation(name, found)
        return None

    def by_reachability(self) -> Method:
        is_timed = self.task.domain.is_timed
        unrolling = Unrolling(self.system, self.tables) if is_timed else self.unrolling

        def method(name: str) -> Proof | None:
            return (
                None if name in self.system.partial else find_invariant(unrolling, name)
            )

        return method
