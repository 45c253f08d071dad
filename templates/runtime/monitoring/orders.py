"""Trying every order in which the steps under way could be committed or aborted.

A rule cares only for the steps that write what it reads. So each such group is tried by
itself, and many robots that keep to their own rules cost little. Where time counts steps,
the others matter only by their number, and the worst is that they all come at once.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from functools import partial

from ..engine.events import _Event
from ..engine.patterns import _Named
from ..explaining.explanations import _explain
from ..text.inexact import _settled
from ..values.refusals import _Refusal
from ..values.results import Failure
from ..values.tables import _Place
from .effects import _places_of
from .live import _Failed, _LiveRun
from .open_steps import _ENDING, _RUNNING, _STARTING, _invariant_reads, _Open

_MAX_IN_A_GROUP = 8
_MAX_MOVES = 4000  # In one group.
_NOBODY = frozenset([0])  # No group has these steps.
_Group = frozenset[int]
# What could happen next, the steps that are then left, and how many others.
_Move = tuple[Callable[[], _Failed], _Group, int]


class _Orders:
    """For an event that has just begun. What is `known` to be broken does not count."""

    def __init__(self, live: _LiveRun, event: _Event, known: _Failed) -> None:
        self.live, self.run, self.event = live, live.run, event
        self.known_before, self.known = known, self.still_broken(known)
        self.steps = live.under_way
        self.writes = {
            n: _places_of(self.run, x.writes)
            for n, x in live.open.items()
            if x.stage != _RUNNING
        }
        self.writers: dict[str, _Group] = {}  # By the name of each test.
        self.group, self.seen, self.first_write = _Group(), set[object](), 0
        self.by_the_step: set[_Group] = set()  # Those with a rule that reads `step`.

    def first_failure(self) -> Failure | None:
        for group in self.groups():
            self.group = group
            if len(self.group) > _MAX_IN_A_GROUP:
                return self.too_many()
            is_counting = self.run.rules and not self.live.domain.is_timed
            others = len(self.steps) - len(self.group) if is_counting else 0
            self.seen, self.first_write = set(), self.live.save().run.archived
            if failure := self.after(self.group, others):
                return failure
        return None

    def groups(self) -> list[_Group]:
        # An event, or a correction for a real duration, could join any test to any step.
        if self.live.domain.events or any(map(self.corrects_the_run, self.steps)):
            return [_Group(step.event.number for step in self.steps)]
        for step in self.steps:
            for rule in (
                self.run.agenda.readers_of(self.writes[step.event.number])
                if self.run.agenda
                else ()
            ):
                name = f"rule {rule.name}"
                self.writers[name] = self.writers.get(name, _Group()) | {
                    step.event.number
                }
        self.note_invariants(self.writes[self.event.number])
        groups = set(self.writers.values()) - {_NOBODY}
        if self.live.domain.is_timed:
            groups.discard(_Group([self.event.number]))  # That was tried already.
        else:
            counting = (f"rule {r.name}" for r in self.run.rules if r.reads_clock)
            self.by_the_step = {self.writers.get(name, _Group()) for name in counting}
        return sorted(groups | self.by_the_step, key=sorted) or [_Group()]

    def corrects_the_run(self, step: _Open) -> bool:
        if not (step.stage == _ENDING and step.running):
            return False
        is_off = step.running.length_until(step.event) != step.running.start.call.length
        return is_off and self.live.has_scenes_of(step.event.number)

    def note_invariants(self, ours: Sequence[_Place]) -> None:
        """A step that is ending or due may have lost its own, by no fault of ours."""
        for number, step in self.live.open.items():
            if not step.running:
                continue
            is_read = partial(self.reads_any, _invariant_reads(self.run, step.running))
            others = (x.event.number for x in self.steps if x.event.number != number)
            writers = {other for other in others if is_read(self.writes[other])}
            if step.stage == _ENDING:
                writers.add(number)
            is_closing = (
                step.stage == _ENDING or step.running.due == self.run.progress.clock
            )
            is_ours = step.running.start is self.event or is_read(ours)
            counts = is_ours or not is_closing
            self.writers[f"step {number}"] = _Group(writers) if counts else _NOBODY

    def reads_any(self, reads: _Named, places: Sequence[_Place]) -> bool:
        return bool(reads.first_of(_Named(list(places), []), self.run.problem.objects))

    def after(self, left: _Group, others: int) -> Failure | None:
        """The first failure in any order of the steps that are left."""
        for move, still_left, still_others in self.moves(left, others):
            moment, known = self.live.save(), self.known
            failure = self.first_that_counts(move())
            self.known = self.still_broken(self.known)
            state = still_left, still_others, frozenset(self.known), self.fingerprint()
            if not failure and state not in self.seen:
                self.seen.add(state)
                if len(self.seen) > _MAX_MOVES:
                    return self.too_many()
                failure = self.after(still_left, still_others)
            self.live.go_back(moment)
            self.known = known
            if failure:
                return failure
        return None

    def still_broken(self, known: _Failed) -> _Failed:
        """A rule that has been mended may not be broken again."""
        broken = self.live.standing.broken
        return {name: known[name] for name in known if name in broken}

    def moves(self, left: _Group, others: int) -> Iterator[_Move]:
        live = self.live
        for number in sorted(left):
            stage = live.open[number].stage
            if stage != _STARTING:
                yield partial(live.commit, number), left - {number}, others
            if stage == _STARTING or (stage == _ENDING and number != self.event.number):
                yield partial(self.abort, number), left - {number}, others
        if others:
            count = 1 if self.group in self.by_the_step else others
            yield partial(self.pass_steps, count), left, others - count
        if live.standing.provisional or live.has_shadows() or live.domain.events:
            yield live.close_instant, left, others

    def abort(self, number: int) -> _Failed:
        """What has already lapsed, or moved for too long, is no fault of the new step."""
        self.live.update(self.live.open[number]._replace(lapse=None))
        broken = self.live.standing.broken
        found = self.live.abort(number, doubts_motion=False)
        if number != self.event.number:
            return found
        # What it had mended is as broken as it was. What is now mended, it had spoilt.
        spoilt = {
            x: broken[x] for x in self.known if x not in self.live.standing.broken
        }
        self.known = {
            x: known for x, known in self.known_before.items() if x not in spoilt
        }
        return {**found, **spoilt}

    def pass_steps(self, count: int) -> _Failed:
        self.run.progress.steps += count
        return self.live.judge()

    def first_that_counts(self, found: _Failed) -> Failure | None:
        """A test that steps outside the group could affect is left to its own group."""
        for name, failure in found.items():
            if (
                name not in self.known
                and self.writers.get(name, _Group()) <= self.group
            ):
                return self.blamed(failure)
        return None

    def blamed(self, failure: Failure) -> Failure:
        event, numbers = self.event, [step.event.number for step in self.steps]
        listed = ", ".join(str(n) for n in numbers if n != event.number)
        why = f"depending on how and when the steps under way finish: {listed}"
        why = (
            why
            if listed
            else "if the events of this instant fire before its commit or abort"
        )
        return failure._replace(
            message=f"{failure.message} ({why})",
            step=event.number,
            line=event.line,
            action=str(event.call),
        )

    def fingerprint(self) -> object:
        """What the moves so far have changed."""
        first, last = dict[object, object](), dict[object, object]()
        for write in (self.run.archive or [])[self.first_write :]:
            if write.table.tag or write.table.name.startswith(("marks", "held")):
                place = write.table.role, write.table.name, write.key
                first.setdefault(place, _settled(write.old))
                last[place] = _settled(write.new)
        changes = frozenset(item for item in last.items() if item[1] != first[item[0]])
        memos = self.live.standing.provisional or ()
        unsettled = frozenset((table, key, _settled(old)) for table, key, old in memos)
        shadows = self.live.gist_of_shadows()
        return changes, unsettled, shadows, frozenset(self.run.progress.running)

    def too_many(self) -> Failure:
        cause = "too many steps under way bear on one rule to try all their orders"
        return _explain(self.run, _Refusal("mutex", cause), self.event)
