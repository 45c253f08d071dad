"""Judging only those rules over time whose verdict could have changed.

A rule is judged again when something that it reads is written, or when its alarm is
due. The alarms are in the journal, so taking a step back restores them too.
"""

from __future__ import annotations

from heapq import heappop, heappush

from ..engine.run import _Rule, _Run
from ..text.numbers import Number
from ..values.refusals import _Value
from ..values.tables import _MEMORY, _Key, _Values
from .watching import _Watchlist


class _Alarms(_Values):
    """The time at which to judge each rule again, by the rule's number."""

    role, name, tag = _MEMORY, "alarms", ""
    # The earliest first. An entry counts only while the table still agrees with it.
    queue: list[tuple[Number, str]]

    def __setitem__(self, key: _Key, value: _Value) -> None:
        assert isinstance(key, str) and not isinstance(value, str)
        super().__setitem__(key, value)
        heappush(self.queue, (value, key))

    def take_due(self, now: Number) -> list[int]:
        due = []
        while self.queue and self.queue[0][0] <= now:
            time, key = heappop(self.queue)
            if self.get(key) == time:
                del self[key]
                due.append(int(key))
        return due


class _Agenda:
    def __init__(self, run: _Run) -> None:
        self.run = run
        self.numbers = {id(rule): number for number, rule in enumerate(run.rules)}
        self.watchlist = _Watchlist(run.problem.objects)
        for number, rule in enumerate(run.rules):
            self.watchlist.add(number, rule.reads(run.mentions))
        self.alarms = _Alarms()
        self.alarms.journal, self.alarms.queue = [], []
        self.wake_all()
        self.alarms.journal = run.journal

    def wake_all(self) -> None:
        for number in self.numbers.values():
            self.alarms[str(number)] = 0

    def next_alarm(self, now: Number) -> Number | None:
        return min((time for time, _ in self.alarms.queue if time > now), default=None)

    def judge_due(self) -> None:
        run = self.run
        numbers = self.watchlist.affected_by(run.journal)
        numbers.update(self.alarms.take_due(run.world.time))
        for number in sorted(numbers):
            self.judge(run.rules[number])

    def judge(self, rule: _Rule) -> None:
        world = self.run.world
        world._alarm = None
        rule.judge_state()
        key = str(self.numbers[id(rule)])
        if world._alarm is not None and self.alarms.get(key) != world._alarm:
            self.alarms[key] = world._alarm
