"""A run: the state, and what a step does to it.

A step is checked in this order, and the first failure is the one reported.

1. It names an action, and objects of the right types (`_Bindings`).
2. It reads nothing that a close event wrote (`_Window`).
3. The action's own function: the precondition, the duration, the spec's `before` rules,
   the effects, and the `after` rules.
4. Under `strict`, it did not both add and delete an atom (`take_notes`).
5. It wrote nothing that a close event used.
6. Once all the events of its instant are applied, the rules over time (`judge_state`).

A method raises if the step is refused, and leaves the state as it then is, so that the
failure can be explained. The caller then chooses between `keep` and `undo`.
"""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from collections.abc import Generator as _Generator
from collections.abc import MutableMapping as _MutableMapping
from typing import Protocol

from ..readers.binding import _Bound
from ..readers.problems import Problem
from ..text.errors import InputError
from ..text.inexact import _settled
from ..text.numbers import Number
from ..text.ticks import _Ticks
from ..values.calls import _Plan
from ..values.declared_world import World
from ..values.domain import _Phase
from ..values.keys import _Key
from ..values.notes import _Note, _note_text
from ..values.refusals import Unmet, _Refusal
from ..values.tables import _Change, _Place, _Tables, _take_back, _Write
from .evaluation import _Evaluator
from .events import _PLAIN, _START, _Doom, _Event, _Passage, _Running
from .interference import _Footprint, _Window
from .options import _Options
from .patterns import _Mentions, _Named
from .progress import _Progress, _Warnings
from .schemas import _Schemas

_Deleters = _MutableMapping[_Place, int]  # The step that last deleted each atom.
# Given the present events and the later ones.
_Foresee = Callable[["_Run", Sequence[_Event], Iterable[_Event]], _Doom | None]


class _Rule(Protocol):
    """One rule over time, for particular objects. Each method raises if it fails."""

    name: str  # The same in every run, whatever other rules and objects there are.
    marks: Sequence[_Key]  # Its memory.
    settles: bool  # Whether it holds for good once the first of those is set.
    reads_clock: bool

    def judge_state(self) -> None: ...

    def judge_end(self) -> None: ...

    def reads(self, mentions: _Mentions) -> _Named: ...


class _Scheduler(Protocol):
    """Knows which of a run's rules need judging."""

    def judge_due(self) -> None: ...

    def judge(self, rule: _Rule) -> None: ...

    def readers_of(self, places: Iterable[_Place]) -> list[_Rule]: ...

    def wake_all(self) -> None: ...

    def wake_readers_of(self, places: Iterable[_Place]) -> None: ...


class _InDoubt(Exception):
    """A run without a journal cannot tell whether its plan is valid."""


