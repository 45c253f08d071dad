"""Auditing the trace of a live run, by what a monitor promises.

Each permit must be a guarantee (`guarantees`). Each report must be applied, and answered
with any breach (`following`). A refusal changes nothing. And a faultless host's verdict
must be that of its steps as a plan (`faultless`).
"""

from __future__ import annotations

from fractions import Fraction

from plancompile.traces import Record, exact

from .adoption import adopt
from .faultless import require_agreement
from .following import Follower, start_reads_duration
from .guarantees import overdue
from .interpreter import Verdict
from .judging import judge_end
from .live import Account, Found
from .records import (
    DoesNotFollow,
    Records,
    changes,
    compare,
    compare_failure,
    compare_halt,
    is_failure_for,
    require,
    require_time,
)
from .state import Event, State, atom_text
from .world import Refused, Task

_JUDGED = ("step", "literals", "advance", "observe", "cancel")
_KINDS = (*_JUDGED, "begin", "abort", "task", "revision", "restore", "refusal", "halt")
_OF_RULES = ("property", "constraint", "undefined")


def _as_refusal(failure: Record) -> Refused:
    refusal = Refused(failure["kind"], step=failure["step"])
    refusal.property = failure["property"]
    return refusal


class LiveAuditor:
    def __init__(self, task: Task, account: Account, records: Records) -> None:
        self.task, self.follower, self.records = task, Follower(account), records
        self.first = records.taken - 1  # The header's place.

    @property
    def account(self) -> Account:
        return self.follower.account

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
            self.records.has_unjudged_rules |= bool(self.account.state.unsure)
            if record["record"] == "halt" and self.records.are_all_taken:
                self.compare_with_a_plan(record)
                return record
        return None

    def follow_record(self, record: Record) -> None:
        kind = record["record"]
        if kind == "halt":
            self.follow_halt(record)
        elif kind == "restore":
            self.follower = Follower(
                adopt(self.task, record["state"], self.records.format)
            )
        elif kind == "refusal":
            self.follow_refusal(record)
        elif kind == "revision":
            self.follow_revision(record)
        else:
            self.follow_entry(record)

    def require_time(self, entry: Record) -> None:
        account, kind = self.account, entry["record"]
        if not account.is_timed or entry.get("begun") or kind == "abort":
            return
        time = Fraction(exact(entry["time"]))
        if kind == "literals":
            require(account.literal_times[:1] == [time], "no timed literal is due then")
        elif kind == "task" or (kind == "cancel" and account.format == 2):
            require(time == account.state.now, "its time is not the present")
        else:
            require_time(time, account.state.now, account.literal_times)

    def follow_entry(self, record: Record) -> None:
        follower, kind = self.follower, record["record"]
        self.require_time(record)
        is_cautious = False
        if kind in ("step", "begin", "abort"):
            event = self.event_named_by(record)
            is_cautious = kind == "step" and follower.is_off_time(event)
            if record.get("reported") and not follower.length_of(event):
                is_cautious = True  # It may have been reported for before its start.
        if kind == "abort" or record.get("undo"):
            is_cautious = record["step"] in self.account.starts
        before = self.state_before(record)
        outcome = follower.follow(record)
        if outcome.applied:
            self.records.compare_step(record, outcome.applied)
        is_judged = kind in _JUDGED or (kind != "task" and self.account.format > 2)
        if is_judged and (kind not in ("advance", "begin") or outcome.applied):
            compare(record, changes(before, self.account.state))
        if is_judged:
            self.compare_found(record, outcome.found, is_cautious)

    def event_named_by(self, record: Record) -> Event:
        if record.get("begun") or record["record"] == "abort":
            event = self.account.begun[record["step"]].event
        else:
            event = self.follower.event_in(record)
        named = {"step": event.number, "action": atom_text((event.name, *event.args))}
        if self.account.is_timed:
            named |= {"time": event.time, "phase": event.phase}
        compare(record, named)
        return event

    def state_before(self, record: Record) -> State:
        """The vars of new objects are no change that a record lists."""
        account = self.account.copy()
        if record["record"] == "observe" and "change" in record:
            account.change_task(exact(record["change"]))
        return account.state

    def compare_found(self, record: Record, found: Found, is_cautious: bool) -> None:
        """A monitor may be unable to correct a run, or to take a start back, and says so."""
        failure = record.get("failure")
        if failure and any(is_failure_for(failure, each) for each in found.values()):
            return
        if failure and is_cautious:
            self.account.count_as_breaches(_as_refusal(failure))
            if failure["kind"] == "undefined" and record["record"] != "step":
                self.account.state.unsure |= self.account.state.histories.keys()
        elif not self.may_be_unsure(failure):
            compare_failure(record, next(iter(found.values()), None))

    def may_be_unsure(self, failure: Record | None) -> bool:
        return bool(
            failure and self.account.state.unsure and failure["kind"] in _OF_RULES
        )

    def follow_revision(self, record: Record) -> None:
        if self.account.format > 2:
            self.require_time(record)
            self.account.move_to(Fraction(exact(record["time"])))
        before, length = self.account.state.copy(), Fraction(exact(record["duration"]))
        self.follower.revise(record["step"], length, record)
        compare(record, changes(before, self.account.state))
        following = self.records.peek()
        is_its_end = (following.get("step"), following.get("phase")) == (
            record["step"],
            "end",
        )
        require(is_its_end, "no end of that step comes next")
        start = self.follower.start_of(record["step"])
        time = Fraction(exact(following.get("happened", following["time"])))
        require(time - (start.time or 0) == length, "the step did not last that long")

    def follow_refusal(self, record: Record) -> None:
        trial, entry = self.follower.copy(), record["attempted"][0]
        account, event = trial.account, trial.event_in(entry)
        if account.is_timed:
            require((event.time or 0) >= account.state.now, "its time is past")
            while account.literal_times and account.literal_times[0] <= (
                event.time or 0
            ):
                account.pass_literals()
        is_doubtful = (
            account.begun or overdue(account, event) or trial.is_off_time(event)
        )
        is_for_lateness = record["failure"]["kind"] == "duration"
        is_doubtful = is_doubtful or any(
            each.due < (event.time or 0)
            and (is_for_lateness or start_reads_duration(account.state, each.start))
            for each in account.state.running.values()
        )
        if account.cut_short is not None and record["failure"]["kind"] == "mutex":
            gap = (event.time or 0) - account.cut_short
            is_doubtful = is_doubtful or gap <= account.options.epsilon
        if is_doubtful or self.may_be_unsure(record["failure"]):
            return
        if record["recovery"] and account.format == 2:
            account.close()
        try:
            trial.require_permit(event, bool(record["recovery"]))
        except Refused as refusal:
            if not any(
                is_failure_for(record["failure"], x) for x in account.broken.values()
            ):
                compare_failure(record, refusal)
        else:
            raise DoesNotFollow("it refuses a step that is allowed")

    def follow_halt(self, record: Record) -> None:
        account, failure = self.account.copy(), record.get("failure")
        account.close()
        matching = [
            x for x in account.breaches if failure and is_failure_for(failure, x)
        ]
        if failure and self.may_be_unsure(failure):
            verdict = Verdict(_as_refusal(failure))
        elif breaches := matching or account.breaches:
            verdict = Verdict(breaches[0])
        elif account.begun:
            verdict = Verdict(Refused("goal"))
        else:
            verdict = self.verdict_at_the_end(account.state, record)
        compare_halt(record, account.state, verdict)

    def verdict_at_the_end(self, state: State, record: Record) -> Verdict:
        try:
            value, violations = judge_end(state)
        except Refused as refusal:
            return Verdict(refusal)
        if state.unsure:
            return Verdict(None, exact(record["value"]))
        return Verdict(None, value, violations)

    def compare_with_a_plan(self, halt: Record) -> None:
        header, *records = filter(None, self.records.all[self.first :])
        if halt["verdict"] == "valid" and "state" not in header:
            require_agreement(self.task, exact(header["config"]), records, self.account)
