"""Which processes run, when the state is on the boundary of their preconditions.

One that would at once end its own precondition is held off, for as long as it would.
One that runs for no time in any case is left out, so that it starts no other.
"""

from __future__ import annotations

from collections.abc import Collection, Mapping
from fractions import Fraction

from ..values.refusals import _Refusal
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
        _watch_the_held_off(motion, held_off, attempt.curves)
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
    motion: _Motion, processes: list[_Instance], dropped: Collection[_Instance]
) -> set[_Instance]:
    """The rest have only carried the state over to a process that takes over."""
    without = motion.attempt([each for each in processes if each not in dropped])
    if without.flapping:
        raise _chatter(next(iter(without.flapping)))
    with motion.seeing(without.curves):
        return {each for each in dropped if not motion.is_enabled(each)}


def _watch_the_held_off(
    motion: _Motion, held_off: Mapping[_Instance, _Curves], curves: _Curves
) -> None:
    """If something else carries the state off such a boundary, no motion is right."""
    zero, seen = motion.watch.as_curve(0), motion.watch.differences
    places = {at for undone in held_off.values() for at in undone} - curves.keys()
    shown = curves | {
        (name, key): zero.integral(zero.like(motion.fluents[name][key]))
        for name, key in places
    }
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
            _watch_for_resuming(motion, process, shown)


def _watch_for_resuming(motion: _Motion, process: _Instance, curves: _Curves) -> None:
    """End the stretch where one of its rates, or their joint effect, changes sign."""
    rates = motion.summed(process.law.effect(motion.world, *process.args) or ())
    for rate in rates.values():
        rate.compared_with(0)
    with motion.seeing(
        {at: curves[at] + rates[at] * _PROBE for at in rates if at in curves}
    ):
        motion.is_enabled(process)
