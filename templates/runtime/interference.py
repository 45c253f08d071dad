"""Events at one time may not interfere, since either could come first."""

from __future__ import annotations

from typing import Any

from .clock import _too_close
from .events import _Event
from .tables import _Refusal, _text
from .text import _Write


def _writes(journal: list[_Write]) -> list[Any]:
    deeds = {bool: "adds", type(None): "deletes"}
    uses = [(deeds.get(type(new), "changes"), t.name, k) for t, k, _, new in journal]
    return sorted((use for use in uses if use[1]), key=str)


def _keep_apart(event: _Event, uses: list[Any], latest: Any, margin: Any = 0) -> None:
    """`latest` has the last event to read, add, delete or change each thing."""
    clashes: Any = {"adds": ("reads", "deletes"), "deletes": ("reads", "adds")}
    clashes |= {"reads": ("adds", "deletes", "changes"), "changes": ("reads",)}
    for use, name, key in uses:
        for other in clashes[use]:
            rival = latest.get((other, name, key))
            # needs timed
            if rival and (event.time == rival.time or event.time - rival.time < margin):
                _too_close(event, f"{use} {_text(name, key)}", rival, other)
            # unless timed
            if rival and event.time == rival.time:
                theirs = f"step {rival.number} {rival.step} {other} at the same time"
                raise _Refusal("mutex", f"it {use} {_text(name, key)}, which {theirs}")
