"""Which processes run. That is plain, unless the state is on a precondition's boundary.

The motion is worked out in full for one set of processes at a time, starting with those
that are enabled at the instant. The first of these that applies then changes the set.

1. Those that the motion ends at once are stopped.
2. Some that were stopped are enabled again. One that would not end itself runs after
   all. One that would stays off, and any that it would enable take over.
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
        self.active = set(motion.enabled(self.processes, {}))
        self.stopped: set[_Instance] = set()
        self.started: set[_Instance] = set()
        self.must_last: set[_Instance] = set()  # They took over, or were restarted.

    def curves(self) -> _Curves:
        """The curve of each fluent that moves. The watch has what they depend on."""
        motion = self.motion
        while True:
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
            if waiting and (starting or self.started):
                raise _unsettled(self.in_order(waiting)[0])
            if starting:
                self.active |= starting
                self.started |= starting
            elif not (waiting and self.reconsider(waiting, curves)):
                return curves

    def in_order(self, chosen: set[_Instance]) -> list[_Instance]:
        return [each for each in self.processes if each in chosen]

    def stop(self, ended: set[_Instance]) -> None:
        # Of several that have started, one might owe its start to a process that stops.
        if ended & self.must_last or len(self.started - ended) > 1:
            raise _unsettled(self.in_order(ended)[0])
        self.active -= ended
        self.stopped |= ended

    def reconsider(self, waiting: set[_Instance], curves: _Curves) -> bool:
        """Whether the set changes, given that these are stopped but enabled."""
        idle = self.in_order(set(self.processes) - self.active - self.stopped)
        harmless, successors = set(), set[_Instance]()
        with self.motion.seeing(curves):
            for process in self.in_order(waiting):
                ends_itself, enables = self.probe(process, idle)
                if ends_itself:
                    self.require_to_stay_on_the_boundary(process, curves)
                    successors.update(enables)
                else:
                    harmless.add(process)
        if harmless and successors:
            raise _unsettled(self.in_order(harmless)[0])
        self.stopped -= harmless
        self.active |= harmless | successors
        self.must_last |= harmless | successors
        return bool(harmless or successors)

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
