"""A plan from start to end, one happening at a time."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from fractions import Fraction
from itertools import groupby
from typing import Any

from .judging import judge_end, judge_state
from .properties import Evaluator
from .state import Event, State, action_of, snap_of
from .stepping import Options, Stepper, timed_changes
from .world import Ground, Refused, Task, World


@dataclass(frozen=True)
class Applied:
    """An event that was carried out, with the state before it."""

    before: State
    stepper: Stepper


@dataclass(frozen=True)
class Verdict:
    refusal: Refused | None
    value: Fraction | None = None
    violations: Mapping[str, int] | None = None


class Interpreter:
    def __init__(
        self,
        task: Task,
        config: Mapping[str, Any],
        options: Options,
        judged: bool = True,
    ) -> None:
        self.task, self.options = task, options
        costs = task.domain.functions.get("total-cost")
        zero = {("total-cost",): Fraction(0)} if costs and not costs.parameters else {}
        self.state = State(World(task, frozenset(), dict(zero.items())))
        self.state.world = self.state.world.changed(*timed_changes(self.state, None))
        self.state.instant_is_open = task.domain.is_continuous
        if task.spec:
            Evaluator(self.state.world, self.state.memory, {}).configure(
                task.spec, config
            )
        self.literal_times = sorted(
            {f.time for f in task.problem.init if f.time is not None}
        )
        self.breach = self.first_breach = self.review() if judged else None

    def review(self) -> Refused | None:
        try:
            judge_state(self.state, self.state.steps)
        except Refused as refusal:
            refusal.step = refusal.step or self.state.steps
            return refusal
        return None

    def observe(
        self,
        removed: Iterable[Ground],
        added: Iterable[Ground],
        values: Mapping[Ground, Fraction],
    ) -> Refused | None:
        self.state = self.state.copy()
        self.state.world = self.state.world.changed(removed, added, values)
        self.breach = self.review()
        self.first_breach = self.first_breach or self.breach
        return self.breach

    def schedule(self, steps: Iterable[Event]) -> Iterator[list[Event]]:
        """The happenings of a plan. At one time: literals, ends, starts, instant ends."""
        if not self.task.domain.is_timed:
            return ([step] for step in sorted(steps, key=lambda step: step.time or 0))
        durative = {action.name for action in self.task.domain.actions if action.end}
        ranked = [
            (time, 0, Event(0, time=time, phase="timed")) for time in self.literal_times
        ]
        for step in steps:
            time = Fraction(step.number) if step.time is None else step.time
            phase = "start" if step.name in durative else ""
            start = replace(step, time=time, phase=phase)
            ranked.append((time, 2, start))
            if start.phase and step.duration is not None and step.duration >= 0:
                end = replace(
                    start, time=time + step.duration, phase="end", sensors=None
                )
                ranked.append((time + step.duration, 1 if step.duration else 3, end))
        ranked.sort(key=lambda row: (*row[:2], row[2].number))
        return (
            [row[2] for row in rows] for _, rows in groupby(ranked, lambda row: row[0])
        )

    def happen(self, events: Sequence[Event]) -> tuple[list[Applied], Refused | None]:
        """Apply events up to the first refused, and keep them if their state is good."""
        if self.breach:
            return [], self.breach
        state, applied, refusal = self.state, list[Applied](), None
        for event in events:
            stepper = Stepper(state.copy(), event, self.options)
            try:
                stepper.apply()
            except Refused as error:
                error.step, refusal = error.step or event.number or None, error
                break
            applied.append(Applied(state, stepper))
            state = stepper.state
        if applied and refusal and refusal.kinds == ("mutex",):
            refusal = self.unmet_beforehand(events) or refusal
        if applied:
            last, state = applied[-1].stepper.event, state.copy()
            timed = self.task.domain.is_timed
            state.now = (last.time or Fraction(0)) if timed else Fraction(state.steps)
            state.makespan = state.now if last.number else state.makespan
            try:
                judge_state(state, last.number or state.steps)
            except Refused as error:
                error.step = error.step or last.number or None
                return [], refusal or error
            self.state = state
        return applied, refusal

    def unmet_beforehand(self, events: Sequence[Event]) -> Refused | None:
        world = self.state.world
        for event in events:
            if action := action_of(world, event):
                snap = snap_of(action, event)
                binding = dict(zip(action.parameters, event.args))
                special = {("?duration", ""): event.duration or 0}
                with suppress(Refused):
                    if not world.all_hold(snap.conditions, binding, special):
                        return Refused("precondition", step=event.number)
        return None

    def finish(self) -> Verdict:
        try:
            return (
                Verdict(self.first_breach)
                if self.first_breach
                else Verdict(None, *judge_end(self.state))
            )
        except Refused as refusal:
            return Verdict(refusal)

    def validate(self, steps: Iterable[Event]) -> Verdict:
        for events in self.schedule(steps):
            if refusal := self.happen(events)[1]:
                return Verdict(refusal)
        return self.finish()
