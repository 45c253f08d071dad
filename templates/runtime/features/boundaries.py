"""Which processes run. That is plain, unless the state is on a precondition's boundary.

The motion is worked out in full for one set of processes at a time, starting with those
that are enabled at the instant. The first of these that applies then changes the set.

1. Those that the motion ends at once are stopped.
2. One that was stopped, and would not end itself, runs after all. One that would stays
   off, and if it is enabled, any that it would enable take over.
3. Those that the motion enables start.

Where the order of these changes could matter, the motion is refused.
"""

from __future__ import annotations

from fractions import Fraction

from ..values.refusals import _STOPS, _Refusal
from .curves import _undecided
from .integration import _ancestry, _Curves
from .motion import _Instance, _Motion

_PROBE = Fraction(1, 10**20)  # For this long, a process that is stopped is tried.


def _unsettled(process: _Instance) -> _Refusal:
    return _undecided(f"whether the process {process} runs at its boundary")


class _Choice:
    def __init__(self, motion: _Motion) -> None:
        self.motion = motion
        self.processes = motion.laws.possible(motion.domain.processes)
        self.rank = {process: at for at, process in enumerate(self.processes)}
        self.active = set(motion.enabled(self.processes, {}))
        self.stopped: set[_Instance] = set()
        self.started: set[_Instance] = set()
        self.must_last: set[_Instance] = set()  # They took over, or were restarted.

    def curves(self) -> _Curves:
        """The curve of each fluent that moves. The watch has what they depend on."""
        motion = self.motion
        while True:
            # First, since each of these trials clears the watch.
            self_ending = set(filter(self.ends_itself, self.in_order(self.stopped)))
            curves = motion.follow(self.in_order(self.active))
            enabled = set(motion.enabled(self.processes, curves))
            if ended := self.active - enabled:
                self.stop(ended)
                continue
            if motion.objections:
                raise motion.objections[0]
            waiting, starting = (
                enabled & self.stopped,
                enabled - self.active - self.stopped,
            )
            idle = (
                self.in_order(set(self.processes) - enabled - self.stopped)
                if waiting
                else []
            )
            harmless = self.stopped - self_ending
            successors = self.hold_off(waiting & self_ending, idle, curves)
            if sum(map(bool, (harmless, successors, starting | self.started))) > 1:
                raise _unsettled(self.in_order(harmless | successors)[0])
            if not (harmless or successors or starting):
                return curves
            self.active |= harmless | successors | starting
            self.stopped -= harmless
            self.must_last |= harmless | successors
            self.started |= starting

    def ends_itself(self, process: _Instance) -> bool:
        """Whether its precondition would fail if it ran beside those that are active."""
        curves = self.motion.follow(self.in_order(self.active | {process}))
        return not self.motion.enabled([process], curves)

    def in_order(self, chosen: set[_Instance]) -> list[_Instance]:
        return sorted(chosen, key=self.rank.__getitem__)

    def stop(self, ended: set[_Instance]) -> None:
        # Of several that have started, one might owe its start to a process that stops.
        if ended & self.must_last or len(self.started - ended) > 1:
            raise _unsettled(self.in_order(ended)[0])
        self.active -= ended
        self.stopped |= ended

    def hold_off(
        self, waiting: set[_Instance], idle: list[_Instance], curves: _Curves
    ) -> set[_Instance]:
        """Watch for when these could run again, and give any that take over from them."""
        successors: set[_Instance] = set()
        for process in self.in_order(waiting):
            with self.motion.seeing(curves):
                self.require_to_stay_on_the_boundary(process, curves)
                is_ended, enables = self.probe(process, idle)
            if not is_ended:  # Then nothing would tell when it can run again.
                raise _unsettled(process)
            successors.update(enables)
        return successors

    def probe(
        self, process: _Instance, idle: list[_Instance]
    ) -> tuple[bool, list[_Instance]]:
        """Whether a moment of its own rates would end it, and which it would enable.

        The comparisons end the stretch where either answer would change.
        """
        motion = self.motion
        try:
            moved = {}
            for (name, key), rate in self.rates_of(process).items():
                rate.compared_with(0)
                moved[name, key] = rate * _PROBE + motion.fluents[name][key]
            return not motion.enabled([process], moved), motion.enabled(idle, moved)
        except _STOPS:
            raise _unsettled(process) from None

    def rates_of(self, process: _Instance) -> _Curves:
        return self.motion.summed(
            process.law.effect(self.motion.world, *process.args) or ()
        )

    def require_to_stay_on_the_boundary(
        self, process: _Instance, curves: _Curves
    ) -> None:
        """If something else carries the state off it, no motion is right."""
        motion, seen = self.motion, self.motion.watch.differences
        driven = {
            at: curves.get(at) or motion.at_rest(at) for at in self.rates_of(process)
        }
        first = len(seen)
        motion.enabled([process], driven)
        leaving = [each for each in seen[first:] if each.leading_power()]
        read = set(map(id, _ancestry(leaving, past_whole=True)))
        if read.intersection(map(id, driven.values())):
            cause = f"Zeno point: the process {process} goes on and off without end"
            raise _Refusal("dynamics", cause)
