"""Auditing the trace of a live run."""

from __future__ import annotations

from fractions import Fraction

from plancompile.traces import Record, exact

from .adoption import adopt
from .entries import Follower
from .live import first_of
from .records import (
    DoesNotFollow,
    Records,
    changes,
    compare,
    compare_failure,
    compare_halt,
    require,
    require_time,
)
from .world import Refused, Task

_JUDGED = ("step", "literals", "advance", "observe", "cancel")
_KINDS = (*_JUDGED, "begin", "abort", "task", "revision", "restore", "refusal", "halt")


class LiveAuditor:
    def __init__(self, task: Task, follower: Follower, records: Records) -> None:
        self.task, self.follower, self.records = task, follower, records

    def follow(self) -> Record | None:
        """Gives the last halt, or None if another header comes first."""
        while self.records.peek().get("record") != "header":
            record = self.records.take(*_KINDS)
            try:
                self.follow_record(record)
            except Refused as refusal:
                raise DoesNotFollow(
                    f"this step is refused: {refusal.kinds[0]}"
                ) from None
            if record["record"] == "halt" and self.records.are_all_taken:
                return record
        return None

    def follow_record(self, record: Record) -> None:
        kind, machine = record["record"], self.follower.machine
        if kind == "halt":
            compare_halt(record, machine.state, machine.finish())
        elif kind == "restore":
            self.follower = adopt(self.task, record["state"])
        elif kind == "refusal":
            self.follow_refusal(record)
        elif kind == "revision":
            self.follower = self.follower.revised(record["step"], record["duration"])
            compare(record, changes(machine.state, self.follower.machine.state))
        else:
            self.follow_entry(record)

    def require_time(self, entry: Record) -> None:
        machine = self.follower.machine
        if not machine.is_timed or entry.get("begun"):
            return
        time = Fraction(exact(entry["time"]))
        if entry.get("record") == "literals":
            require(machine.literal_times[:1] == [time], "no timed literal is due then")
        elif entry.get("record") in ("cancel", "task"):
            require(time == machine.state.now, "its time is not the present")
        elif entry.get("record") != "abort":
            require_time(time, machine.state.now, machine.literal_times)

    def follow_entry(self, record: Record) -> None:
        follower, before = self.follower, self.follower.machine.state
        self.require_time(record)
        if record["record"] in ("step", "begin") and not record.get("begun"):
            event = follower.event_in(record)
            require(event.number == record["step"], "its step has another number")
            require(
                not follower.needs_revising(event), "its start was not judged again"
            )
        applied = follower.follow(record)
        machine = follower.machine
        if applied:
            self.records.compare_step(record, applied)
        elif record["record"] in _JUDGED and record["record"] != "advance":
            compare(record, changes(before, machine.state))
        if record["record"] in _JUDGED:
            compare_failure(record, first_of(machine.standing.found))

    def follow_refusal(self, record: Record) -> None:
        follower, entry = self.follower, record["attempted"][0]
        self.require_time(entry)
        event = follower.event_in(entry)
        if follower.may_be_cautious(event):
            return
        try:
            if follower.needs_revising(event):
                start = follower.machine.state.running[event.number].start
                duration = (event.time or 0) - (start.time or 0)
                follower = follower.revised(event.number, duration)
                event = follower.event_in(entry)
            follower.machine.copy().do(event, bool(record["recovery"]))
        except Refused as refusal:
            compare_failure(record, refusal)
        else:
            raise DoesNotFollow("it refuses a step that is allowed")
