"""An account of a live run: what has happened, whether it was allowed or not.

It decides nothing about permits. A method changes the account, so try it on a copy.
`state` has the present world, and what the rules remember of the instants that are over.
"""

from __future__ import annotations

from collections.abc import Hashable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from fractions import Fraction
from typing import Any, NamedTuple

from plancompile.traces import Record

from .deeds import (
    FLUENT,
    VAR,
    Cell,
    Deed,
    Deeds,
    deeds_of,
    denials,
    on_atoms,
    read,
    write,
)
from .interpreter import Applied, Interpreter
from .judging import judge_invariant, tests
from .properties import Evaluator
from .state import Event, Footprint, Running, State
from .stepping import Options, Stepper, timed_changes
from .tasks import merged, retasked
from .world import Ground, Refused, Task, World

Found = dict[Hashable, Refused]  # By the name of the test.


@dataclass(frozen=True)
class Begun:
    """A plain step, a start or an end that is under way."""

    footprint: Footprint
    deeds: Deeds  # Those that wait for its commit.
    running: Running | None = None  # If that, too, waits for a commit or an abort.
    lapse: Refused | None = None

    @property
    def event(self) -> Event:
        return self.footprint.event


@dataclass(frozen=True)
class Look:
    """The present state as judged. What `broken` has would fail again at once."""

    state: State
    found: Found
    broken: Found


class Closing(NamedTuple):
    """An instant as it ended, before the rules took it in."""

    told: int  # How much of the story had happened.
    state: State
    latest: tuple[int, int]
    spare_due: bool


