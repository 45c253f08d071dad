"""Events at one time may not interfere, since either could come first."""

from __future__ import annotations

from typing import Any

from .clock import _too_close
from .events import _Event
from .formulas import _Objects
from .tables import _Refusal, _text, _Write

_Use = tuple[str, str, Any]
_CLASHES = {
    "reads": ("adds", "deletes", "changes"),
    "adds": ("reads", "deletes"),
    "deletes": ("reads", "adds"),
    "changes": ("reads",),
}


class _Claims:
    """The last event to read, add, delete or change each atom and fluent."""

    def __init__(self, objects: _Objects) -> None:
        self.objects = objects
        self.latest: Any = {}
        # needs timed
        self.epsilon: Any = 0
        # needs timed
        self.known: dict[Any, list[_Use]] = {}

    def reads(self, event: _Event) -> list[_Use]:
        # needs timed
        if (key := (event.step[:2], event.phase)) in self.known:
            return self.known[key]
        atoms = self.objects.mentions(*event.formula(*event.schema().reads))
        uses = [("reads", *atom) for atom in sorted(atoms, key=str)]
        # needs timed
        if len(self.known) < 4096:
            self.known[key] = uses
        return uses

    def check(self, event: _Event, uses: list[_Use]) -> None:
        for use, name, key in uses:
            for other in _CLASHES[use]:
                rival = self.latest.get((other, name, key))
                # needs timed
                if rival and event.time - rival.time < self.epsilon:
                    _too_close(event, f"{use} {_text(name, key)}", rival, other)
                if rival and rival.time == event.time:
                    theirs = f"step {rival.number}, {rival.step}, {other} at that time"
                    raise _Refusal(
                        "mutex", f"it {use} {_text(name, key)}, which {theirs}"
                    )

    def stake(self, event: _Event, reads: list[_Use], journal: list[_Write]) -> None:
        writes = [
            (
                "adds" if new is True else "deletes" if new is None else "changes",
                t.name,
                key,
            )
            for t, key, _, new in journal
            if t.name
        ]
        self.check(event, writes := sorted(writes, key=str))
        for use in reads + writes:
            self.latest[use] = event
