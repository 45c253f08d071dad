"""Looking for a plan that fails a property, among all those of some length."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import z3

from plancompile.spec.model import REAL
from plancompile.symbolic.deadlines import require_time, seconds_left, trying_for

from .counterexamples import Counterexample, Referee
from .encoding import Formula
from .reading import Reading
from .solving import can_hold, switch
from .timing import Timing
from .unrolling import Unrolling, copy_of

_MAX_UNCONFIRMED = 10  # For each way to ask.
_PARTS_OF_A_UNIT = (10**3, 10**12)


@dataclass(frozen=True)
class _Failure:
    """That the property fails in the last of so many events, or at the end after them."""

    events: int
    flag: Formula


class Search:
    """Plans are tried in the order of their lengths, counted in events."""

    def __init__(self, unrolling: Unrolling, name: str, referee: Referee) -> None:
        self.unrolling, self.name, self.referee = unrolling, name, referee
        self.solver = z3.Solver()
        is_timed = unrolling.system.tables.domain.is_timed
        self.timing = Timing(unrolling) if is_timed else None
        self.given = [self.timing.keeps_lengths] if self.timing else []
        self.tidy = [self.timing.is_spread_out] if self.timing else []
        # For each number of events, that so many are taken and allowed.
        self.reached = [switch(self.solver, unrolling.at(0, unrolling.is_first))]
        self.failures: list[list[_Failure]] = [[self.end_failure(0)]]
        self.tried = self.ruled_out = 0  # The lengths below these.
        self.needs_lengths = False

    @property
    def has_doubts(self) -> bool:
        """A plan was found that the checker did not confirm."""
        return self.ruled_out < self.tried

    @property
    def searched(self) -> int | None:
        """No plan of up to this many steps fails the property."""
        system = self.unrolling.system
        events = self.ruled_out - 1 - len(system.maker.literal_times)
        events_of_a_step = 2 if any(move.phase for move in system.moves) else 1
        return events // events_of_a_step if events >= 0 else None

    def end_failure(self, events: int) -> _Failure:
        fails = self.unrolling.at(events, self.unrolling.end_fails[self.name])
        is_idle = [self.timing.is_idle(events)] if self.timing else []
        return _Failure(
            events, switch(self.solver, self.reached[events], fails, *is_idle)
        )

    def unroll(self, events: int) -> None:
        unrolling, solver = self.unrolling, self.solver
        while (place := len(self.failures) - 1) < events:
            require_time()
            updates, fails, is_allowed = (
                unrolling.at(place, each)
                for each in (
                    unrolling.updates,
                    unrolling.step_fails[self.name],
                    unrolling.is_allowed,
                )
            )
            is_on_time = [self.timing.of_event(place)] if self.timing else []
            is_clear = [self.timing.is_clear(place)] if self.timing else []
            solver.add(updates, unrolling.at(place, unrolling.facts))
            is_taken = switch(solver, self.reached[place], *is_on_time)
            in_the_step = _Failure(place + 1, switch(solver, is_taken, fails))
            self.reached.append(switch(solver, is_taken, is_allowed, *is_clear))
            self.failures.append([in_the_step, self.end_failure(place + 1)])

    def deepen(self) -> Counterexample | None:
        """Try the next length."""
        self.unroll(self.tried)
        failures = self.failures[self.tried]
        fails = switch(self.solver, z3.Or([each.flag for each in failures]))
        if can_hold(self.solver, fails, *self.given):
            if found := self.confirmed(failures, fails):
                return found
        else:
            self.ruled_out += not self.has_doubts
            if self.timing and not self.needs_lengths:
                with trying_for(seconds_left() / 4):
                    self.needs_lengths = can_hold(self.solver, fails)
        self.tried += 1
        return None

    def leap(
        self, events: int, *fixed: Formula, after: int = 0
    ) -> Counterexample | None:
        """Any plan up to a length. That is often far easier than ruling the short ones out."""
        self.unroll(events)
        failures = [each for some in self.failures[after : events + 1] for each in some]
        fails = z3.Or([each.flag for each in failures])
        return self.confirmed(failures, switch(self.solver, fails, *fixed))

    def completed(self, plan: Sequence[str]) -> Counterexample | None:
        """Readings and stamps with which these steps, one after another, fail the property."""
        unrolling, frame, fixed = self.unrolling, self.unrolling.frame, []
        events = [
            (index, zip(move.parameters, objects))
            for name, *objects in (step[1:-1].split() for step in plan)
            for index, move in enumerate(unrolling.system.moves)
            if move.action and move.action.name == name
        ]
        for place, (index, arguments) in enumerate(events):
            fixed.append(copy_of(unrolling.chosen, place) == index)
            fixed += [
                copy_of(frame.encode(p), place) == frame.encode(o) for p, o in arguments
            ]
        return self.leap(len(events), *fixed)

    def ways_to_ask(self, events: int) -> Iterator[list[Formula]]:
        """For a neat plan first, and for one that decimals can write if that is refused."""
        if self.timing:
            yield [*self.tidy, self.timing.is_prompt]
        spacings = [self.tidy, []] if self.timing else [[]]
        reals = [
            copy_of(constant, place)
            for (table, _), constant in self.unrolling.frame.entries.items()
            if table.role in ("sensor", "free") and table.type == REAL
            for place in range(events)
        ]
        for spacing in spacings:
            yield spacing
            for parts in _PARTS_OF_A_UNIT if reals else ():
                are_decimals = (each * parts == z3.FreshInt() for each in reals)
                yield [*spacing, switch(self.solver, *are_decimals)]

    def confirmed(
        self, failures: Sequence[_Failure], fails: Formula
    ) -> Counterexample | None:
        """The checker knows more than is encoded, such as PDDL3 constraints."""
        for way in self.ways_to_ask(failures[-1].events):
            is_new = z3.FreshBool()
            for _ in range(_MAX_UNCONFIRMED):
                if not can_hold(self.solver, fails, is_new, *self.given, *way):
                    break
                model = self.solver.model()
                events = next(
                    f.events for f in failures if z3.is_true(model.eval(f.flag))
                )
                found = Reading(self.unrolling, model).counterexample(events)
                if self.referee.confirms(self.name, found):
                    return found
                self.solver.add(z3.Implies(is_new, self.other_steps(model, events)))
        return None

    def other_steps(self, model: z3.ModelRef, events: int) -> Formula:
        unrolling, choices = self.unrolling, []
        for place in range(events):
            chosen = copy_of(unrolling.chosen, place)
            move = unrolling.system.moves[model.eval(chosen, True).as_long()]
            choices += [
                chosen,
                *(copy_of(unrolling.frame.encode(p), place) for p in move.parameters),
            ]
        return z3.Or([each != model.eval(each, True) for each in choices])
