"""Auditing what a trace says that time did between two happenings.

Each stretch is integrated again and judged at samples, and its end must agree with the
record. The recorded values are then taken over, so that errors do not add up.
"""

from __future__ import annotations

from collections import Counter
from dataclasses import replace
from fractions import Fraction

from plancompile.traces import Record, exact

from .flowing import MOMENT, active_processes, enabled, just_after, path, tidied
from .interpreter import Interpreter
from .judging import judge_state
from .records import Records, require, world_changes
from .state import Event, State, atom_text
from .stepping import Stepper
from .world import Refused, World

_AGREEMENT = Fraction(1, 10**6)  # Relative, or absolute below 1.
_SHORT = Fraction(1, 10**6)  # A stretch this short has no samples that can be trusted.
_SAMPLE_COUNTS = (8, 32, 128, 512)


def _agree(derived: Fraction, recorded: Fraction) -> bool:
    return abs(derived - recorded) <= _AGREEMENT * max(Fraction(1), abs(derived))


def _recorded_world(before: World, record: Record) -> World:
    values = exact(record["values"])
    changed = {tuple(text[1:-1].split()): Fraction(values[text]) for text in values}
    return before.changed((), (), changed)


def _same_numbers(derived: World, recorded: World) -> bool:
    ours, theirs = derived.values, recorded.values
    return ours.keys() == theirs.keys() and all(
        _agree(ours[f], theirs[f]) for f in ours
    )


def _tidy(world: World) -> World:
    return world.changed((), (), {f: tidied(v) for f, v in world.values.items()})


class FlowAuditor:
    def __init__(self, machine: Interpreter, records: Records) -> None:
        self.machine, self.records = machine, records
        self.events = machine.task.domain.events
        self.waiting: list[str] = []  # Enabled with the last event, and not yet fired.
        # Records within a short time of the last.
        self.recent: Counter[str] = Counter()

    @property
    def state(self) -> State:
        return self.machine.state

    def follow(self, until: Fraction) -> Refused | None:
        """Take the records up to a time. Gives the failure that stops them sooner."""
        try:
            while self.records.peek().get("record") in ("flow", "event"):
                record = self.records.take("flow", "event")
                self.take(record, until)
                if doubt := self.doubt():
                    return doubt
                self.judge(_tidy(self.state.world), is_open=True)
            if doubt := self.doubt():
                return doubt
            if self.state.now < until or self.due_events(_tidy(self.state.world)):
                self.explain_the_stop()
        except Refused as refusal:
            refusal.step = refusal.step or self.state.steps
            return refusal
        return None

    def take(self, record: Record, until: Fraction) -> None:
        time = Fraction(exact(record["time"]))
        require(self.state.now <= time <= until, "its time is out of order")
        if time - self.state.now > _SHORT:
            self.recent.clear()
        self.recent[record.get("action", "")] += 1
        if record["record"] == "event":
            require(time == self.state.now, "a flow record is missing before it")
            self.fire(record)
        else:
            self.flow(record, time - self.state.now)

    def due_events(self, world: World) -> list[str]:
        laws = enabled(world, self.events)
        return [atom_text((law.name, *binding.values())) for law, binding in laws]

    def judge(self, world: World, *, is_open: bool) -> None:
        state = replace(self.state.copy(), world=world, instant_is_open=is_open)
        judge_state(state, state.steps)
        self.machine.state = replace(
            state, world=self.state.world, instant_is_open=True
        )

    def a_moment_later(self) -> World:
        return just_after(replace(self.state, world=_tidy(self.state.world)))

    def fire(self, record: Record) -> None:
        """Events that were enabled together fire together, so one may have disabled it."""
        before, action = self.state.world, record["action"]
        if action not in self.waiting:
            self.waiting = self.due_events(_tidy(before))
            self.waiting = self.waiting or self.due_events(self.a_moment_later())
        require(action in self.waiting, f"{action} is not enabled")
        self.waiting.remove(action)
        name, *args = action[1:-1].split()
        law = next(each for each in self.events if each.name == name)
        options = replace(self.machine.options, strict=False)
        stepper = Stepper(self.state.copy(), Event(0), options)
        stepper.effects(law.start, dict(zip(law.parameters, args)), None)
        derived, recorded = stepper.state.world, _recorded_world(before, record)
        atoms = world_changes(before, derived)
        follows = all(record[key] == atoms[key] for key in ("added", "removed"))
        require(follows and _same_numbers(derived, recorded), "other effects follow")
        self.state.world = derived.changed((), (), recorded.values)

    def flow(self, record: Record, length: Fraction) -> None:
        require(not self.waiting, "an event that was enabled is missing before it")
        require(not (record["added"] or record["removed"]), "time changes no atom")
        start = replace(self.state, world=_tidy(self.state.world))
        recorded = _recorded_world(self.state.world, record)
        paths = (path(start, length, count) for count in _SAMPLE_COUNTS)
        worlds = next((each for each in paths if _same_numbers(each[-1], recorded)), [])
        require(worlds, "other values follow")
        for text, samples in record.get("samples", {}).items():
            stride = len(worlds) // (len(samples) + 1)
            fluent = tuple(text[1:-1].split())
            pairs = zip(worlds[stride - 1 :: stride], exact(samples))
            agree = all(_agree(world.values[fluent], Fraction(y)) for world, y in pairs)
            require(agree, f"other samples of {text} follow")
        processes = active_processes(start)
        for world in worlds[:-1] if length > _SHORT else ():
            missing = self.due_events(world)
            require(not missing, f"the event {' '.join(missing)} is missing before it")
            laws = list(enabled(world, self.machine.task.domain.processes))
            require(
                all(each in laws for each in processes), "a process stops within it"
            )
            self.judge(world, is_open=False)
        self.state.world, self.state.now = recorded, self.state.now + length

    def doubt(self) -> Refused | None:
        """It is taken on trust, since samples cannot show what is too close to call."""
        failure = self.records.peek().get("failure") or {}
        if (
            failure.get("kind") != "dynamics"
            or "cannot decide" not in failure["message"]
        ):
            return None
        refusal = Refused("dynamics", step=failure["step"])
        refusal.property = failure["property"]
        return refusal

    def explain_the_stop(self) -> None:
        """Raise the failure that keeps time from going on."""
        later = self.a_moment_later()
        due = self.due_events(_tidy(self.state.world)) or self.due_events(later)
        is_endless = any(self.recent[event] for event in due) or self.recent[""] > 100
        values = self.state.world.values
        is_runaway = any(not _agree(later.values[f], values[f]) for f in values)
        claimed = (self.records.peek().get("failure") or {}).get("kind")
        if claimed == "dynamics" and (is_endless or is_runaway):
            raise Refused("dynamics")
        require(not due, f"the event {' '.join(due)} is missing after it")
        self.state.now += MOMENT  # What holds only then meets no deadline of now.
        self.judge(later, is_open=False)
        require(False, "time stops after it, but no failure follows")
