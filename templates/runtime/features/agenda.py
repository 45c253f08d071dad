"""Judging only those rules over time whose verdict could have changed.

A rule is judged again when something that it reads is written, or when its alarm is
due. The alarms are in the journal, so taking a step back restores them too.
"""

from __future__ import annotations

from collections.abc import Iterable
from heapq import heappop, heappush
from typing import cast

from ..engine.run import _Rule, _Run
from ..text.inexact import _settled
from ..text.numbers import Number
from ..values.keys import _Key
from ..values.refusals import _Value
from ..values.tables import _MEMORY, _Place, _Values
from .watching import _Watchlist

_SPARE_ENTRIES = 16


class _Alarms(_Values):
    """The time at which to judge each rule again, by the rule's number."""

    role, name, tag = _MEMORY, "alarms", ""
    # The earliest first. An entry counts only while the table still agrees with it.
    queue: list[tuple[Number, str]]

    def __setitem__(self, key: _Key, value: _Value) -> None:
        assert isinstance(key, str) and not isinstance(value, str)
        super().__setitem__(key, value)
        heappush(self.queue, (_settled(value), key))
        if len(self.queue) > 2 * len(self) + _SPARE_ENTRIES:
            times = cast("dict[str, Number]", self)
            self.queue = sorted((_settled(time), each) for each, time in times.items())

    def take_due(self, now: Number) -> list[int]:
        """Where time is a curve, comparing it with the next alarm ends the stretch there."""
        due = []
        while self.queue:
            time, key = self.queue[0]
            if _settled(self.get(key)) == time:
                if cast("Number", self[key]) > now:
                    break
                del self[key]
                due.append(int(key))
            heappop(self.queue)
        return due


class _Agenda:
    def __init__(self, run: _Run) -> None:
        self.run = run
        self.numbers = {id(rule): number for number, rule in enumerate(run.rules)}
        self.watchlist = _Watchlist(run.problem.objects)
        for number, rule in enumerate(run.rules):
            self.watchlist.add(number, rule.reads(run.schemas.watched))
        self.woken: set[int] = set()  # By fluents that move, unknown to the journal.
        self.alarms = _Alarms()
        self.alarms.journal, self.alarms.queue = [], []
        self.wake_all()
        self.alarms.journal = run.journal

    def readers_of(self, places: Iterable[_Place]) -> list[_Rule]:
        return [self.run.rules[n] for n in sorted(self.watchlist.readers_of(places))]

    def wake_all(self) -> None:
        for number in self.numbers.values():
            self.alarms[str(number)] = 0

    def wake_readers_of(self, places: Iterable[_Place]) -> None:
        self.woken |= self.watchlist.readers_of(places)

    def judge_due(self) -> None:
        run = self.run
        numbers = self.watchlist.affected_by(run.journal) | self.woken
        numbers.update(self.alarms.take_due(run.books.time))
        for number in sorted(numbers):
            self.judge(run.rules[number])
        self.woken.clear()

    def judge(self, rule: _Rule) -> None:
        books = self.run.books
        books.alarm = None
        rule.judge_state()
        key = str(self.numbers[id(rule)])
        if _settled(self.alarms.get(key)) != _settled(books.alarm):
            self.alarms.put(key, books.alarm)
