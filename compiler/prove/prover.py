"""The order in which the methods are tried, and how they share the time."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import partial

from plancompile.compiling import room_to_recurse
from plancompile.symbolic.deadlines import seconds_left, trying_for
from plancompile.symbolic.loading import load_task
from plancompile.symbolic.rules import owners
from plancompile.symbolic.terms import Unsupported

from .answers import PROVED, REFUTED, Proof
from .counterexamples import Counterexample, Referee
from .models import Models
from .reachability import find_invariant
from .refuting import SHALLOW, Refuter
from .worker import Job, Message

_DEEPEST = 1000
_CANNOT = (Unsupported, RecursionError)  # Another method or property still may.
_IN_ORDER = "a plan lists its steps in the order of their stamps"
Method = Callable[[str], Proof | None]
# A title, the work that all properties share, and a share of the time that is left.
Turn = tuple[str, Callable[[], Method], float]


def prove(job: Job, send: Callable[[Message], object]) -> None:
    with trying_for(job.seconds):
        prover = Prover(job, send)
        with room_to_recurse(prover.task.domain.source):
            prover.run()


class Prover:
    def __init__(self, job: Job, send: Callable[[Message], object]) -> None:
        loaded = load_task(
            job.domain, job.problem, job.spec, job.config, job.with_timed_literals
        )
        self.task, self.send = loaded.task, send
        self.referee = Referee(loaded)
        self.models = Models(self.task, loaded.config)
        self.refuter = Refuter(self.models, self.referee)
        self.open = list(job.names)
        self.proved: set[str] = set()

    def turns(self) -> list[Turn]:
        """The cheap methods come first."""
        models, refuter = self.models, self.refuter
        shallow = partial(refuter.by_length, events=SHALLOW, on_progress=self.report)
        deep = partial(refuter.by_length, events=_DEEPEST, on_progress=self.report)
        return [
            ("induction over types", lambda: models.over_types.plain, 0.15),
            ("helpers over types", lambda: models.over_types.with_help(), 0.25),
            ("short plans", partial(self.searching, shallow), 0.06),
            ("planning for it to fail", lambda: self.by_planning, 0.3),
            ("induction over these objects", lambda: models.over_objects.plain, 0.1),
            ("helper invariants", lambda: models.over_objects.with_help(), 0.25),
            ("ever nearer plans", partial(self.searching, refuter.by_climbing), 0.3),
            ("over types again", lambda: models.over_types.with_help(), 0.25),
            ("long plans", partial(self.searching, refuter.by_leaps), 0.25),
            ("thorough helpers", lambda: models.over_types_thoroughly.with_help(), 0.1),
            ("any invariant", lambda: partial(find_invariant, models.unrolling), 0.5),
            ("longer and longer plans", partial(self.searching, deep), 1),
        ]

    def run(self) -> None:
        self.judge_the_start()
        for title, prepare, share in self.turns():
            if self.open:
                with trying_for(seconds_left() * share), suppress(*_CANNOT):
                    self.take_turns(title, prepare())

    def take_turns(self, title: str, method: Method) -> None:
        """Each open property has an even share, and leaves what it does not use."""
        names = list(self.open)
        for index, name in enumerate(names):
            self.send(f"{name}: {title}")
            share = seconds_left() / (len(names) - index)
            with trying_for(share), suppress(*_CANNOT):
                if answer := method(name):
                    self.settle(name, answer)
            if name in self.open:
                self.report(name)

    def settle(self, name: str, answer: Proof) -> None:
        self.open.remove(name)
        if answer.verdict == PROVED:
            self.proved.add(name)
        self.tell(name, answer)

    def report(self, name: str) -> None:
        """What is known so far, since this process may be stopped at any moment."""
        self.tell(name, self.refuter.unknown(name))

    def tell(self, name: str, answer: Proof) -> None:
        """`step` is a step's place in the plan's text. Here it is its place in the run."""
        is_of_all_plans = answer.verdict == PROVED or answer.searched is not None
        reads_step = any(
            "step" in each.inputs()
            for each in owners(self.task.spec)
            if answer.verdict != PROVED or each.property in (name, *answer.guards)
        )
        if is_of_all_plans and reads_step and not self.task.domain.is_timed:
            answer = replace(answer, assumes=(_IN_ORDER,))
        self.send((name, answer))

    def judge_the_start(self) -> None:
        """This is the base of every induction, so it has no time limit."""
        stop = self.referee.failure_at_the_start()
        for name in list(self.open):
            if self.referee.confirms(name, Counterexample()):
                self.settle(name, Proof(REFUTED))
            elif stop:
                guards = (stop.property,) if stop.property else ()
                cause = stop.property or "a constraint of the PDDL"
                reason = f"{cause} fails at the start, which stops every run"
                self.settle(name, Proof(PROVED, reason=reason, guards=guards))

    def searching(self, method: Method) -> Method:
        """The task is encoded first, so that no one property's time pays for that."""
        with suppress(*_CANNOT):  # Each property's search will say so.
            _ = self.models.unrolling_to_search
        return method

    def by_planning(self, name: str) -> Proof | None:
        known = dict.fromkeys(each.property for each in owners(self.task.spec))
        guards = [each for each in known if each != name and each not in self.proved]
        return self.refuter.by_planning(name, guards)
