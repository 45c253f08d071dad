"""What a permit promises, tested by playing out each way in which things could go.

A monitor goes by what steps could touch, and so may refuse more than this does.
"""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from fractions import Fraction

from .interpreter import Applied
from .live import Account, Found
from .state import Event, Running, action_of
from .stepping import Options
from .world import Refused

# With more steps under way than this, the orders of only so many are tried.
MAX_ORDERED = 4


def is_beyond_the_domain(running: Running, time: Fraction, options: Options) -> bool:
    elapsed = time - (running.start.time or 0)
    return any(
        relation != ">=" and not options.tolerates(elapsed - bound, bound)
        for relation, bound in running.limits
    )


def overdue(account: Account, event: Event) -> list[Running]:
    """An end is held up only by a step that has outlasted what the domain allows."""
    time, options = event.time or Fraction(0), account.options

    def is_late(running: Running) -> bool:
        announced = running.start.duration or Fraction(0)
        is_beyond = is_beyond_the_domain(running, time, options)
        if event.phase == "end":
            return is_beyond
        on_time = options.tolerates(time - running.due, announced)
        return time > running.due and (is_beyond or not on_time)

    steps = account.state.running
    return [steps[n] for n in steps if n != event.number and is_late(steps[n])]


def happen(account: Account, event: Event, may_refuse: bool = True) -> Found:
    """Begin and commit an event at once."""
    account.begin(account.tried(event, may_refuse))
    found = account.commit(event.number)
    return account.judged(event) if event.phase == "start" else found


def require_sound_alone(account: Account, event: Event, known: Found) -> None:
    """The event passes its own checks, and breaks nothing that is not `known` to fail."""
    after = account.copy()
    applied = after.tried(event)
    _require_clear_of_literals(account, applied)
    found = happen(after, event)
    if (news := _beyond(found, known)) and not _is_mended(after, event, known):
        raise news


def require_guarantee(account: Account, event: Event, recovery: bool) -> None:
    """Raises if a permit for an event, at the account's present time, would be wrong."""
    known = account.broken
    if known and not (recovery or account.was_clean):
        raise next(iter(known.values()))
    known = known if recovery else {}
    if event.phase != "end" and account.format > 2:
        _require_no_end_assumed(account, event, known)
    require_sound_alone(account, event, known)
    for running in overdue(account, event):
        _require_sound_after_the_end_of(running, account, event, known)
    others = sorted(account.begun.keys() - {event.number}, reverse=True)[:MAX_ORDERED]
    if not others:
        return
    for later, _ in _futures(account, others, 0):
        later.state.recent = ()
        later.tried(event)
    begun = account.copy()
    begun.begin(applied := begun.tried(event))
    waiting = _unchanged_by(begun, applied)
    steps = others if event.phase == "start" else [*others, event.number]
    for later, found in _futures(begun, steps, event.number):
        excused = known | waiting
        if (news := _beyond(found, excused)) and not _is_mended(later, event, excused):
            raise Refused(*news.kinds, step=event.number)


def _require_no_end_assumed(account: Account, event: Event, known: Found) -> None:
    """A step that is due now may run on, so only an end may break its `over all`."""
    running, after = account.state.running, account.copy()
    if all(each.due != event.time for each in running.values()):
        return
    require_no_clash(account, event)
    happen(after, event)
    was, found = (each.look(spare_due=False).found for each in (account, after))
    for number in sorted(running):
        excused = was if running[number].due == event.time else known
        if (name := ("step", number)) in found and name not in excused:
            raise found[name]


def _futures(
    account: Account, steps: list[int], new: int
) -> Iterator[tuple[Account, Found]]:
    """Each state that commits and aborts of these steps lead to, in any order.

    To abort a plain step or the new one, or to commit a start, changes nothing.
    """
    for number in steps:
        phase = account.begun[number].event.phase if account.format > 2 else ""
        moves = [Account.abort] if phase and number != new else []
        for move in moves + ([] if phase == "start" else [Account.commit]):
            later = account.copy()
            later.begun[number] = replace(later.begun[number], lapse=None)
            found = move(later, number)
            yield later.copy(), found
            yield from _futures(later, [each for each in steps if each != number], new)


def _unchanged_by(begun: Account, applied: Applied) -> Found:
    """The tests that are no concern of a new event, or that it has yet to mend."""
    footprint, world = applied.stepper.footprint, begun.state.world
    written = footprint.adds | footprint.deletes | footprint.changes
    found = begun.look().found if begun.is_timed else {}
    ending = {n: step.running for n, step in begun.begun.items() if step.running}
    for number, running in (ending | begun.state.running).items():
        action = action_of(world, running.start)
        assert action
        named = world.task.named(
            action.invariant, dict(zip(action.parameters, running.start.args))
        )
        if number != footprint.event.number and not named & written:
            found["step", number] = Refused("invariant")
    return found


def _require_sound_after_the_end_of(
    running: Running, account: Account, event: Event, known: Found
) -> None:
    """Nobody knows whether an overdue step has ended, so the permit must hold if it has."""
    ended, number = account.copy(), running.start.number
    if number in ended.begun:
        ended.commit(number)
    with suppress(Refused):
        if number in ended.state.running:
            end = replace(running.start, time=running.due, phase="end")
            known = known | happen(ended, end, may_refuse=False)
    ended.state.recent = ()
    try:
        require_sound_alone(ended, event, known)
    except Refused:
        raise Refused("duration", step=event.number) from None


def _require_clear_of_literals(account: Account, applied: Applied) -> None:
    footprint = applied.stepper.footprint
    for time in account.literal_times:
        is_close = time - (footprint.event.time or 0) < account.options.epsilon
        if is_close and account.literal_footprint(time).interferes(footprint):
            raise Refused("mutex", step=footprint.event.number)


def require_no_clash(account: Account, event: Event) -> None:
    """An event's own checks, for one that has happened anyway."""
    _require_clear_of_literals(account, account.tried(event))


def _beyond(found: Found, known: Found) -> Refused | None:
    return next((found[name] for name in found if name not in known), None)


def _is_mended(account: Account, end: Event, known: Found) -> bool:
    """Ends that are due together lead to one state, in whichever order they come."""
    later, found = account.copy(), None
    for number, running in sorted(account.state.running.items()):
        is_ending = number in later.begun and later.begun[number].event.phase == "end"
        if end.phase == "end" and running.due == end.time and not is_ending:
            if number in later.begun:
                later.commit(number)
            other = replace(running.start, time=end.time, phase="end")
            try:
                require_no_clash(later, other)
                found = happen(later, other)
            except Refused:
                return False
    return found is not None and not _beyond(found, known)
