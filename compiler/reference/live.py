"""A live run, one report at a time. A method changes the machine, so try it on a copy."""

from __future__ import annotations

from collections.abc import Hashable, Mapping, Sequence
from copy import copy
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Any

from .interpreter import Applied, Interpreter, Verdict
from .judging import judge_end, judge_invariant, tests
from .state import Event, Footprint, State
from .stepping import Options, Stepper, timed_changes
from .under_way import Planned, must_wait, planned, relies_on_the_overdue
from .world import Ground, Refused, Task


@dataclass(frozen=True)
class Standing:
    """`opening` is the state before it was last judged, while its instant is open."""

    broken: Mapping[Hashable, Refused]
    found: Mapping[Hashable, Refused]
    first_breach: Refused | None = None
    opening: State | None = None
    was_clean: bool = True

    def settled(self) -> Standing:
        first = self.first_breach or first_of(self.found)
        return Standing(self.broken, {}, first, None, not self.broken)


def first_of(refusals: Mapping[Hashable, Refused]) -> Refused | None:
    return next(iter(refusals.values()), None)


class LiveMachine:
    def __init__(self, task: Task, config: Mapping[str, Any], options: Options) -> None:
        start = Interpreter(task, config, options, judged=False)
        self.options, self.config = options, config
        self.state, self.literal_times = start.state, start.literal_times
        self.state.is_live = True
        self.under_way: dict[int, Planned] = {}
        self.last_number = 0
        self.standing = Standing({}, {})
        self.judge(0)
        self.standing = self.standing.settled()

    @property
    def is_timed(self) -> bool:
        return self.state.world.task.domain.is_timed

    def copy(self) -> LiveMachine:
        twin = copy(self)
        twin.state, twin.literal_times = self.state.copy(), list(self.literal_times)
        twin.under_way = dict(self.under_way)
        return twin

    def next_number(self) -> int:
        return max([self.last_number, *self.under_way]) + 1

    def judge(self, step: int, spare_due: bool = True) -> None:
        opening = self.state.copy()
        found, broken = dict[Hashable, Refused](), dict[Hashable, Refused]()
        for refusals in (found, broken):
            for name, test in tests(self.state, step, spare_due):
                try:
                    if refusals is found or name in found:
                        test()
                except Refused as refusal:
                    refusal.step = refusal.step or step
                    refusals[name] = refusal
        self.standing = replace(
            self.standing, broken=broken, found=found, opening=opening
        )

    def enter(self, time: Fraction | None, settle: bool = False) -> None:
        """Get ready for something that happens at this time."""
        state, opening = self.state, self.standing.opening
        if time is not None and time > state.now:
            self.standing = self.standing.settled()
            for number, running in sorted(state.running.items()):
                if running.due == state.now:
                    self.protect(number)
            state.now = time
        elif settle or not self.is_timed:
            self.standing = self.standing.settled()
        elif opening:
            state.histories, state.lost = dict(opening.histories), set(opening.lost)
            state.running = {
                n: opening.running.get(n, r) for n, r in state.running.items()
            }

    def protect(self, number: int) -> None:
        """A step that was due to end did not, so its invariant counts after all."""
        try:
            judge_invariant(self.state, number)
        except Refused as refusal:
            found: dict[Hashable, Refused] = {("step", number): refusal}
            broken = {**found, **self.standing.broken}
            self.standing = replace(self.standing, broken=broken, found=found).settled()

    def happen(self, events: Sequence[Event], recovery: bool) -> list[Applied]:
        """Apply events and judge their state. Raises if one is refused in itself."""
        self.enter(events[0].time, settle=recovery)
        breach = first_of(self.standing.broken)
        if breach and not (recovery or self.standing.was_clean):
            raise breach
        applied = []
        for event in events:
            stepper = Stepper(self.state.copy(), event, self.options)
            try:
                stepper.apply()
            except Refused as refusal:
                refusal.step = refusal.step or event.number
                raise
            applied.append(Applied(self.state, stepper))
            self.state = stepper.state.copy()
            self.count(event)
        self.judge(events[0].number)
        return applied

    def count(self, event: Event) -> None:
        state = self.state
        self.last_number = max(self.last_number, event.number)
        if event.time is None:
            state.now = state.makespan = Fraction(state.steps)
        else:
            state.makespan = max(state.makespan, event.time)

    def news(self, known: Mapping[Hashable, Refused]) -> Refused | None:
        found = self.standing.found
        return first_of({name: found[name] for name in found if name not in known})

    def do(self, event: Event, recovery: bool) -> Applied:
        """Raises if the event is refused."""
        before = self.copy()
        (applied,) = self.happen([event], recovery)
        known = before.standing.broken if recovery else {}
        refusal = self.news(known)
        if refusal and not before.is_mended_by_other_ends(event, recovery, known):
            raise refusal
        stepper = applied.stepper
        if any(must_wait(stepper, other) for other in self.under_way.values()):
            raise Refused("mutex", step=event.number)
        if relies_on_the_overdue(stepper, before.state):
            raise Refused("duration", step=event.number)
        self.keep_clear_of_literals(stepper)
        return applied

    def is_mended_by_other_ends(
        self, end: Event, recovery: bool, known: Mapping[Hashable, Refused]
    ) -> bool:
        others = [
            replace(running.start, time=end.time, phase="end")
            for number, running in sorted(self.state.running.items())
            if running.due == end.time and number not in (end.number, *self.under_way)
        ]
        if end.phase != "end" or not others:
            return False
        twin = self.copy()
        try:
            twin.happen([end, *others], recovery)
        except Refused:
            return False
        return twin.news(known) is None

    def literal_footprint(self, time: Fraction) -> Footprint:
        removed, added, values = timed_changes(self.state, time)
        sets = map(frozenset[Ground], ((), added, removed, values))
        return Footprint(Event(0, time=time, phase="timed"), *sets)

    def keep_clear_of_literals(self, stepper: Stepper) -> None:
        for time in self.literal_times:
            is_close = time - (stepper.event.time or 0) < self.options.epsilon
            if is_close and self.literal_footprint(time).interferes(stepper.footprint):
                raise Refused("mutex", step=stepper.event.number)

    def begin(self, event: Event, recovery: bool) -> None:
        self.under_way[event.number] = planned(self.copy().do(event, recovery))
        self.advance(event.time)

    def land(self, number: int) -> None:
        self.enter(self.state.now if self.is_timed else None)
        step = self.under_way.pop(number)
        step.take_effect(self.state)
        self.count(step.event)
        self.judge(number)

    def advance(self, time: Fraction | None) -> None:
        if time is not None and time > self.state.now:
            self.enter(time)
            self.judge(self.state.steps)

    def pass_literals(self) -> None:
        time = self.literal_times.pop(0)
        self.enter(time)
        self.state.recent += (self.literal_footprint(time),)
        self.state.world = self.state.world.changed(*timed_changes(self.state, time))
        self.judge(self.state.steps)

    def observe(self, observed: Sequence[tuple[Ground, bool | Fraction]]) -> None:
        self.enter(None, settle=True)
        self.state.world = self.state.world.changed(
            [atom for atom, value in observed if value is False],
            [atom for atom, value in observed if value is True],
            {key: Fraction(v) for key, v in observed if not isinstance(v, bool)},
        )
        self.judge(self.state.steps, spare_due=False)
        self.standing = replace(self.standing.settled(), found=self.standing.found)

    def cancel(self, number: int) -> None:
        del self.state.running[number]
        self.under_way.pop(number, None)
        self.observe([])

    def finish(self) -> Verdict:
        if breach := self.standing.settled().first_breach:
            return Verdict(breach)
        try:
            if self.under_way:
                raise Refused("goal")
            return Verdict(None, *judge_end(self.state))
        except Refused as refusal:
            return Verdict(refusal)
