"""Bringing an account up to date with each record of a live trace."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import dataclass, field, replace
from fractions import Fraction

from plancompile.pddl import model as m
from plancompile.spec import model as spec
from plancompile.traces import Record, exact

from .deeds import as_recorded, deeds_of, read, write
from .guarantees import require_guarantee, require_no_clash, require_sound_alone
from .interpreter import Applied
from .judging import looking_back
from .live import Account, Begun, Found
from .records import require
from .state import Event, Footprint, State, action_of
from .stepping import Stepper
from .tasks import event_of, ground_of
from .world import Refused


def start_reads_duration(state: State, start: Event) -> bool:
    action, rules = action_of(state.world, start), state.world.task.spec
    assert action and action.end
    nodes: list[m.Formula | m.Expression] = [
        *action.start.conditions,
        *action.invariant,
    ]
    for item in looking_back(action.start):
        nodes += item.guard.now
    for item in looking_back(action.end):
        nodes += (*item.guard.at_start, *item.guard.over_all)
    changes = [change for effect in action.start.effects for change in effect.changes]
    nodes += [change.value for change in changes if isinstance(change, m.Update)]
    blocks = [
        rule.body
        for owner in (rules.properties if rules else ())
        for rule in spec.leaves(owner.rules)
        if isinstance(rule, spec.Hook) and rule.moment == "before"
        if any(pattern.action in (None, action.name) for pattern in rule.patterns)
    ]
    read = (spec.inputs(e) for block in blocks for e in spec.expressions_in(block))
    in_pddl = any(isinstance(node, m.Special) for node in m.walk(*nodes))
    return in_pddl or any("duration" in names for names in read)


def _footprint_of(account: Account, end: Event) -> Footprint:
    """Of an end whose rules or effects are undefined. The latter leave just its reads."""
    stepper = Stepper(account.state.copy(), end, account.options, False, False)
    with suppress(Refused):
        stepper.apply()
        return stepper.footprint
    action = action_of(account.state.world, end)
    assert action and action.end
    binding = dict(zip(action.parameters, end.args))
    return Footprint(end, frozenset(stepper.reads(action, action.end, binding)))


@dataclass
class Outcome:
    found: Found = field(default_factory=dict)
    applied: Applied | None = None  # If the record says what held and what was read.


class Follower:
    """An account, and while durative steps are open, an earlier one with the records since."""

    def __init__(self, account: Account) -> None:
        self.account = account
        self.base: Account | None = None
        self.log: list[Record] = []

    def copy(self) -> Follower:
        twin = Follower(self.account.copy())
        twin.base, twin.log = self.base, list(self.log)
        return twin

    def event_in(self, entry: Record) -> Event:
        account, event = self.account, event_of(entry)
        if event.phase == "end":
            start = account.state.running[event.number].start
            happened = entry.get("happened")
            if happened is not None:
                happened = Fraction(exact(happened))
                is_late = (start.time or 0) <= happened < (event.time or 0)
                require(is_late and entry.get("reported"), "it is no late report")
            return replace(start, time=event.time, phase="end", happened=happened)
        action = action_of(account.state.world, event)
        begun = account.begun.values() if account.is_timed else ()
        uncounted = sum(step.event.phase != "end" for step in begun)
        return replace(
            event,
            number=max([account.last_number, *account.begun]) + 1,
            phase="start" if action and action.end else "",
            position=(
                account.state.steps + uncounted + 1 if account.format > 2 else None
            ),
        )

    def follow(self, entry: Record) -> Outcome:
        """Raises `Refused` for a step that should not have had a permit."""
        before, outcome = self.account.copy(), self.take(entry)
        account = self.account
        if account.is_timed and (account.state.running or account.begun):
            self.base = self.base or before
            self.log.append(entry)
        else:
            self.base, self.log = None, []
        return outcome

    def take(self, entry: Record) -> Outcome:
        account, kind = self.account, entry["record"]
        time = Fraction(exact(entry["time"])) if account.is_timed else None
        if kind == "step" and entry.get("begun"):
            return Outcome(self.commit(account.begun[entry["step"]].event))
        if kind in ("step", "begin"):
            return self.take_event(entry, self.event_in(entry))
        if kind == "abort":
            return Outcome(account.abort(entry["step"]))
        if kind == "literals":
            return Outcome(account.pass_literals())
        if kind == "task":
            if "objects" in entry["change"]:
                account.close()
            account.change_task(exact(entry["change"]))
            return Outcome()
        if kind == "advance":
            account.move_to(time)
            return Outcome(account.judged())
        return Outcome(self.take_report(entry, time))

    def take_report(self, entry: Record, time: Fraction | None) -> Found:
        """An observation or a cancellation, which comes after all else at its time."""
        account = self.account
        if time is not None and time > account.state.now:
            account.move_to(time)
        account.close()
        if entry["record"] == "cancel":
            if entry["step"] not in {*account.state.running, *account.begun}:
                raise LookupError("the step is not running")
            account.begun.pop(entry["step"], None)
            if entry.get("undo"):
                account.undo(entry["step"])
            account.forget(entry["step"])
        else:
            if "change" in entry:
                account.change_task(exact(entry["change"]))
            seen = [
                (ground_of(text), exact(value)) for text, value in entry["observed"]
            ]
            account.impose(
                [atom for atom, value in seen if value is False],
                [atom for atom, value in seen if value is True],
                {key: value for key, value in seen if not isinstance(value, bool)},
            )
        account.reopen()
        return account.close(spare_due=False)

    def commit(self, event: Event) -> Found:
        found = self.objections_to(event)
        deeds, state = self.account.begun[event.number].deeds, self.account.state
        if any(deed.share and read(state, c) is None for c, deed in deeds.items()):
            found["its own checks"] = Refused("undefined", step=event.number)
        self.account.count_as_breaches(*found.values())
        return found | self.account.commit(event.number)

    def require_permit(self, event: Event, recovery: bool) -> Applied:
        """Raises if the event should be refused. Only the time moves on."""
        account = self.account
        account.move_to(event.time if account.is_timed else None)
        trial = self.copy() if self.is_off_time(event) else self
        for refusal in trial.objections_to(event).values():
            raise refusal
        self.require_sound(trial.account, event, recovery)
        return trial.account.tried(event)

    def require_sound(self, account: Account, event: Event, recovery: bool) -> None:
        require_guarantee(account, event, recovery)

    def take_event(self, entry: Record, event: Event) -> Outcome:
        account = self.account
        if entry.get("reported"):
            return self.take_reported_end(entry, event)
        if entry.get("recovery") and (entry["record"], account.format) == ("step", 2):
            account.close()
        applied = self.require_permit(event, bool(entry.get("recovery")))
        is_start = event.phase == "start"
        if entry["record"] == "step":
            self.objections_to(event)
            account.begin(applied)
            found = account.commit(event.number)
            return Outcome(account.judged(event) if is_start else found, applied)
        account.begin(applied)
        if is_start and account.format > 2:
            return Outcome(account.judged(event), applied)
        return Outcome(account.judged() if account.is_timed else {})

    def take_reported_end(self, entry: Record, event: Event) -> Outcome:
        account, applied = self.account, None
        account.move_to(event.time)
        found = self.objections_to(event)
        try:
            require_no_clash(account, event)
        except Refused as refusal:
            found["its own checks"] = refusal
        account.count_as_breaches(*found.values())
        try:
            account.begin(applied := account.tried(event, may_refuse=False))
        except Refused:  # An effect is undefined, so how far it got is taken on trust.
            deeds, account.cut_short = as_recorded(account.state, entry), event.time
            account.begun[event.number] = Begun(_footprint_of(account, event), deeds)
        return Outcome(found | account.commit(event.number), applied)

    # Ends at another duration than was announced.

    def start_of(self, number: int) -> Event:
        begun = self.account.begun.get(number)
        return (begun and begun.running or self.account.state.running[number]).start

    def length_of(self, end: Event) -> Fraction:
        time = end.time if end.happened is None else end.happened
        return (time or Fraction(0)) - (self.start_of(end.number).time or 0)

    def is_off_time(self, event: Event) -> bool:
        """Whether this ends a step at a duration that its start was not judged for."""
        if event.phase != "end":
            return False
        start = self.start_of(event.number)
        is_off = self.length_of(event) != start.duration
        return is_off and start_reads_duration(self.account.state, start)

    def objections_to(self, event: Event) -> Found:
        """Correct the account for such an end. Gives a step that it would have refused."""
        if not self.is_off_time(event):
            return {}
        refusal = self.revise(event.number, self.length_of(event), None)
        return {"its start": refusal} if refusal else {}

    def revise(
        self, number: int, length: Fraction, given: Record | None
    ) -> Refused | None:
        """Play the records again, as if the step had been announced with this length."""
        account = self.account
        starts = [
            index
            for index, entry in enumerate(self.log)
            if (entry.get("step"), entry.get("phase")) == (number, "start")
            if entry["record"] != "abort" and not entry.get("begun")
        ]
        if not (starts and self.base):  # It began before a saved state.
            if number in account.seen:
                self.revise_on_what_was_seen(number, length)
            elif given:
                account.correct_on_trust(as_recorded(account.state, given))
            return None
        log, again = list(self.log), _Replay(self.base.copy())
        log[starts[-1]] = log[starts[-1]] | {"duration": length}
        try:
            outcomes = again.play(log)
        except Refused as refusal:
            # Its effects are undefined, so nothing is corrected.
            return refusal
        as_it_was, earlier, self.log = _Replay(self.base.copy()), self.log, log
        if again.refusals:  # An end that was reported may have made some fail already.
            as_it_was.play(earlier)
        if (applied := outcomes[starts[-1]].applied) and account.format > 2:
            account.retell(number, deeds_of(applied))
        if account.format == 2:
            self.account = again.account
        new = again.refusals.keys() - as_it_was.refusals.keys()
        return again.refusals[min(new)] if new else None

    def revise_on_what_was_seen(self, number: int, length: Fraction) -> None:
        then = self.account.copy()
        write(
            then.state, {cell: deed.value for cell, deed in then.seen[number].items()}
        )
        with suppress(Refused):
            start = replace(self.start_of(number), duration=length)
            self.account.retell(number, deeds_of(then.tried(start, may_refuse=False)))


class _Replay(Follower):
    """It goes on whatever is refused. Only a step's own checks depend on a duration."""

    def __init__(self, account: Account) -> None:
        super().__init__(account)
        self.played, self.refusals = 0, dict[int, Refused]()

    def play(self, log: list[Record]) -> list[Outcome]:
        outcomes = []
        for entry in log:
            outcomes.append(self.take(entry))
            self.played += 1
        return outcomes

    def require_permit(self, event: Event, recovery: bool) -> Applied:
        try:
            return super().require_permit(event, recovery)
        except Refused as refusal:
            self.refusals[self.played] = refusal
            return self.account.tried(event, may_refuse=False)

    def require_sound(self, account: Account, event: Event, recovery: bool) -> None:
        require_sound_alone(account, event, account.broken)

    def is_off_time(self, event: Event) -> bool:
        return False