class _Run:
    """A run in which time counts steps. Stamps only put them in order."""

    def __init__(self, problem: Problem, options: _Options) -> None:
        if options.config and not problem._domain.has_spec:
            key = next(iter(options.config))
            raise InputError(f"config: unknown key '{key}': this checker has no spec")
        self.problem = problem
        self.options = options
        self.sensors = options.sensors
        self.journal: list[_Write] = []
        journal = self.journal if options.with_journal else None
        # The state, which a savepoint takes back: the tables and the progress.
        self.tables = _Tables(problem._initial, journal, options.tracked)
        self.world = World(problem.objects, self.tables)
        self.books = self.world._books
        self.books.violations.update(dict.fromkeys(problem._preferences, 0))
        self.progress = self.books.present = _Progress()
        remarks = (*problem.warnings, *options.remarks)
        self.progress.warnings = _Warnings(remarks, len(remarks))
        self.deleted_by: _Deleters = {}
        # The writes that were kept, once there is a savepoint to go back to.
        self.archive: list[_Write] | None = None
        # These are set up once, or follow from the progress.
        self.schemas = _Schemas(problem)
        self.window = _Window(0, problem.objects, self.progress.recent)
        self.is_live = False
        self.rules: list[_Rule] = []
        self.agenda: _Scheduler | None = None  # There is one if there are rules.
        self.foresee: _Foresee | None = None  # If a rule may refuse the end of a step.
        # The name of each mark in state format 1, where that was another.
        self.former_marks: dict[_Key, _Key] = {}
        # These are for the work in hand.
        self.event: _Event | None = None  # The one being applied.
        self.tried: list[_Event] = []  # Applied, and not yet kept.
        self.stretch_time: Number | None = None  # While an open stretch is judged.
        self.unspared: Collection[int] = ()  # Judged even at the instant they are due.

    def now(self) -> Number:
        """The time of the present state, as rules over time count it."""
        return self.progress.steps + len(self.tried)

    def total_time(self) -> Number:
        return self.progress.steps

    def happenings(self, plans: Iterable[_Plan]) -> Iterator[list[_Event]]:
        """The events of a plan in order, grouped by the state that they lead to."""
        first = self.progress.last_number + 1
        for plan in plans:
            events = [
                _Event(call, number, line=line)
                for number, (call, line) in enumerate(
                    zip(plan.calls, plan.lines), first
                )
            ]
            first += len(events)
            self.progress.close_up(events)
            if plan.starts:
                for event, start in zip(events, plan.starts):
                    event.time, event.is_stamped = start, True
                self.window.put_in_order(events)
            for event in events:
                yield [event]

    def passing(self, until: _Ticks) -> _Generator[_Passage, None, None]:
        """Each state that time alone leads to, for the caller to judge and keep."""
        yield from ()

    def apply(self, event: _Event) -> None:
        bound = self.problem._bindings[event.call]
        self.perform(event, bound.action.start, bound)

    def perform(self, event: _Event, phase: _Phase, bound: _Bound) -> None:
        books, first_write = self.books, len(self.journal)
        self.event = event
        books.step = event.position
        if event.is_crowded:
            footprint = _Footprint(self.schemas.reads(phase, bound))
            self.window.keep_apart(event, footprint)
        self.take_effect(phase, bound)
        event.notes = self.take_notes() if books.notes else ()
        event.writes = self.journal[first_write:]
        if event.is_crowded:
            footprint.add_writes(event.writes)
            self.window.add(event, footprint)
        self.tried.append(event)

    def take_effect(self, phase: _Phase, bound: _Bound) -> None:
        phase.function(self.world, *bound.args)

    def remember_as_recent(self, event: _Event) -> None:
        footprint = _Footprint(
            self.schemas.named_by(event, self.schemas.phase_of(event).reads)
        )
        footprint.add_writes(event.writes)
        self.window.remember(event, footprint)

    def perform_all(self, plans: Iterable[_Plan]) -> _Event | None:
        """Apply and keep a whole plan, in a run with no journal and no rules over time.

        It stops at a step whose precondition is false, and gives that.
        """
        world, books, bindings = self.world, self.books, self.problem._bindings
        for plan in plans:
            if plan.starts:
                raise _InDoubt
            first = self.progress.steps + 1
            try:
                for books.step, call in enumerate(plan.calls, first):
                    bound = bindings[call]
                    bound.start(world, *bound.args)
                    if books.notes:
                        self.progress.warn(call, books.step, self.take_notes())
            except Unmet:
                self.progress.steps = books.step - 1
                return _Event(call, books.step, line=plan.lines[books.step - first])
            self.progress.steps += len(plan.calls)
        return None

    def strict_refusal(self) -> _Refusal | None:
        """Why the step in hand is refused under `strict`, if it is."""
        atoms = [note for note in self.books.notes if isinstance(note, tuple)]
        if atoms and self.options.strict:
            return _Refusal("inconsistent", _note_text(min(atoms)))
        return None

    def take_notes(self) -> list[_Note]:
        if refusal := self.strict_refusal():
            raise refusal
        notes = self.books.notes.copy()
        self.books.notes.clear()
        return notes

    def judge_state(self) -> None:
        """Judge the state that the tried events have led to."""
        self.books.step = self.tried[-1].position
        self.judge_rules()

    def judge_present(self, spare_due: bool = True) -> None:
        """Judge a state that no step led to: the first, or one that was observed."""
        self.judge_invariants(self.progress.running, spare_due)
        self.books.step = self.progress.position_at(None)
        self.judge_rules()

    def judge_invariants(self, numbers: Iterable[int], spare_due: bool = True) -> None:
        """Judge the `over all` conditions of these running steps. Here there are none."""

    def judge_rules(self) -> None:
        if self.agenda:
            self.books.time = self.now()
            self.agenda.judge_due()

    def judge_end(self) -> None:
        """Judge the last state. `Unmet` is the goal."""
        if not _Evaluator(self.problem, self.world).reaches(self.problem._goal):
            raise Unmet
        self.books.step, self.books.time = self.progress.steps, self.now()
        for rule in self.rules:
            rule.judge_end()

    def keep(self) -> None:
        """Make the tried events final."""
        for event in self.tried:
            self.count(event)
        if self.window.footprints and self.tried:
            self.window.move_to(self.tried[-1].time)
        if self.archive is not None:
            self.archive += self.journal
        self.tried.clear()
        self.journal.clear()

    def count(self, event: _Event) -> None:
        """Take an event into the figures and warnings of the run."""
        if event.phase in (_PLAIN, _START):
            self.progress.steps += 1
            self.progress.last_number = max(self.progress.last_number, event.number)
        if event.notes:
            self.progress.warn(event.call, event.number, event.notes)
        _note_deletes(event, self.deleted_by)

    def undo(self, *, sparing_tried: bool = False) -> None:
        """Take back all that is not kept, or only what came after the tried events."""
        spared = sum(len(event.writes) for event in self.tried) if sparing_tried else 0
        _take_back(self.journal, spared)
        self.books.derived.clear()
        self.books.notes.clear()
        while self.tried and not sparing_tried:
            self.withdraw(self.tried.pop())

    def withdraw(self, event: _Event) -> None:
        """Undo what a tried event did outside the journal."""
        self.window.remove(event)

    def impose(self, changes: Iterable[_Change]) -> None:
        """Change the world from outside any step."""
        for change in changes:
            self.tables.contents.apply(change)
            if (change.name, change.key) in self.deleted_by:
                del self.deleted_by[change.name, change.key]
        self.books.derived.clear()

    def observe(self, changes: Sequence[_Change]) -> None:
        """Impose what a host has seen."""
        self.impose(changes)

    def require_values_for_rates(self, running: _Running) -> None:
        """Raises if a step that has just started could not move. Here nothing moves."""

    def doubt_the_motion_of(self, running: _Running) -> None:
        """A step's rates have counted for the wrong time. Here there are none."""

    def open_step(self, running: _Running) -> None:
        """Count a durative step as running from now on."""
        self.progress.running[running.start.number] = running

    def close_step(self, number: int) -> None:
        del self.progress.running[number]

    def marks_to_save(self) -> dict[_Key, Number]:
        return {mark: _settled(value) for mark, value in self.books.marks.items()}

    def load_marks(self, marks: Mapping[_Key, Number]) -> None:
        for mark, value in marks.items():
            self.books.marks[mark] = value

    def with_twin(self, value: Number, twin: Number) -> Number:
        """A saved value with its error again. Here no value has one."""
        return value

    def accuracy(self) -> dict[str, str | float] | None:
        """How exact continuous change has been. Here there is none."""
        return None


def _note_deletes(event: _Event, deleted_by: _Deleters) -> None:
    for write in event.writes:
        if write.old is True and write.new is False:
            deleted_by[write.table.name, write.key] = event.number
