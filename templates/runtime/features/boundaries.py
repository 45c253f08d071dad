"""Which processes run, when the state is on the boundary of their preconditions.

One that would at once end its own precondition is held off, for as long as it would.
One that runs for no time in any case is left out, so that it starts no other.
Only the plain case of each is followed. Anything subtler is refused.
"""

from __future__ import annotations

from collections.abc import Collection, Mapping
from fractions import Fraction

from ..values.refusals import _Refusal
from .curves import _undecided
from .integration import _ancestry, _Curves
from .motion import _Attempt, _Instance, _Motion

_PROBE = Fraction(1, 10**20)  # For this long, a process that is held off is tried.


def _chatter(process: _Instance) -> _Refusal:
    cause = f"Zeno point: the process {process} goes on and off without end"
    return _Refusal("dynamics", cause)


def _solve(motion: _Motion) -> _Curves:
    """The curve of each fluent that moves. The watch has what they depend on."""
    processes = motion.laws.possible(motion.domain.processes)
    held_off: dict[_Instance, _Curves] = {}
    left_out: set[_Instance] = set()
    examined: set[_Instance] = set()
    while True:
        rest = [p for p in processes if p not in held_off and p not in left_out]
        attempt = motion.attempt(rest)
        if attempt.flapping:
            held_off |= _self_ending(motion, attempt)
        elif dropped := set(attempt.dropped) - examined:
            left_out |= _ended_by_others(motion, rest, dropped)
            examined |= dropped
        else:
            break
    if left_out:
        with motion.seeing(attempt.curves):
            for process in filter(motion.is_enabled, sorted(left_out, key=str)):
                raise _chatter(process)
    if held_off:
        busy = {*attempt.active, *held_off}
        idle = [each for each in processes if each not in busy]
        _watch_the_held_off(motion, held_off, idle, attempt.curves)
    return attempt.curves


def _self_ending(motion: _Motion, attempt: _Attempt) -> dict[_Instance, _Curves]:
    """Those that go on and off even without the others that do."""
    steady = [each for each in attempt.active if each not in attempt.flapping]
    found = {
        process: undone
        for process in attempt.flapping
        if (undone := motion.attempt([*steady, process]).flapping.get(process))
    }
    if not found:
        raise _chatter(next(iter(attempt.flapping)))
    return found


def _ended_by_others(
    motion: _Motion, processes: list[_Instance], dropped: set[_Instance]
) -> set[_Instance]:
    """The rest have themselves carried the state over to a process that takes over."""

    def ended_without(group: set[_Instance]) -> set[_Instance]:
        attempt = motion.attempt([each for each in processes if each not in group])
        if attempt.flapping:
            raise _chatter(next(iter(attempt.flapping)))
        with motion.seeing(attempt.curves):
            return {each for each in group if not motion.is_enabled(each)}

    ended = ended_without(dropped)
    return ended.union(*(ended_without({each}) for each in dropped - ended))


def _watch_the_held_off(
    motion: _Motion,
    held_off: Mapping[_Instance, _Curves],
    idle: Collection[_Instance],
    curves: _Curves,
) -> None:
    """If something else carries the state off such a boundary, no motion is right."""
    zero, seen = motion.watch.as_curve(0), motion.watch.differences
    places = {at for undone in held_off.values() for at in undone} - curves.keys()
    shown = curves | {
        (name, key): zero.integral(zero.like(motion.fluents[name][key]))
        for name, key in places
    }
    is_at_rest = all(curve.is_constant() for curve in curves.values())
    with motion.seeing(shown):
        for process, undone in held_off.items():
            first = len(seen)
            if not motion.is_enabled(process):
                continue
            leaving = [each for each in seen[first:] if each.leading_power()]
            driven = {
                id(shown[at]) for at in undone if not undone[at].is_same_as(shown[at])
            }
            if driven.intersection(map(id, _ancestry(leaving, past_whole=True))):
                raise _chatter(process)
            ends_itself, starts_another = _probe(motion, process, idle, shown)
            if starts_another or not (ends_itself or is_at_rest):
                raise _undecided(f"whether the process {process} runs at its boundary")


def _probe(
    motion: _Motion, process: _Instance, idle: Collection[_Instance], curves: _Curves
) -> tuple[bool, bool]:
    """Whether a moment of its own rates would end it, and would start an idle process.

    The comparisons end the stretch where either answer would change.
    """
    rates = motion.summed(process.law.effect(motion.world, *process.args) or ())
    for rate in rates.values():
        rate.compared_with(0)
    moved = {at: curves[at] + rates[at] * _PROBE for at in rates if at in curves}
    with motion.seeing(moved):
        return not motion.is_enabled(process), any(map(motion.is_enabled, idle))