@dataclass
class Account:
    state: State
    options: Options
    config: Mapping[str, Any]
    literal_times: list[Fraction]
    # In format 2, a start counts only from its commit, a step runs until that of its end,
    # and only a plain sum goes by the latest value.
    format: int
    begun: dict[int, Begun] = field(default_factory=dict)
    # While a start could be taken back: an earlier state, and all that was done to it
    # since, with the number of any such start that did it.
    origin: State | None = None
    story: tuple[tuple[int, Deeds], ...] = ()
    closings: tuple[Closing, ...] = ()
    starts: dict[int, Event] = field(default_factory=dict)  # Such starts.
    undone: tuple[Event, ...] = ()
    # Cells that closings may have wrong.
    retold: set[Cell] = field(default_factory=set)
    # For a start from before a saved state: the rules that it touched, and what it saw.
    touched: dict[int, frozenset[Ground]] = field(default_factory=dict)
    seen: dict[int, Deeds] = field(default_factory=dict)
    breaches: tuple[Refused, ...] = ()
    broken: Found = field(default_factory=dict)
    was_clean: bool = True  # When an instant was last closed.
    is_open: bool = True  # Whether anything has happened since then.
    last_number: int = 0
    cut_short: Fraction | None = None  # When an end last had an undefined effect.
    # The step that a failure of the present state names, and what `step` reads in it.
    latest: tuple[int, int] = 0, 0

    @staticmethod
    def at_the_start(
        task: Task, config: Mapping[str, Any], options: Options, version: int
    ) -> Account:
        start = Interpreter(task, config, options, judged=False)
        start.state.is_live = True
        account = Account(start.state, options, config, start.literal_times, version)
        account.close()
        return account

    @property
    def is_timed(self) -> bool:
        return self.state.world.task.domain.is_timed

    def copy(self) -> Account:
        return replace(
            self,
            state=self.state.copy(),
            literal_times=list(self.literal_times),
            begun=dict(self.begun),
            starts=dict(self.starts),
        )

    # Judging.

    def look(self, spare_due: bool = True) -> Look:
        state, (blamed, position) = self.state.copy(), self.latest
        found, broken = Found(), Found()
        for refusals in (found, broken):
            for name, test in tests(state, position, spare_due):
                try:
                    if refusals is found or name in found:
                        test()
                except Refused as refusal:
                    refusal.step = refusal.step or blamed
                    refusals[name] = refusal
            if not found:
                break
        return Look(state, found, broken)

    def close(self, spare_due: bool = True) -> Found:
        """Nothing more happens at this instant."""
        if not self.is_open:
            return {}
        look, self.is_open = self.look(spare_due), False
        if self.starts:
            closed = self.state.copy()
            self.closings += (Closing(len(self.story), closed, self.latest, spare_due),)
        self.state = look.state
        self.broken = look.broken
        self.was_clean = not look.broken
        self.count_as_breaches(*look.found.values())
        for number, step in self.begun.items():
            if step.event.phase == "end" and step.running and not step.lapse:
                ran_on = replace(self.state, running={number: step.running})
                try:
                    judge_invariant(ran_on, number)
                    self.begun[number] = replace(step, running=ran_on.running[number])
                except Refused as lapse:
                    self.begun[number] = replace(step, lapse=lapse)
        return look.found

    def count_as_breaches(self, *refusals: Refused) -> None:
        known = {(each.kinds, each.step, each.property): each for each in self.breaches}
        known |= {(each.kinds, each.step, each.property): each for each in refusals}
        self.breaches = tuple(known.values())

    def reopen(self, event: Event | None = None) -> None:
        number = event.number if event else self.state.steps
        starting = 0
        if self.format > 2:
            starting = len(self.begun.keys() & self.state.running.keys())
        position = event.position or number if event else number + starting
        self.latest, self.is_open = (number, position), True

    def judged(self, event: Event | None = None) -> Found:
        """What fails now that something has happened. With no clock, that is final."""
        self.reopen(event)
        if self.is_timed:
            look = self.look()
            self.broken = look.broken
            return look.found
        self.state.now = self.state.makespan = Fraction(self.state.steps)
        return self.close()

    # Time and the world.

    def move_to(self, time: Fraction | None) -> None:
        if time is not None and time > self.state.now:
            self.close(spare_due=False)
            self.state.now = time

    def literal_footprint(self, time: Fraction) -> Footprint:
        removed, added, values = timed_changes(self.state, time)
        sets = map(frozenset[Ground], ((), added, removed, values))
        return Footprint(Event(0, time=time, phase="timed"), *sets)

    def pass_literals(self) -> Found:
        time = self.literal_times.pop(0)
        self.move_to(time)
        self.state.recent += (self.literal_footprint(time),)
        self.impose(*timed_changes(self.state, time))
        return self.judged()

    def impose(
        self, removed: list[Ground], added: list[Ground], values: Mapping[Ground, Any]
    ) -> None:
        world = self.state.world
        deeds = denials(world, removed) | on_atoms(world, removed, added)
        self.do(deeds | {(FLUENT, key): Deed(value) for key, value in values.items()})

    def do(self, deeds: Deeds, start: int = 0) -> None:
        if self.starts:
            self.origin = self.origin or self.state.copy()
            self.story += ((start, deeds),)
        write(self.state, {c: d.on(read(self.state, c)) for c, d in deeds.items()})

    def retell(self, start: int, deeds: Deeds) -> None:
        """Make the world what it would be, had a start done these and nothing else."""

        def new(old: Deeds) -> Deeds:
            """A saved state has only the cells that were not overwritten, one by one."""
            if start not in self.touched:
                return deeds
            return {cell: deeds[cell] for cell in old if cell in deeds}

        cells = {c for n, old in self.story if n == start for c in {**old, **new(old)}}
        self.story = tuple(
            (n, new(old) if n == start else old) for n, old in self.story
        )
        write(self.state, self.told(cells, len(self.story)))

    def told(self, cells: set[Cell], length: int) -> dict[Cell, Any]:
        values = {cell: read(self.origin or self.state, cell) for cell in cells}
        for _, done in self.story[:length]:
            values |= {c: done[c].on(values[c]) for c in cells & done.keys()}
        return values

    def correct_on_trust(self, deeds: Deeds) -> None:
        """A corrected number keeps whatever other starts have added to it."""
        corrected = dict(deeds)
        for cell, deed in deeds.items():
            if isinstance(old := read(self.state, cell), Fraction):
                corrected[cell] = Deed(deed.value - old, Fraction(1))
        self.do(corrected)

    def change_task(self, change: Record) -> None:
        state, old = self.state, self.state.world
        task = retasked(old.task, change)
        state.world = World(task, old.facts, old.values)
        self.config = merged(self.config, change.get("config", {}))
        if task.spec:
            names = state.variables()
            kept = {
                key: value for key, value in state.memory.items() if key[0] in names
            }
            Evaluator(state.world, state.memory, {}).configure(task.spec, self.config)
            state.memory.update(kept)
            new = [key for key in state.memory if key[0] in names and key not in kept]
            self.do({(VAR, key): Deed(state.memory[key]) for key in new})

    # Steps.

    def tried(self, event: Event, may_refuse: bool = True) -> Applied:
        """Raises if an event fails its own checks. The account is left as it is."""
        stepper = Stepper(self.state.copy(), event, self.options, may_refuse=may_refuse)
        try:
            stepper.apply()
        except Refused as refusal:
            refusal.step = refusal.step or event.number
            raise
        return Applied(self.state.copy(), stepper)

    def begin(self, applied: Applied) -> None:
        stepper, deeds = applied.stepper, deeds_of(applied, self.format == 2)
        number, phase = stepper.event.number, stepper.event.phase
        running = stepper.state.running.get(number)
        if phase == "start" and self.format > 2:
            self.starts[number] = stepper.event
            self.do(deeds, number)
            self.state.running = dict(stepper.state.running)
            running, deeds = None, {}
        elif phase == "end" and self.format > 2:
            running = self.state.running.pop(number)
        if self.format > 2:
            self.state.recent = stepper.state.recent
        self.begun[number] = Begun(stepper.footprint, deeds, running)

    def commit(self, number: int) -> Found:
        state, step = self.state, self.begun.pop(number)
        event = step.event
        state.steps += event.phase != "end"
        state.makespan = max(state.makespan, event.time or Fraction(0))
        self.last_number = max(self.last_number, number)
        if event.phase == "start" and not step.running:
            return {}
        self.do(step.deeds)
        if event.phase == "start" and step.running:
            state.running[number] = step.running
        elif event.phase == "end":
            self.forget(number)
        if self.is_timed and all(each.event != event for each in state.recent):
            state.recent += (step.footprint,)
        elif not self.is_timed and self.format > 2:
            event = replace(event, position=state.steps)
        return self.judged(event)

    def abort(self, number: int) -> Found:
        step, found = self.begun.pop(number), Found()
        event = step.event
        self.state.recent = tuple(x for x in self.state.recent if x.event != event)
        if self.format == 2 or not event.phase:
            return found
        if step.running:
            self.state.running[number] = step.running
            if step.lapse:
                self.count_as_breaches(step.lapse)
                found["lapse"] = step.lapse
        else:
            found = self.undo(number)
            self.count_as_breaches(*found.values())
            self.forget(number)
        return found | self.judged()

    def undo(self, number: int) -> Found:
        """Judge the instants again without a start. Gives what then newly fails."""
        self.retold = self.retold | {cell for _, deeds in self.story for cell in deeds}
        with_it = list(self.looks_again())
        self.retell(number, {})
        if number in self.starts:
            self.undone += (start := self.starts[number],)
            self.state.recent = tuple(x for x in self.state.recent if x.event != start)
        self.state.unsure |= self.touched.get(number, frozenset())
        without, found = list(self.looks_again()), Found()
        for was, now in zip(with_it, without):
            found |= {
                name: now.found[name] for name in now.found.keys() - was.found.keys()
            }
        self.carry(without[-1].state if without else None, self.state)
        return found

    def looks_again(self) -> Iterator[Look]:
        """Each instant that is over, with the world as the story now has it."""
        memory = None
        for told, closed, latest, spare_due in self.closings:
            write(state := closed.copy(), self.told(self.retold, told))
            self.carry(memory, state)
            yield (look := replace(self, state=state, latest=latest).look(spare_due))
            memory = look.state

    def carry(self, memory: State | None, state: State) -> None:
        """Give a state what the rules and the running steps remember of an earlier one."""
        state.running = {
            n: x
            for n, x in state.running.items()
            if all(x.start is not each for each in self.undone)
        }
        if memory:
            state.histories, state.lost = dict(memory.histories), set(memory.lost)
            for number, running in memory.running.items():
                if (
                    number in state.running
                    and state.running[number].start == running.start
                ):
                    state.running[number] = running

    def forget(self, number: int) -> None:
        """A durative step is over."""
        self.state.running.pop(number, None)
        self.starts.pop(number, None)
        self.seen = {n: cells for n, cells in self.seen.items() if n != number}
        self.touched = {n: names for n, names in self.touched.items() if n != number}
        self.story = tuple((0 if n == number else n, deeds) for n, deeds in self.story)
        if not self.starts:
            self.origin, self.story, self.closings = None, (), ()
            self.undone, self.retold = (), set()
